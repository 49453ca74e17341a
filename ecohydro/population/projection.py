"""What a population model takes and what it gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ecohydro.population.settings import PopulationSettings
from ecohydro_solvers.arrays import Floats


class HabitatRecord(Protocol):
    """One reach's habitat over time, such as a `HabitatSeries`."""

    @property
    def times(self) -> NDArray[np.datetime64]:
        """The start of each step."""

    @property
    def durations_s(self) -> Floats:
        """The length of each step."""

    @property
    def wua_m2(self) -> Mapping[str, Floats]:
        """By stage, shaped (step,) or (member, step)."""

    @property
    def osi(self) -> Mapping[str, Floats]:
        """By stage, shaped like `wua_m2`."""


@dataclass(frozen=True, eq=False)
class Conditions:
    """One species in one scenario."""

    settings: PopulationSettings
    habitat: Mapping[str, HabitatRecord]
    """By reach."""


@dataclass(frozen=True)
class Period:
    """The first and the last day of a study."""

    start: date
    end: date


@dataclass(frozen=True, eq=False)
class Projection:
    """One model's numbers for one species in one scenario."""

    model: str
    reaches: tuple[str, ...]
    dates: NDArray[np.datetime64]
    """The first day, then the day after each step ends. A period shorter than a step has only the first."""
    numbers: Floats
    """Fish, shaped (member, reach, date, class)."""
    classes: tuple[str, ...]
    """The labels of the last axis: "1", "2", ..., or only "total"."""
    stages: tuple[str, ...]
    """The life stage of each class, whose HSI spreads its fish over the cells."""
    parameters: Mapping[str, Floats]
    """The values that were really used, each shaped (member, reach)."""
    notes: tuple[str, ...] = ()
    """The method and what it implies, in sentences for a report."""
    warnings: tuple[str, ...] = ()

    @property
    def totals(self) -> Floats:
        """Fish of all classes, shaped (member, reach, date)."""
        return self.numbers.sum(axis=-1)

    def by_stage(self) -> dict[str, Floats]:
        """Fish of each life stage, shaped (member, reach, date)."""
        stages = np.array(self.stages)
        return {
            stage: self.numbers[..., stages == stage].sum(axis=-1) for stage in dict.fromkeys(self.stages)
        }

    def parameters_by_reach(self) -> dict[str, dict[str, float]]:
        """The parameters as plain numbers, averaged over the members."""
        return {
            reach: {name: float(values[:, index].mean()) for name, values in self.parameters.items()}
            for index, reach in enumerate(self.reaches)
        }
