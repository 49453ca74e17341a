"""Finding, from the terrain alone, where a river crosses the outline."""

from typing import Any

import numpy as np

from ecohydro.core.errors import bad_input
from ecohydro.meshing.terrain import Levels
from ecohydro_solvers.arrays import Floats

_BANK_SHARE = 0.8
_CORNER_DEG = 50.0


def river_crossings(area: Any, levels: Levels, size: float) -> tuple[Floats, Floats]:
    """The lines of the inflow and the outflow: the two deepest dips in the ground along the outline."""
    import shapely

    ring = shapely.get_coordinates(area.exterior.simplify(0.15 * size).segmentize(size / 2))[:-1]
    ground = levels(*ring.T)
    if (known := np.isfinite(ground)).sum() > 3:
        ground = np.interp(np.arange(len(ring)), np.flatnonzero(known), ground[known], period=len(ring))
        ring, ground = (np.roll(values, -int(ground.argmin()), axis=0) for values in (ring, ground))
        # How far the ground rises, on the easier way round, between each point and the lowest.
        rim = np.minimum(np.maximum.accumulate(ground), np.maximum.accumulate(ground[::-1])[::-1])
        upper = int((rim - ground).argmax())
        if (depth := rim[upper] - ground[upper]) > 0.02 * np.ptp(ground):
            return _dip(ring, ground, upper, depth), _dip(ring, ground, 0, depth)
    cause = "The terrain does not show where the river enters and leaves the outline"
    raise bad_input(cause, "Give --inflow X1,Y1,X2,Y2 and --outflow X1,Y1,X2,Y2, or --boundaries FILE")


def _dip(ring: Floats, ground: Floats, lowest: int, depth: float) -> Floats:
    """From the lowest point up each bank: to a corner if one is near, and else most of the way up."""
    ring, ground = (np.roll(values, len(ring) // 2 - lowest, axis=0) for values in (ring, ground))
    steps, middle = np.diff(ring[:, 0] + 1j * ring[:, 1]), len(ring) // 2
    corner = np.pad(np.abs(np.degrees(np.angle(steps[1:] * np.conj(steps[:-1])))) > _CORNER_DEG, 1)
    high = ground > ground[middle] + _BANK_SHARE * depth
    ends = []
    for way in (-1, 1):
        ahead = np.arange(middle + way, -1 if way < 0 else len(ring), way)
        bank = int(high[ahead].argmax()) if high[ahead].any() else len(ahead) // 4
        near = np.flatnonzero(corner[ahead][: 4 * bank + 2])
        ends.append(ahead[near[0] if len(near) else bank])
    return ring[ends[0] : ends[1] + 1]
