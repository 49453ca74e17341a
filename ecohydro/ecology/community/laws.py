"""The rates of the community model (Rashleigh et al. 2012)."""

import numpy as np

from ecohydro_solvers.arrays import Floats, Ints

YEAR_DAYS = 365.0


def thinning_survival(suitability: Floats, growth_per_day: Floats, thinning: tuple[float, float]) -> Floats:
    """The share that lives a year, exp(-b gamma dt), where b falls as habitat improves.

    This is the self-thinning law that the paper's equation 3 describes.
    """
    best, worst = thinning
    return np.exp(-(best + (1 - suitability) * (worst - best)) * growth_per_day * YEAR_DAYS)


def egg_survival(crowding: Floats, capacity: Floats, compensation: float) -> Floats:
    """Equation 4 (Hassell 1975). `crowding` is the adults of all species, each weighted by its alpha."""
    return (1 + crowding / capacity) ** -compensation


def moved(leaving: Floats, origins: Ints, targets: Ints) -> Floats:
    """Where fish shaped (segment, age) arrive, spread evenly over the targets of their segment (equation 5).

    Those with no segment in range stay.
    """
    choices = np.bincount(origins, minlength=len(leaving))
    arrived = np.where(choices[:, None] == 0, leaving, 0.0)
    np.add.at(arrived, targets, leaving[origins] / choices[origins, None])
    return arrived
