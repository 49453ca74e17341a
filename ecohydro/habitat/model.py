"""What every way of scoring habitat offers, and a species' models by life stage."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ecohydro.core.errors import Fault
from ecohydro.core.states import State
from ecohydro.habitat.curves import Curve
from ecohydro_solvers.arrays import Floats


@dataclass(frozen=True, eq=False)
class Score:
    """How well each cell of a state suits one life stage."""

    hsi: Floats
    """The habitat suitability index, 0 where dry."""
    wet: NDArray[np.bool_]
    beyond: Mapping[str, Floats]
    """By variable, the share of each cell that lies outside what the model describes. 0 where dry."""


class StageModel(Protocol):
    """The habitat of one life stage. It can be pickled, and sees nothing but a state's named fields."""

    @property
    def curves(self) -> tuple[Curve, ...]:
        """The curves that it uses, for plots and citations."""

    def score(self, state: State) -> Score:
        """The suitability of each cell."""

    def faults(self, fields: Collection[str], grain_sizes_mm: Sequence[float]) -> list[Fault]:
        """What would stop it from scoring a state that has these fields and grain sizes."""

    def warnings(self, beyond: Mapping[str, float]) -> tuple[str, ...]:
        """What to tell the user, given the share of the wet area outside the model's range, by variable."""


@dataclass(frozen=True)
class HabitatModel:
    """The habitat of a species."""

    stages: Mapping[str, StageModel]
    """In the order of the table."""
    file: Path | None = None
    species: str = ""
    """The name in the table, if it gives one."""
    notes: tuple[str, ...] = ()
    """The method and its assumptions, in sentences for a report."""
    warnings: tuple[str, ...] = ()

    def hsi(self, state: State) -> dict[str, Floats]:
        """The HSI of each cell, by stage."""
        return {name: stage.score(state).hsi for name, stage in self.stages.items()}


def missing_variables(
    model: HabitatModel, fields: Collection[str], grain_sizes_mm: Sequence[float] = ()
) -> list[Fault]:
    """What the model needs and states with these fields will not have. Call it before any solving.

    `grain_sizes_mm` are the bed's d50 or its sizes, whose classes the curves must list.
    """
    found = (fault for stage in model.stages.values() for fault in stage.faults(fields, grain_sizes_mm))
    return list(dict.fromkeys(found))
