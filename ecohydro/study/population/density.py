"""Where a projection's fish are at one time."""

from collections.abc import Mapping

import numpy as np

from ecohydro.population.density import fish_per_m2
from ecohydro.population.projection import Projection
from ecohydro_solvers.arrays import Floats


def fish_density(
    projection: Projection, reach: str, time: np.datetime64, area: Floats, hsi: Mapping[str, Floats]
) -> Floats:
    """Fish per m2 in each cell: the latest numbers at `time`, each life stage spread by its own HSI."""
    latest = max(int(np.searchsorted(projection.dates.astype("datetime64[s]"), time, side="right")) - 1, 0)
    place = projection.reaches.index(reach)
    return np.sum(
        [
            fish_per_m2(area, hsi[stage], numbers[:, place, latest].mean())
            for stage, numbers in projection.by_stage().items()
        ],
        axis=0,
    )
