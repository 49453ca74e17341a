"""The forcings for which flows are solved, and how any other lies between them."""

import numpy as np

from ecohydro_solvers.arrays import Floats

_LEAST_INTERVALS = 3
_RANGE = 1e3
"""There are no points between zero and the greatest value over this."""

Corner = tuple[float, ...]


def _axis(values: Floats, spacing: float) -> list[float]:
    """The least and greatest values, and points between them whose logarithms are evenly spaced.

    The points count from the first value. So they stay as a record grows, and inflows that rise together keep
    to the lattice's diagonal. Where there are fewer distinct values than points, those are the points.
    """
    distinct = np.unique(values)
    if len(distinct) <= _LEAST_INTERVALS:
        return distinct.tolist()
    sizes = np.abs(values[values != 0])
    low, high = np.log(np.array([max(sizes.min(), sizes.max() / _RANGE), sizes.max()]) / sizes[0])
    while 1e-6 < high - low < _LEAST_INTERVALS * spacing:
        spacing /= 2
    points = sizes[0] * np.exp(spacing * np.arange(np.floor(low / spacing), high / spacing))
    points = np.concatenate([-points[::-1], [0.0], points])
    points = points[(points > distinct[0]) & (points < distinct[-1])]
    return (
        distinct.tolist()
        if len(distinct) <= len(points) + 2
        else [distinct[0].item(), *points.tolist(), distinct[-1].item()]
    )


class Lattice:
    """Points for each quantity of a record's forcing."""

    def __init__(self, forcing: Floats, spacing: float) -> None:
        self._axes = [_axis(column, spacing) for column in forcing.T]

    def __contains__(self, corner: Corner) -> bool:
        return len(corner) == len(self._axes) and all(
            value in axis for value, axis in zip(corner, self._axes, strict=True)
        )

    def around(self, forcing: Floats) -> tuple[tuple[Corner, ...], Floats]:
        """The corners of the simplex that holds a forcing (Kuhn 1960), from the lowest, and their weights."""
        corner, rises = [], []
        for quantity, (axis, value) in enumerate(zip(self._axes, forcing, strict=True)):
            below = int(np.searchsorted(axis, value, side="right")) - 1
            corner.append(axis[below])
            if below + 1 < len(axis):
                rises.append(
                    ((value - axis[below]) / (axis[below + 1] - axis[below]), quantity, axis[below + 1])
                )
        corners, shares = [tuple(corner)], [1.0]
        for share, quantity, above in sorted(rises, reverse=True):
            corner[quantity] = above
            corners.append(tuple(corner))
            shares.append(share)
        weights = -np.diff([*shares, 0.0])
        used = weights > 1e-6
        return tuple(c for c, use in zip(corners, used, strict=True) if use), weights[used] / weights[
            used
        ].sum()
