"""The two ways in which work stops: bad input (exit status 2) and a failed computation (exit status 1)."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong with the input: where it is, why, and what to do."""

    cause: str
    remedy: str
    file: Path | str | None = None
    place: str | None = None
    """A line, key, column, node or date in the file."""

    def __str__(self) -> str:
        where = ", ".join(str(part) for part in (self.file, self.place) if part)
        what = f"{self.cause.rstrip('.')}. {self.remedy.rstrip('.')}."
        return f"{where}: {what}" if where else what


class InputError(ValueError):
    """The input cannot be used. `faults` lists everything that was found, so one round of edits mends it."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(str(fault) for fault in self.faults)


class ComputationError(RuntimeError):
    """The computation failed. The message gives the time, the place and the likely cause."""


def bad_input(
    cause: str, remedy: str, *, file: Path | str | None = None, place: str | None = None
) -> InputError:
    """An `InputError` with a single fault, ready to raise."""
    return InputError(Fault(cause, remedy, file, place))


def raise_faults(faults: Iterable[Fault]) -> None:
    """Raise the distinct faults together, if there are any."""
    distinct = tuple(dict.fromkeys(faults))
    if distinct:
        raise InputError(*distinct)
