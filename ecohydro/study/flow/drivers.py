"""The one place that chooses how the flow in a reach is computed."""

from collections.abc import Callable

from ecohydro.core.progress import Progress
from ecohydro.core.states import State
from ecohydro.study.flow.inputs import FlowInputs
from ecohydro.study.flow.results import FlowResult
from ecohydro.study.flow.solving import SteadyFlows
from ecohydro.study.flow.stage import fixed_bed_flow
from ecohydro_solvers.arrays import Floats


def reach_flow(
    inputs: FlowInputs, measure: Callable[[State], Floats], flows: SteadyFlows, where: str, progress: Progress
) -> FlowResult:
    """The flow over the period. `measure` is what must be interpolated well; `where` names the reach."""
    return fixed_bed_flow(inputs, measure, flows, where, progress)
