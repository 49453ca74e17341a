"""What the habitat stage gives for one species in one reach under one scenario."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ecohydro.core.states import State
from ecohydro.study.flow.results import FlowResult
from ecohydro_solvers.arrays import Floats

INDICES = ("wua_m2", "osi", "isp_pct", "msp_pct", "lsp_pct")


@dataclass(frozen=True, eq=False)
class HabitatResult:
    """The habitat of each life stage of one species."""

    stages: tuple[str, ...]
    by_state: Mapping[str, Floats]
    """Each of `INDICES`, and `wetted_m2`, shaped (state, stage)."""
    by_step: Mapping[str, Floats]
    """The same, shaped (step, stage)."""
    classes_m2: Floats
    """The area in each tenth of suitability, poorest first, shaped (state, stage, 10)."""
    suitability: Callable[[State], Floats]
    """HSI of a state, shaped (stage, cell). Maps are computed when asked for, and not kept."""
    warnings: tuple[str, ...] = ()

    def suitability_at(self, flow: FlowResult, step: int) -> Floats:
        """HSI at one step, shaped (stage, cell). Its sum over the cells' areas is that step's WUA."""
        states = flow.series.states
        return np.sum([w * self.suitability(states[k]) for k, w in flow.weights_at(step).items()], axis=0)
