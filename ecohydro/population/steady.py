"""The levels a and b that hold the baseline steady."""

import numpy as np

from ecohydro.core.errors import Fault, InputError
from ecohydro.population.laws import stable_ages
from ecohydro.population.life_table import LifeTable, Years
from ecohydro.population.settings import MatrixSettings
from ecohydro_solvers.arrays import Floats

_WIDEST_OFFSET = 8.0
"""Here habitat scales a rate by 0 or 2, to seven digits."""


def is_steady(settings: MatrixSettings) -> bool:
    """Whether a or b is to be found."""
    return "steady" in (settings.a, settings.b)


def steady_ages(table: LifeTable, baseline: Years) -> Floats:
    """The share of each class in a stock that neither grows nor falls."""
    return stable_ages(table.rates(baseline.mean())[1], 1.0)


def steady_offset(settings: MatrixSettings, baseline: Years, fish: Floats) -> Floats:
    """How far the steady levels lie above the baseline's mean OSI, shaped (member, reach).

    One offset serves all of them. With it `fish`, in a steady stock's ages and without stocking, are as many
    after the baseline's last year as before its first. It is found by bisection.
    """
    fish = np.where(fish > 0, fish, 1.0)

    def grows(offset: Floats) -> np.ndarray:
        table = LifeTable.of(settings, baseline, offset)
        initial = fish[..., None] * steady_ages(table, baseline)
        final = table.project(initial, baseline, baseline.spawning.shape[-1])[..., -1, :]
        return ~(final.sum(axis=-1) <= fish)  # an overflow counts as growth

    shape = np.broadcast_shapes(fish.shape, baseline.spawning.shape[:-1])
    low, high = np.full(shape, -_WIDEST_OFFSET), np.full(shape, _WIDEST_OFFSET)
    if not grows(low).all() or grows(high).any():
        raise InputError(cannot_be_steady(settings))
    for _ in range(50):
        middle = (low + high) / 2
        too_low = grows(middle)
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    return (low + high) / 2


def cannot_be_steady(settings: MatrixSettings) -> Fault:
    """The fault of a life table that is too far from steady."""
    ways = ["check `fecundity` and `survival`"]
    if settings.a != settings.b:
        ways.append('set both `a` and `b` to "steady"')
    if settings.limit:
        ways.append("raise the limit's `recruits_per_m2` or lower `initial`")
    remedy = ", or ".join(ways)
    return Fault(
        "No steady level holds the baseline steady, since habitat can at most double a rate",
        remedy[0].upper() + remedy[1:],
        place="matrix.a" if settings.a == "steady" else "matrix.b",
    )
