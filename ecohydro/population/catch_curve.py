"""Survival from the ages in a catch (Robson and Chapman 1961)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecohydro.population.members import by_member_and_item
from ecohydro_solvers.arrays import Floats


@dataclass(frozen=True, eq=False)
class CatchCurve:
    """Values are shaped (member, 1)."""

    survival: Floats
    """Per year, taken as the same at all ages."""
    standard_error: Floats
    first_age: Floats
    """The youngest age that the gear is taken to catch fully."""


def robson_chapman(catch: Sequence[float], first_age: int | None = None) -> CatchCurve:
    """S = T / (n + T - 1), for n fish from `first_age` on whose ages beyond it sum to T.

    The catch is by age from 1. By default `first_age` is the one with the most fish.
    """
    counts = by_member_and_item(catch)
    first = (
        counts.argmax(axis=-1) + 1.0 if first_age is None else np.full(counts.shape[:-1], float(first_age))
    )
    beyond = np.arange(1, counts.shape[-1] + 1) - first[..., None]
    n, total = (counts * (beyond >= 0)).sum(axis=-1), (counts * beyond.clip(0)).sum(axis=-1)
    with np.errstate(divide="ignore", invalid="ignore"):
        survival = total / (n + total - 1)
        variance = survival * (survival - (total - 1) / (n + total - 2))
    return CatchCurve(survival, np.sqrt(np.maximum(variance, 0)), first)
