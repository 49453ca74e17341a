"""What the habitat stage gives for one species in one reach under one scenario."""

from dataclasses import dataclass

import numpy as np

from ecohydro.habitat.model import HabitatModel
from ecohydro.habitat.series import HabitatSeries
from ecohydro.study.flow.results import FlowResult
from ecohydro_solvers.arrays import Floats


@dataclass(frozen=True, eq=False)
class HabitatResult:
    """The habitat of each life stage of one species. Maps are scored when asked for, and not kept."""

    model: HabitatModel
    series: HabitatSeries

    @property
    def stages(self) -> tuple[str, ...]:
        """The life stages."""
        return tuple(self.model.stages)

    def hsi_at(self, flow: FlowResult, step: int) -> dict[str, Floats]:
        """By stage, each cell's HSI at one step. Its sum over the cells' areas is that step's WUA."""
        parts = [(w, self.model.hsi(flow.series.states[k])) for k, w in flow.weights_at(step).items()]
        return {stage: np.sum([w * hsi[stage] for w, hsi in parts], axis=0) for stage in self.stages}
