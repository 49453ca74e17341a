"""What the habitat stage gives for one species in one reach under one scenario."""

from dataclasses import dataclass, field

import numpy as np

from ecohydro.core.states import FlowSeries
from ecohydro.habitat.model import HabitatModel
from ecohydro.habitat.risks.assessment import Risks
from ecohydro.habitat.series import HabitatSeries
from ecohydro.study.flow.results import FlowResult
from ecohydro_solvers.arrays import Floats


@dataclass(frozen=True, eq=False)
class HabitatResult:
    """The habitat of each life stage of one species. Maps are scored when asked for, and not kept."""

    model: HabitatModel
    series: HabitatSeries
    risks: Risks = field(default_factory=Risks)
    warmed: FlowSeries | None = None
    """The flow at each step's temperature, if that is scored and changes."""

    @property
    def stages(self) -> tuple[str, ...]:
        """The life stages."""
        return tuple(self.model.stages)

    def hsi_at(self, flow: FlowResult, step: int) -> dict[str, Floats]:
        """By stage, each cell's HSI at one step. Its sum over the cells' areas is that step's WUA."""
        series = self.warmed or flow.series
        pairs = zip(series.between[step].tolist(), series.weights[step].tolist(), strict=True)
        parts = [(weight, self.model.hsi(series.states[k])) for k, weight in pairs if weight > 0]
        return {stage: np.sum([w * hsi[stage] for w, hsi in parts], axis=0) for stage in self.stages}
