"""Measures of sensitivity for any function on the unit cube. Morris's and Sobol's are SALib's."""

import math
import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

from ecohydro_solvers.arrays import Floats

Label = TypeVar("Label", bound=Hashable)
Function = Callable[[Floats], Mapping[Label, Floats]]
"""From points shaped (point, parameter) to several outcomes by point."""
MORRIS_LEVELS = 4


def morris_indices(
    function: Function[Label], count: int, trajectories: int, seed: int
) -> dict[Label, dict[str, Floats]]:
    """The mean, mean size and spread of each parameter's effects (Morris 1991), scaled to its whole range."""
    from SALib.analyze import morris as analysis
    from SALib.sample import morris as sampling

    problem = _problem(count)
    with _quietly():
        points = sampling.sample(problem, trajectories, MORRIS_LEVELS, seed=seed + 1)
    outcomes, found = function(points), {}
    for label, values in outcomes.items():
        with _quietly():
            indices = analysis.analyze(problem, points, values, num_levels=MORRIS_LEVELS, seed=seed + 1)
        found[label] = {name: np.asarray(indices[name], dtype=float) for name in ("mu", "mu_star", "sigma")}
    return found


def sobol_indices(
    function: Function[Label], count: int, samples: int, seed: int
) -> dict[Label, dict[str, Floats]]:
    """Each parameter's share of the variance, alone and with its interactions (Sobol 2001).

    The errors are half the widths of 95 % intervals. An outcome that does not vary has NaN.
    """
    from SALib.analyze import sobol as analysis
    from SALib.sample import sobol as sampling

    names = {"first_order": "S1", "first_order_error": "S1_conf", "total": "ST", "total_error": "ST_conf"}
    problem = _problem(count)
    with _quietly():
        points = sampling.sample(
            problem, 2 ** math.ceil(math.log2(samples)), calc_second_order=False, seed=seed + 1
        )
    outcomes, found = function(points), {}
    for label, values in outcomes.items():
        indices = dict.fromkeys(names.values(), np.full(count, np.nan))
        if np.ptp(values) > 1e-12 * abs(values).max():
            with _quietly():
                indices = analysis.analyze(problem, values, calc_second_order=False, seed=seed + 1)
        found[label] = {name: np.asarray(indices[own], dtype=float) for name, own in names.items()}
    return found


def _problem(count: int) -> dict[str, object]:
    return {
        "num_vars": count,
        "names": [f"x{index}" for index in range(count)],
        "bounds": [[0.0, 1.0]] * count,
    }


@contextmanager
def _quietly() -> Iterator[None]:
    """SALib warns of its own use of numpy and pandas. It also takes a seed of 0 for none, hence the + 1."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield
