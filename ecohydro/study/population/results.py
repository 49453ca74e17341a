"""What the population stage gives for one species and model under one scenario."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ecohydro_solvers.arrays import Floats


@dataclass(frozen=True, eq=False)
class PopulationResult:
    """Fish numbers over time."""

    species: str
    model: str
    """`logistic` or `matrix`."""
    reaches: tuple[str, ...]
    dates: NDArray[np.datetime64]
    """The study's start, then the day after each step ends."""
    numbers: Floats
    """Shaped (member, reach, date, class). A model without classes has one."""
    class_stages: tuple[str, ...]
    """The life stage whose habitat each class lives in."""
    has_classes: bool
    parameters: Mapping[str, object] = field(default_factory=dict)
    """What the model derived or assumed, by name, for the report."""
    warnings: tuple[str, ...] = ()

    @property
    def totals(self) -> Floats:
        """All classes and reaches together, shaped (member, date)."""
        return self.numbers.sum(axis=(1, 3))
