"""Collecting faults from many checks, so that the user sees them all at once."""

from collections.abc import Callable
from dataclasses import replace
from typing import ParamSpec, TypeVar

from ecohydro.core.errors import Fault, InputError, raise_faults

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Faults:
    """Faults found so far. One that names no file is in the study, and its place is a dotted key there."""

    def __init__(self) -> None:
        self.found: list[Fault] = []

    def add(self, key: str, *faults: Fault) -> None:
        """Keep faults. Those of the study have their places below `key`."""
        for fault in faults:
            place = ".".join(part for part in (key, fault.place) if part)
            self.found.append(fault if fault.file else replace(fault, place=place))

    def attempt(
        self,
        key: str,
        step: Callable[Arguments, Result],
        /,
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Result | None:
        """The result of a step that works on the table at `key`, or None if it found faults."""
        try:
            return step(*args, **kwargs)
        except InputError as error:
            self.add(key, *error.faults)
            return None

    def raise_any(self) -> None:
        """Raise what was found, if anything."""
        raise_faults(self.found)
