"""Cases with known answers. `python tests/verification` runs them and writes docs/verification.md."""
