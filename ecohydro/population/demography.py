"""What a life table implies in the long run (Caswell 2001, chapters 4 and 9)."""

from dataclasses import dataclass

import numpy as np

from ecohydro.population.laws import dominant_eigenvalue, leslie_matrix, stable_ages
from ecohydro_solvers.arrays import Floats


@dataclass(frozen=True, eq=False)
class Demography:
    """Of a stock that is far below any limit, with no stocking and no movement. Arrays are by class."""

    growth_rate: float
    """The factor by which the stock changes each year."""
    fecundity: Floats
    survival: Floats
    stable_structure: Floats
    """The shares that the classes settle at."""
    reproductive_value: Floats
    """What a fish adds to the future stock, against one of the first class."""
    fecundity_elasticity: Floats
    """The relative change in the growth rate for a relative change in fecundity."""
    survival_elasticity: Floats
    """Likewise for survival. The two sum to one over all classes."""


def demography(fecundity: Floats, survival: Floats, advance: Floats | None = None) -> Demography | None:
    """None if no fish spawns, or if a class that never does outlasts the rest."""
    growth = float(dominant_eigenvalue(fecundity, survival, advance))
    living = leslie_matrix(np.zeros_like(fecundity), survival, advance)
    if growth <= living.diagonal().max() * (1 + 1e-9) + 1e-12:
        return None
    stable = stable_ages(survival, growth, advance)
    value = np.linalg.solve(growth * np.eye(len(survival)) - living.T, fecundity)
    weight = stable / (growth * value @ stable)
    return Demography(
        growth,
        fecundity,
        survival,
        stable,
        value / value[0],
        value[0] * fecundity * weight,
        value @ living * weight,
    )
