"""Bridging the gaps of a record by straight lines, as far as the study allows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecohydro_solvers.arrays import Bools, Floats, Ints

_DAY, _MINUTE = np.timedelta64(86400, "s"), np.timedelta64(60, "s")


@dataclass(frozen=True, eq=False)
class Rows:
    """A record in the order of time."""

    rows: Ints
    """Each value's row in its table. A value that was filled in has the row before its gap."""
    times: NDArray[np.datetime64]
    values: Floats
    gaps: Bools
    """Whether rows are missing after each one."""
    suspect: Bools | bool = False
    """Values from which no gap is bridged, so that they are reported for what they are."""


def filled(
    record: Rows,
    step: np.timedelta64,
    uneven: bool,
    longest_days: float,
    first: np.datetime64,
    stop: np.datetime64,
) -> tuple[Rows, list[str]]:
    """The record with its short gaps between `first` and `stop` bridged, and a remark if there were any.

    An uneven record's long steps that are no gaps get a value for each day in the same way, without remark.
    """
    known = np.flatnonzero(~np.isnan(record.values))
    before, after = known[:-1], known[1:]
    spans = record.times[after] - record.times[before]
    broken = (after > before + 1) | record.gaps[before]
    own = np.timedelta64(0, "s") if uneven else step
    missing = (spans - own) / _DAY
    sound = ~np.broadcast_to(record.suspect, record.values.shape)
    wanted = np.where(broken, (missing > 0) & (missing <= longest_days), (spans > _DAY) & uneven)
    wanted &= (
        (record.times[after] > first) & (record.times[before] + own < stop) & sound[before] & sound[after]
    )
    if not wanted.any():
        return record, []
    bridged = _bridged(record, before[wanted], after[wanted], _DAY if uneven else max(step, _MINUTE))
    if not (mended := wanted & broken).any():
        return bridged, []
    count, worst = int(mended.sum()), np.flatnonzero(mended)[missing[mended].argmax()]
    since = record.times[before[worst]].astype("datetime64[D]")
    within = np.minimum(record.times[after], stop) - np.maximum(record.times[before] + own, first)
    total = within[mended].sum()
    return bridged, [
        f"{count:,} gap{'s were' if count > 1 else ' was'} filled by straight lines: "
        f"{_days(total / _DAY)} in all, or {100 * total / (stop - first):.3g} % of the period. "
        f"The longest, of {_days(missing[worst])}, follows {since}"
    ]


def _days(count: float) -> str:
    return f"{round(count, 2):,g} day{'s' * bool(count != 1)}"


def _bridged(record: Rows, before: Ints, after: Ints, step: np.timedelta64) -> Rows:
    spans = record.times[after] - record.times[before]
    counts = (spans - np.timedelta64(1, "s")) // step
    gap = np.repeat(np.arange(len(before)), counts)
    since = (np.arange(len(gap)) - np.repeat(np.cumsum(counts) - counts, counts) + 1) * step
    start, end = record.values[before][gap], record.values[after][gap]
    edges = np.bincount(before + 1, minlength=len(record.rows)) - np.bincount(
        after, minlength=len(record.rows)
    )
    kept, gaps = np.cumsum(edges) == 0, record.gaps.copy()
    gaps[before] = False
    times = np.append(record.times[kept], record.times[before][gap] + since)
    order = np.argsort(times, kind="stable")
    return Rows(
        np.append(record.rows[kept], record.rows[before][gap])[order],
        times[order],
        np.append(record.values[kept], start + (end - start) * (since / spans[gap]))[order],
        np.append(gaps[kept], np.zeros(len(gap), dtype=bool))[order],
    )
