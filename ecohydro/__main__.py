"""`python -m ecohydro` is the `ecohydro` command."""

from ecohydro.cli.main import main

if __name__ == "__main__":
    main()
