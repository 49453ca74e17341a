"""Daily flows with a column for each sub-basin, as a rainfall-runoff model writes them."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from ecohydro.core.errors import Fault, bad_input
from ecohydro.ecology.named_rows import raise_first, repeated
from ecohydro.formats.tables import DATE, Column, TableFile, read_table
from ecohydro.hydrology.gaps import Rows, filled
from ecohydro.hydrology.records import DAY, Times
from ecohydro.hydrology.series import edges_of
from ecohydro_solvers.arrays import Floats

_FILL = "Fill it, or have it bridged: flows = { file = ..., fill_gaps_days = 7 }"


def read_flows(
    source: TableFile, sub_basins: Sequence[str], start: date, end: date
) -> tuple[Floats, tuple[str, ...]]:
    """m3/s shaped (sub-basin, day), and any warnings. Every day of the period must have a value."""
    edges = edges_of(start, end)
    table = read_table(source, [DATE, *(Column(name, unit="m3/s", gaps=True) for name in sub_basins)])
    days, dates = (
        edges[:-1].astype("datetime64[D]"),
        table.dates(DATE.name).astype("datetime64[D]"),
    )
    raise_first(repeated(table, dates.tolist(), "The day"))
    if dates.min() > days[0] or dates.max() < days[-1]:
        raise bad_input(
            f"The flows run from {dates.min()} to {dates.max()}, which does not cover {start} to {end}",
            "Change the study's start and end, or extend the flows",
            file=table.path,
        )
    rows = np.flatnonzero((dates >= days[0]) & (dates <= days[-1]))
    flows = np.full((len(sub_basins), len(days)), np.nan)
    flows[:, np.searchsorted(days, dates[rows])] = [table.numbers(name)[rows] for name in sub_basins]
    warnings, absent = list(table.warnings), ~np.isin(days, dates)
    for name, own in zip(sub_basins, flows, strict=True) if source.fill_gaps_days else ():
        remarks = _fill(own, edges, source.fill_gaps_days)
        warnings += [f"In sub-basin {name} of {table.path.name}, {remark}." for remark in remarks]
    absent &= np.isnan(flows).all(axis=0)

    def faults() -> Iterator[Fault]:
        for gap in _spells(days, absent):
            yield Fault(f"The flows of every sub-basin have a gap {gap}", _FILL, table.path)
        for name, own in zip(sub_basins, flows, strict=True):
            place = f"column {name}"
            for gap in _spells(days, np.isnan(own) & ~absent):
                yield Fault(f"The flows of sub-basin {name} have a gap {gap}", _FILL, table.path, place)
            for spell in _spells(days, own < 0):
                cause = f"The flow of sub-basin {name} is negative {spell}"
                yield Fault(cause, "If that marks a missing value, fill the gap", table.path, place)

    raise_first(faults())
    return flows, tuple(warnings)


def _fill(daily: Floats, edges: Times, longest_days: float) -> list[str]:
    """Bridge short gaps in place, as in any other record."""
    rows = Rows(np.arange(len(daily)), edges[:-1], daily.copy(), np.zeros(len(daily), dtype=bool), daily < 0)
    rows, remarks = filled(rows, DAY, False, longest_days, edges[0], edges[-1])
    daily[np.searchsorted(edges, rows.times)] = rows.values
    return remarks


def _spells(days: Times, wrong: np.ndarray) -> Iterator[str]:
    for first, stop in np.flatnonzero(np.diff(wrong, prepend=False, append=False)).reshape(-1, 2):
        yield f"on {days[first]}" if stop == first + 1 else f"from {days[first]} to {days[stop - 1]}"
