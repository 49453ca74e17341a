"""The rules that make one habitat suitability index of several (Yao 2016, equations 3-39 to 3-42)."""

from collections.abc import Callable, Mapping

from ecohydro_solvers.arrays import Floats

RULES: Mapping[str, Callable[[Floats], Floats]] = {
    "geometric-mean": lambda scores: scores.prod(axis=0) ** (1 / len(scores)),
    "arithmetic-mean": lambda scores: scores.mean(axis=0),
    "product": lambda scores: scores.prod(axis=0),
    "minimum": lambda scores: scores.min(axis=0),
}
"""Each takes suitabilities shaped (variable, cell) and gives the HSI of each cell."""
