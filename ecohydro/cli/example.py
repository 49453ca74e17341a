"""`ecohydro example`."""

from pathlib import Path
from typing import Annotated

import typer

import ecohydro
from ecohydro.cli.console import say, show


def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The case to copy.")] = None,
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="Where to put it. By default ./NAME.")
    ] = None,
) -> None:
    """List the shipped cases, or copy one to edit."""
    if name is None:
        titles = ecohydro.example()
        for case, title in titles.items():
            show(f"{case:{max(map(len, titles))}}  {title}")
        say("Run one with: ecohydro run NAME\nCopy one to edit with: ecohydro example NAME [DIR]")
        return
    study = ecohydro.example(name, folder)
    show(study)
    argument = f'"{study}"' if " " in str(study) else study
    say(f"Copied {name}. Edit the study file, then: ecohydro run {argument}")
