"""The members of an ensemble that are projected together, and their random numbers.

In an ensemble any real number of a model's settings may be an array with one value for each member. The
models read every number through `by_member`, so they need not know which.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ecohydro_solvers.arrays import Floats, Ints


def generator(seed: int, *labels: object) -> np.random.Generator:
    """Random numbers that depend on the seed and the labels, and on nothing that was drawn before."""
    digest = hashlib.sha256(repr(labels).encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(digest[:16], "little")])


@dataclass(frozen=True)
class Members:
    """A block of members. No scenario enters its random numbers, so all scenarios meet the same luck."""

    count: int = 1
    first: int = 0
    """The index of the block's first member in the ensemble."""
    seed: int = 0
    noisy: bool = False
    """Whether years are good and bad at random. Otherwise the models give expected values."""
    demographic_noise: bool = False
    """Whether each fish lives, dies and breeds by chance."""
    resample_years: bool = False
    """Whether each member meets the record's years in a random order, with repeats."""

    def random(self, *labels: str) -> np.random.Generator:
        """The block's random numbers for one purpose."""
        return generator(self.seed, self.first, *labels)

    def resampled(self, values: Floats, per_year: int, whole_years: int) -> Floats:
        """Values shaped (member, reach, step), with each year's steps those of a year drawn at random."""
        if not (self.resample_years and whole_years):
            return values
        step = np.arange(values.shape[-1])
        drawn: Ints = self.random("years").integers(whole_years, size=(self.count, whole_years + 1))
        source = drawn[:, step // per_year] * per_year + step % per_year
        return np.take_along_axis(values, source[:, None, :], axis=-1)


CENTRAL = Members()
"""The one member of a plain run, without noise."""


def by_member(value: float | Floats) -> Floats:
    """A setting shaped (member, 1), where the last axis stands for the reaches."""
    return np.asarray(value, dtype=float).reshape(-1, 1)


def by_member_and_item(values: Iterable[float | Floats]) -> Floats:
    """A list of settings shaped (member, 1, item)."""
    return np.stack(np.broadcast_arrays(*map(by_member, values)), axis=-1)
