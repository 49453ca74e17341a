"""The community model's tables: variables over time, and the fish at the start."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ecohydro.core.errors import Fault, InputError, bad_input
from ecohydro.ecology.named_rows import SEGMENT, SPECIES, indices_in, raise_first, repeated
from ecohydro.formats.table_layout import find_columns
from ecohydro.formats.tables import DATE, Column, Table, TableFile, read_table
from ecohydro.hydrology.records import Times
from ecohydro_solvers.arrays import Floats, Ints

_YEAR = Column("year")
_AGE, _NUMBER = Column("age", aliases=("class",)), Column("number", aliases=("fish", "count"))


def read_yearly_means(
    source: TableFile, names: Sequence[str], segments: Sequence[str], months: Times
) -> tuple[dict[str, Floats], tuple[str, ...]]:
    """Those variables that the table has, shaped (year, segment or 1), for `months` shaped (year, 12).

    A year's value is the mean of its months' means. A year with one row is taken at its word, and a year
    with more must have every month, or its mean would lean to a season.
    """
    optional = [
        replace(SEGMENT, required=False),
        *(Column(name, required=False, gaps=True) for name in names),
    ]
    timed_by = next((time for time in (DATE, _YEAR) if _has(source, [time, *optional])), DATE)
    table = read_table(source, [timed_by, *optional])
    if not (found := [name for name in names if name in table]):
        raise bad_input(
            "The table has none of the variables that suitability uses",
            f"Head a column with one of: {', '.join(names)}",
            file=table.path,
        )
    by_segment = SEGMENT.name in table
    places = indices_in(table, SEGMENT, segments) if by_segment else np.zeros(len(table), dtype=np.int64)
    elapsed, stamps = _elapsed_months(table, months[0, 0])
    where = [f" in segment {name}" for name in segments] if by_segment else [""]
    raise_first(repeated(table, [f"{s}{where[p]}" for s, p in zip(stamps, places, strict=True)], "The time"))
    means = {}
    for name in found:
        values = table.numbers(name)
        used = (elapsed >= 0) & (elapsed < months.size) & ~np.isnan(values)
        cells, size = elapsed[used] * len(where) + places[used], months.size * len(where)
        counts = np.bincount(cells, minlength=size).reshape(*months.shape, -1)
        sums = np.bincount(cells, values[used], size).reshape(counts.shape)
        raise_first(_gaps(table, name, counts, months, where))
        means[name] = (sums / np.maximum(counts, 1)).sum(axis=1) / (counts > 0).sum(axis=1)
    return means, table.warnings


def _has(source: TableFile, columns: Sequence[Column]) -> bool:
    try:
        find_columns(source, columns)
    except InputError:
        return False
    return True


def _elapsed_months(table: Table, first: np.datetime64) -> tuple[Ints, list[str]]:
    """Each row's month since the first, and its time as text. A year is the one that starts in it."""
    if DATE.name in table:
        dates = table.dates(DATE.name)
        return (dates.astype("datetime64[M]") - first).astype(np.int64), dates.astype(str).tolist()
    years = table.numbers(_YEAR.name).astype(np.int64)
    return 12 * (years - int(str(first)[:4])), years.astype(str).tolist()


def _gaps(table: Table, name: str, counts: Ints, months: Times, where: Sequence[str]) -> Iterator[Fault]:
    for year, place in np.argwhere((counts.sum(axis=1) != 1) & (counts == 0).any(axis=1)):
        empty = months[year][counts[year, :, place] == 0]
        when = f"in the year from {empty[0]}" if len(empty) == 12 else f"in {empty[0]}"
        yield Fault(f"There is a gap: {name} has no value{where[place]} {when}", "Fill it", table.path)


def read_initial(
    source: TableFile, segments: Sequence[str], ages: Mapping[str, int]
) -> tuple[dict[str, Floats], tuple[str, ...]]:
    """For the species that the table lists, fish shaped (segment, age). What has no row has no fish."""
    table, names = read_table(source, [SEGMENT, SPECIES, _AGE, _NUMBER]), list(ages)
    places, kinds = indices_in(table, SEGMENT, segments), indices_in(table, SPECIES, names)
    rows = list(zip(kinds, places, table.numbers(_AGE.name), table.numbers(_NUMBER.name), strict=True))
    raise_first(
        repeated(table, [f"{a:g} of {names[k]} in segment {segments[p]}" for k, p, a, _ in rows], "Age")
    )
    fish: dict[str, Floats] = {}
    for row, (kind, place, age, number) in enumerate(rows):
        name = names[kind]
        if age not in range(1, ages[name] + 1):
            raise_first([table.fault(row, f"{name} has no age {age:g}", f"Give one from 1 to {ages[name]}")])
        if number < 0:
            raise_first([table.fault(row, "The number of fish is negative", "Give 0 or more")])
        fish.setdefault(name, np.zeros((len(segments), ages[name])))[place, int(age) - 1] = number
    return fish, table.warnings
