"""The five statistics of a season's daily flows (Freeman et al. 2012)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecohydro_solvers.arrays import Floats

WINDOW_DAYS = 10
STATISTICS = {
    "median_flow": "median flow",
    "flow_sd": "standard deviation of flow",
    "high_flow": "highest 10-day mean flow",
    "low_flow": "lowest 10-day mean flow",
    "least_flow_sd": "lowest 10-day standard deviation of flow",
}
"""What each term means."""


def season_statistics(daily_m3s: Floats) -> Floats:
    """From (record, day) to (statistic, record), in the order of `STATISTICS`. Windows stay in the season."""
    windows = sliding_window_view(daily_m3s, WINDOW_DAYS, axis=-1)
    means = windows.mean(axis=-1)
    return np.stack(
        [
            np.median(daily_m3s, axis=-1),
            daily_m3s.std(axis=-1, ddof=1),
            means.max(axis=-1),
            means.min(axis=-1),
            windows.std(axis=-1, ddof=1).min(axis=-1),
        ]
    )
