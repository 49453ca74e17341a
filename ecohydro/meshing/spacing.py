"""How far apart nodes are: close in the channel and along breaklines, and further with distance from them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ecohydro.meshing.terrain import Levels
from ecohydro_solvers.arrays import Floats

GROWTH = 0.2
"""Metres of spacing gained with each metre of distance."""
_MOST_PIXELS = 2_000_000

Spacing = Callable[[Floats], Floats]
"""At points shaped (point, 2), m."""


def graded_spacing(
    area: Any, breaklines: Sequence[Any], levels: Levels, size: float, largest: float
) -> Spacing:
    """`area` and `breaklines` are shapely's. The channel is the lower half of the ground's local relief."""
    import shapely
    from scipy import ndimage

    if largest <= size:
        return lambda points: np.full(len(points), size)
    west, south, east, north = area.bounds
    pixel = max(size, np.sqrt((east - west) * (north - south) / _MOST_PIXELS))
    x, y = np.meshgrid(np.arange(west, east + pixel, pixel), np.arange(south, north + pixel, pixel))
    ground, inside = np.full(x.shape, np.nan), shapely.contains_xy(area, x, y)
    ground[inside] = levels(x[inside], y[inside])
    known = np.isfinite(ground)
    # The window spans the reach's mean width on either side, so that it always holds the thalweg.
    window = 2 * int(2 * area.area / area.length / pixel) + 1
    relief = ground - ndimage.minimum_filter(np.where(known, ground, np.inf), window, mode="nearest")
    fine = known & (relief <= 0.5 * np.percentile(relief[known], 90)) if known.any() else ~known
    for line in breaklines:
        points = shapely.get_coordinates(shapely.segmentize(line, pixel / 2))
        fine[tuple(np.rint((points - (west, south)) / pixel).astype(int).T[::-1])] = True
    spacing = np.minimum(size + GROWTH * pixel * ndimage.distance_transform_edt(~fine), largest)

    def at(points: Floats) -> Floats:
        return ndimage.map_coordinates(
            spacing, ((points - (west, south)) / pixel).T[::-1], order=1, mode="nearest"
        )

    return at
