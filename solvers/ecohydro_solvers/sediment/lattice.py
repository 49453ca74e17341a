"""The forcings for which flows are solved, and how any other lies between them."""

import numpy as np

from ecohydro_solvers.arrays import Floats

_LEAST_POINTS = 4
_RANGE = 1e3
"""Below the greatest value over this, there is only one more point: the least value."""

Corner = tuple[float, ...]


def _spaced(values: Floats, points: int) -> Floats:
    """Points from the least to the greatest of some distinct values: in equal ratios, if they have one sign."""
    low, high = values[0], values[-1]
    if len(values) <= points:
        return values
    if high <= 0:
        return -_spaced(-values[::-1], points)[::-1]
    if low < 0:
        return np.linspace(low, high, points)
    return np.unique([low, *np.geomspace(max(values[values > 0][0], high / _RANGE), high, points)])


class Lattice:
    """Each quantity has as many points, so that inflows which rise together stay on the diagonal."""

    def __init__(self, forcing: Floats, ratio: float) -> None:
        columns = [np.unique(column) for column in forcing.T]
        sizes = [np.abs(column[column != 0]) for column in columns]
        widest = min(max((size.max() / size.min() for size in sizes if len(size)), default=1.0), _RANGE)
        points = max(int(np.ceil(np.log(widest) / np.log(ratio))) + 1, _LEAST_POINTS)
        self._axes = [_spaced(column, points).tolist() for column in columns]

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
