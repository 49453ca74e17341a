"""The rules that make one habitat suitability index of several (Yao 2016, equations 3-39 to 3-42)."""

from collections.abc import Callable, Mapping

from ecohydro_solvers.arrays import Floats


def _product(scores: Floats, weights: Floats) -> Floats:
    return (scores if (weights == 1).all() else scores ** weights[:, None]).prod(axis=0)


RULES: Mapping[str, Callable[[Floats, Floats], Floats]] = {
    "geometric-mean": lambda scores, weights: _product(scores, weights) ** (1 / weights.sum()),
    "arithmetic-mean": lambda scores, weights: (scores * weights[:, None]).sum(axis=0) / weights.sum(),
    "product": _product,
    "minimum": lambda scores, weights: scores.min(axis=0),
}
"""Each takes suitabilities shaped (variable, cell) and the variables' weights, and gives each cell's HSI."""
