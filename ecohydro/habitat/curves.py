"""A suitability curve: how well each value of one variable suits one life stage."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecohydro_solvers.arrays import Floats

GRAIN_SIZE_CURVE = "grain_size_mm"
SUBSTRATE_CLASS = "substrate_class"


def is_categorical(variable: str) -> bool:
    """Whether a variable's values are classes, which are looked up and never interpolated."""
    return variable.endswith("_class")


@dataclass(frozen=True)
class Curve:
    """Suitability, from 0 to 1, at rising values of a variable whose name ends in its unit."""

    variable: str
    values: tuple[float, ...]
    suitability: tuple[float, ...]
    source: str = ""

    @property
    def categorical(self) -> bool:
        return is_categorical(self.variable)

    def __call__(self, values: Floats) -> Floats:
        """Linear between points and level beyond the ends. A class that is not listed gives NaN."""
        scores = np.interp(values, self.values, self.suitability)
        return np.where(np.isin(values, self.values), scores, np.nan) if self.categorical else scores

    def beyond(self, values: Floats) -> NDArray[np.bool_]:
        """Where the curve has to hold an end value."""
        return (values < self.values[0]) | (values > self.values[-1])
