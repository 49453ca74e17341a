"""A module's keywords in both languages, and what becomes of each when a steering file gives it."""

import difflib
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from importlib.resources import files

from ecohydro.core.errors import Fault, raise_faults
from ecohydro.telemac.steering import Statement, SteeringFile, to_number, to_truth


class Treatment(StrEnum):
    """The sections of a keyword table."""

    HONOURED = "honoured"
    PARTLY = "partly"
    """Some values run, perhaps with a warning, and others are refused."""
    REFUSED = "refused"
    """It would change the flow, so any value but the default is an error."""
    WARNED = "warned"
    """It asks for something that is not done and does not act on the flow."""
    NUMERICS = "numerics"
    OUTPUT = "output"
    DEPENDENT = "dependent"
    """It acts only through a feature that is refused or warned of."""


@dataclass(frozen=True)
class Keyword:
    """One row of a keyword table."""

    english: str
    french: str | None
    default: tuple[str, ...]
    treatment: Treatment

    def is_default(self, values: tuple[str, ...]) -> bool:
        """Whether the values say no more than leaving the keyword out."""
        default = self.default[0] if self.default else ""
        return all(same_value(value, default) for value in values)


@dataclass(frozen=True, eq=False)
class Stated:
    """What a steering file states, by English keyword."""

    statements: Mapping[str, Statement]
    warnings: tuple[str, ...]


def same_value(a: str, b: str) -> bool:
    """Whether two words are the same text, number or truth."""
    return a == b or any(read(a) is not None and read(a) == read(b) for read in (to_number, to_truth))


def plain(name: str) -> str:
    """A name without what varies between spellings: case, accents, hyphens, apostrophes and blanks."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", letters.upper()))


@cache
def keyword_table(resource: str = "keywords.txt") -> Mapping[str, Keyword]:
    """The keywords in one of this package's tables, by English name. The default is TELEMAC-2D's."""
    table = {}
    for row in files(__package__).joinpath(resource).read_text(encoding="utf-8").splitlines():
        if row.startswith("["):
            treatment = Treatment(row.strip("[]"))
        elif row and not row.startswith("#"):
            english, french, default = (cell.strip() for cell in f"{row}||".split("|")[:3])
            defaults = tuple(default.split(";")) if default else ()
            table[english] = Keyword(english, french or None, defaults, treatment)
    return table


def recognise(steering: SteeringFile, table: Mapping[str, Keyword]) -> Stated:
    """Give each statement its English name. An unknown keyword is an error; of repeats the last counts."""
    spellings = {plain(name): (name, key) for key, row in table.items() for name in (row.french, key) if name}
    statements: dict[str, Statement] = {}
    faults, warnings = [], []
    for statement in steering.statements:
        place = f"line {statement.line}"
        if plain(statement.keyword) not in spellings:
            near = difflib.get_close_matches(plain(statement.keyword), spellings, n=1)
            hint = f"Did you mean {spellings[near[0]][0]}? Correct it" if near else "Correct it"
            remedy = f"{hint}, or start its line with / if it does not act on the flow"
            faults.append(Fault(f"Unknown keyword {statement.keyword}", remedy, steering.path, place))
            continue
        english = spellings[plain(statement.keyword)][1]
        earlier = statements.get(english)
        if earlier and earlier.values != statement.values and table[english].treatment == Treatment.HONOURED:
            warnings.append(
                f"{statement.keyword} is given on lines {earlier.line} and {statement.line} of "
                f"{steering.path.name}. The last counts, as in TELEMAC."
            )
        statements[english] = statement
    raise_faults(faults)
    if steering.unread_line:
        warnings.append(
            f"{steering.path.name} is not read from line {steering.unread_line} on: it ends at &FIN, "
            "as in TELEMAC."
        )
    return Stated(statements, tuple(warnings))
