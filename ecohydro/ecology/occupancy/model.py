"""Random runs of the occupancy model. Species do not interact, so each is run alone."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from ecohydro.ecology.occupancy import kernels
from ecohydro.ecology.occupancy.kernels import Keys
from ecohydro.ecology.occupancy.landscape import Landscape
from ecohydro.ecology.occupancy.settings import OccupancySettings
from ecohydro_solvers.arrays import Bools, Floats, Ints

_BLOCK = 128
"""Runs that advance together. More would not fit the processor's cache on a large network."""
_ROUNDING = 1 + 1e-6


@dataclass(frozen=True, eq=False)
class Season:
    """One species after a season. Each array is shaped (segment, run)."""

    species: int
    year: int
    season: int
    present: Bools
    young: Bools
    reachable: Bools
    """Whether colonists were at hand."""


@dataclass(frozen=True, eq=False)
class Occupancy:
    """The dates are the start, and the end of each year's summer."""

    segments: Floats
    """The number that are occupied, shaped (species, run, date)."""
    chance: Floats
    """The share of runs in which each is occupied, shaped (species, date, segment)."""


def keys_of(names: Iterable[object], *labels: object) -> Keys:
    """A random key for each name, which does not depend on the other names."""
    digests = (hashlib.blake2b(repr((name, labels)).encode(), digest_size=8).digest() for name in names)
    return np.frombuffer(b"".join(digests), dtype="<u8").astype(np.uint64)


def simulate(
    settings: OccupancySettings,
    landscape: Landscape,
    members: Ints,
    seed: int,
    watch: Callable[[Season], None] | None = None,
) -> Occupancy:
    """One run for each member. `watch` is shown every season."""
    names, dates, segments = landscape.species.names, len(landscape.months) + 1, len(landscape.network)
    by_run = np.zeros((len(names), dates, len(members)), dtype=np.int64)
    by_segment = np.zeros((len(names), dates, segments), dtype=np.int64)
    run_keys, segment_keys = keys_of(members.tolist(), "run", seed), keys_of(landscape.network.ids, "segment")
    for species in range(len(names)):
        course = _Course(settings, landscape, species, segment_keys)
        for first in range(0, len(members), _BLOCK):
            block = slice(first, first + _BLOCK)
            by_run[species, :, block] = course.run(run_keys[block], by_segment[species], watch)
    return Occupancy(by_run.swapaxes(1, 2).astype(float), by_segment / len(members))


def ever_reachable(landscape: Landscape) -> Bools:
    """By segment, whether colonists arrive while all sources are occupied."""
    network, dispersal = landscape.network, landscape.dispersal
    distance = np.zeros((len(network), 1), np.float32)
    if dispersal.sources is not None:
        up, down = dispersal.up_m.astype(np.float32), dispersal.down_m.astype(np.float32)
        everywhere = np.ones(distance.shape, np.int8)
        kernels.find_sources(
            everywhere, dispersal.sources, network.upwards, network.below, up, down, distance
        )
    return distance[:, 0] <= dispersal.reach_m


class _Course:
    """One species' chances in every season."""

    def __init__(self, settings: OccupancySettings, landscape: Landscape, species: int, keys: Keys) -> None:
        self.landscape, self.species, self.segment_keys = landscape, species, keys
        years = landscape.months[:, 0].astype("datetime64[Y]").astype(np.int64).tolist()
        steps = ["start", *((year, season) for year in years for season in range(2))]
        self.step_keys = keys_of(steps, landscape.species.names[species])
        tables = (settings.extinction, settings.colonisation, settings.reproduction or {"intercept": np.inf})
        self.chances = np.array([landscape.chances(table, species) for table in tables])
        if settings.initial:
            self.initial = np.array(landscape.chances(settings.initial, species)[0, 0])
        else:
            assert landscape.initial is not None
            self.initial = np.array(landscape.initial[species])

    def run(self, run_keys: Keys, by_segment: Ints, watch: Callable[[Season], None] | None) -> Ints:
        """Add to the runs that occupy each (date, segment), and return the segments by (date, run)."""
        network, dispersal = self.landscape.network, self.landscape.dispersal
        up, down = dispersal.up_m.astype(np.float32), dispersal.down_m.astype(np.float32)
        reach = (dispersal.reach_m * _ROUNDING).astype(np.float32)
        shape, renewed = (
            (len(network), len(run_keys)),
            self.landscape.species.generation_years[self.species] + 1,
        )
        state, young, distance = np.zeros(shape, np.int8), np.zeros(shape, bool), np.zeros(shape, np.float32)
        by_run = np.zeros((len(by_segment), len(run_keys)), dtype=np.int64)
        keys = (self.segment_keys ^ step for step in self.step_keys)
        never, anywhere = np.zeros(len(network)), np.ones(len(network), np.float32)
        kernels.advance(
            state, young, distance, anywhere, (never, self.initial, never), renewed, next(keys), run_keys
        )
        kernels.end_year(state, by_segment[0], by_run[0])
        for year in range(len(by_segment) - 1):
            for season in range(2):
                if dispersal.sources is not None:
                    kernels.find_sources(
                        state, dispersal.sources, network.upwards, network.below, up, down, distance
                    )
                dies, settles, breeds = self.chances[:, year, season]
                kernels.advance(
                    state, young, distance, reach, (dies, settles, breeds), renewed, next(keys), run_keys
                )
                if watch:
                    watch(
                        Season(
                            self.species, year, season, state > 0, young.copy(), distance <= reach[:, None]
                        )
                    )
            kernels.end_year(state, by_segment[year + 1], by_run[year + 1])
        return by_run
