"""Asking for the columns of a table by name, and finding them under the headings that people write."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from ecohydro.formats.units import conversion_factor, squeezed, words

_BRACKETED = re.compile(r"([^(\[]*)[(\[](.*)[)\]]\s*", re.DOTALL)
_LONGEST_HEADING = 120


@dataclass(frozen=True)
class Column:
    """A column that is wanted from a table. Case, accents and punctuation do not matter in its heading."""

    name: str
    kind: Literal["number", "date", "text"] = "number"
    aliases: tuple[str, ...] = ()
    unit: str | None = None
    """Numbers are converted to this unit from the one in their heading. `name` may end in it."""
    required: bool = True
    gaps: bool = False
    """Whether a cell may be without a value. A number is then NaN, also for -999 and its like."""

    @cached_property
    def stems(self) -> frozenset[str]:
        """The name and the aliases, without the unit."""
        stems = set()
        for name in (self.name, *self.aliases):
            parts = words(name)
            ends = (
                k for k in range(1, len(parts)) if self.unit and "".join(parts[k:]) == squeezed(self.unit)
            )
            stems.add("".join(parts[: next(ends, None)]))
        return frozenset(stems)


@dataclass(frozen=True)
class Match:
    """A heading that answers to a column."""

    index: int
    heading: str
    note: str
    """What follows the name: a unit, or the pattern of a date."""


def matches(column: Column, headings: Sequence[str], renamed: Mapping[str, str]) -> list[Match]:
    """The best of the headings that answer to the column. More than one means that the user must choose."""
    if column.name in renamed:
        wanted = squeezed(renamed[column.name])
        return [
            Match(index, heading, _any_note(column, heading))
            for index, heading in enumerate(headings)
            if squeezed(heading) == wanted
        ]
    found = [
        Match(index, heading, note)
        for index, heading in enumerate(headings)
        if 0 < len(heading) <= _LONGEST_HEADING and (note := _note(column, heading)) is not None
    ]
    return [match for match in found if squeezed(match.heading) == squeezed(column.name)] or found


def _note(column: Column, heading: str) -> str | None:
    """What follows the column's name in the heading, or None if the heading names something else."""
    bracketed = _BRACKETED.fullmatch(heading)
    if bracketed and squeezed(bracketed[1]) in column.stems:
        return bracketed[2].strip()
    parts = words(heading)
    for count in range(len(parts), 0, -1):
        if "".join(parts[:count]) in column.stems:
            note = " ".join(parts[count:])
            if not note or (column.unit and conversion_factor(note, column.unit)):
                return note
    return None


def _any_note(column: Column, heading: str) -> str:
    """The unit at the end of a heading whose name is the user's own."""
    if bracketed := _BRACKETED.fullmatch(heading):
        return bracketed[2].strip()
    parts = words(heading)
    endings = (" ".join(parts[start:]) for start in range(1, len(parts)))
    return next((end for end in endings if column.unit and conversion_factor(end, column.unit)), "")
