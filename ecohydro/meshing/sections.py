"""A bed between surveyed cross-sections, which carries the channel from each to the next."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from ecohydro.core.errors import bad_input
from ecohydro_solvers.arrays import Floats

_ACROSS = 81
_MOST_ROWS = 60


def ordered_sections(path: Path, sections: Sequence[Floats]) -> tuple[Floats, ...]:
    """Rows of x, y and z in the file's order, each turned so that all start from the same bank."""
    turned: list[Floats] = []
    for number, own in enumerate(sections, 1):
        if len(own) < 3 or not np.ptp(own[:, :2], axis=0).any():
            cause = "A cross-section needs at least three points, from one bank to the other"
            raise bad_input(cause, "Complete it or leave it out", file=path, place=f"section {number}")
        turned.append(own)
    middles = np.array([_ends(own).mean() for own in turned])
    steps = np.diff(middles)
    along = np.append(steps, 0) + np.append(0, steps)
    if len(
        back := np.flatnonzero(
            np.append((steps[1:] * np.conj(steps[:-1])).real < -0.5 * np.abs(steps[1:] * steps[:-1]), False)
            | (steps == 0)
        )
    ):
        cause = "The cross-sections do not follow each other along the river"
        remedy = "List them in order. If these are contours or breaklines, save their vertices as points"
        raise bad_input(cause, remedy, file=path, place=f"section {back[0] + 2}")
    leftwards = [
        (np.diff(_ends(own))[0] * np.conj(way)).imag > 0 for own, way in zip(turned, along, strict=True)
    ]
    return tuple(own if left else own[::-1] for own, left in zip(turned, leftwards, strict=True))


def between_sections(sections: Sequence[Floats]) -> Floats:
    """The surveyed points, and rows between them that join bank to bank and thalweg to thalweg."""
    rows = list(sections)
    for one, other in pairwise(map(_resampled, sections)):
        gap, width = np.hypot(*(one - other)[:, :2].T).max(), abs(np.diff(_ends(one))[0])
        count = int(min(np.ceil(_ACROSS * gap / max(width, 1e-9) / 2), _MOST_ROWS))
        rows += [one + share * (other - one) for share in np.arange(1, count + 1) / (count + 1)]
    return np.concatenate(rows)


def section_outline(sections: Sequence[Floats]) -> Floats:
    """The ring through the sections' ends."""
    banks = [np.array([own[end, :2] for own in sections]) for end in (0, -1)]
    return np.concatenate([banks[0], banks[1][::-1], banks[0][:1]])


def _ends(section: Floats) -> np.ndarray:
    return section[[0, -1], 0] + 1j * section[[0, -1], 1]


def _resampled(section: Floats) -> Floats:
    """As many points on either side of the lowest, so that like is joined to like."""
    station = np.append(0, np.cumsum(np.hypot(*np.diff(section[:, :2], axis=0).T)))
    lowest = station[section[:, 2] <= section[:, 2].min() + 1e-6].mean()
    wanted = np.interp(np.linspace(0, 2, _ACROSS), [0, 1, 2], [0, lowest, station[-1]])
    return np.column_stack([np.interp(wanted, station, column) for column in section.T])
