"""Summaries of values over time, weighted by the length of each step."""

import numpy as np
from numpy.typing import NDArray

from ecohydro.habitat.statistics import exceeded as exceeded
from ecohydro_solvers.arrays import Floats

Times = NDArray[np.datetime64]


def means_by(groups: np.ndarray, values: Floats, durations_s: Floats) -> tuple[np.ndarray, Floats]:
    """The distinct groups, rising, and the mean of the values in each."""
    distinct, index = np.unique(groups, return_inverse=True)
    return distinct, np.bincount(index, values * durations_s) / np.bincount(index, durations_s)
