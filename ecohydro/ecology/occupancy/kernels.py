"""One species' seasons on all segments, for many runs at once.

A state is 0 where the species is absent, and otherwise the number of year's ends until it dies out unless
it has young. Arrays are shaped (segment, run), so that the innermost loops run over neighbouring memory.
Random numbers are a hash of the run, the segment and the step: no scenario can shift them.
"""

import numpy as np
from numpy.typing import NDArray

from ecohydro_solvers.arrays import Bools, Floats, Ints, Singles
from ecohydro_solvers.jit import inlined, kernel

States = NDArray[np.int8]
Keys = NDArray[np.uint64]

_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_RANGE = 2.0**32


@inlined
def _mixed(key: np.uint64) -> np.uint64:
    """The finaliser of SplitMix64 (Steele, Lea and Flood 2014)."""
    key = (key ^ (key >> np.uint64(30))) * _FIRST
    key = (key ^ (key >> np.uint64(27))) * _SECOND
    return key ^ (key >> np.uint64(31))


@kernel
def find_sources(
    state: States,
    sources: Bools,
    upwards: Ints,
    below: Ints,
    up_m: Singles,
    down_m: Singles,
    distance: Singles,
) -> None:
    """Fill in how far a fish must swim from the nearest occupied source: first downstream, then up."""
    runs, far = state.shape[1], np.float32(np.inf)
    for segment in range(len(state)):
        own, here, at_home = distance[segment], state[segment], np.float32(0) if sources[segment] else far
        for run in range(runs):
            own[run] = at_home if here[run] > 0 else far
    for segment in upwards[::-1]:
        if below[segment] >= 0:
            _carry(distance[segment], distance[below[segment]], down_m[segment])
    for segment in upwards:
        if below[segment] >= 0:
            _carry(distance[below[segment]], distance[segment], up_m[segment])


@inlined
def _carry(origin: Singles, target: Singles, gap: np.float32) -> None:
    for run in range(len(origin)):
        through = origin[run] + gap
        target[run] = through if through < target[run] else target[run]


@kernel
def advance(
    state: States,
    young: Bools,
    distance: Singles,
    reach_m: Singles,
    chances: tuple[Floats, Floats, Floats],
    renewed: int,
    segment_keys: Keys,
    run_keys: Keys,
) -> None:
    """One season. Colonists and young put the state back to `renewed`.

    One number decides both extinction and colonisation, and a low one always means presence, so that a
    scenario with better chances tends to keep every population that a worse one keeps.
    """
    extinction, colonisation, reproduction = chances
    for segment in range(len(state)):
        stays = np.int64((1 - extinction[segment]) * _RANGE)
        settles = np.int64(colonisation[segment] * _RANGE)
        breeds = np.int64(reproduction[segment] * _RANGE)
        key, reach = _mixed(segment_keys[segment]), reach_m[segment]
        here, born, source = state[segment], young[segment], distance[segment]
        for run in range(len(run_keys)):
            bits = _mixed(key + run_keys[run])
            first, second = np.int64(bits >> np.uint64(32)), np.int64(bits & np.uint64(0xFFFFFFFF))
            was = here[run] > 0
            present = (was & (first < stays)) | ((not was) & (source[run] <= reach) & (first < settles))
            bred = present & (second < breeds)
            born[run] = bred
            here[run] = (renewed if bred | (not was) else here[run]) * present


@kernel
def end_year(state: States, by_segment: Ints, by_run: Ints) -> None:
    """Age each population by a year, and add those that are left to the counts."""
    for segment in range(len(state)):
        here, count = state[segment], 0
        for run in range(len(here)):
            left = here[run] - (here[run] > 0)
            here[run] = left
            count += left > 0
            by_run[run] += left > 0
        by_segment[segment] += count
