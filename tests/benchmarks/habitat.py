"""Fuzzy habitat on 100,000 cells, against scikit-fuzzy."""

import time
import warnings

import numpy as np

from ecohydro.habitat.fuzzy.fis import read_fis
from support.fuzzy_peer import peer_system, sample_cells

LEAST_SPEED_UP, LARGEST_DIFFERENCE = 50, 0.002


def fuzzy(shared, name="chinook_spawner_dvs_large", cells=100_000):
    """The CPU seconds of each, and their largest difference. The peer gets a coarse output of 101 points."""
    path = shared / f"data/biology/fuzzy_fis/{name}.fis"
    system, peer = read_fis(path), peer_system(path, 101)
    values = sample_cells(cells, len(system.inputs))
    started = time.process_time()
    ours = system(*values)
    between = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        theirs = peer(*values)
    ours_s, peer_s = between - started, time.process_time() - between
    difference = float(np.abs(ours - theirs).max())
    return {
        "ecohydro_s": ours_s,
        "scikit_fuzzy_s": peer_s,
        "speed_up": peer_s / ours_s,
        "difference": difference,
    }
