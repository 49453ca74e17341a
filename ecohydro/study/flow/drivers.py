"""The one place that chooses how the flow in a reach is computed."""

from collections.abc import Callable
from dataclasses import replace

from ecohydro.core.progress import Progress
from ecohydro.core.states import State
from ecohydro.hydraulics.settings import Reach
from ecohydro.study.flow.imported import ImportedFlow, load_imported
from ecohydro.study.flow.inputs import FlowInputs, load_flow_inputs
from ecohydro.study.flow.results import FlowResult
from ecohydro.study.flow.solving import SteadyFlows
from ecohydro.study.flow.stage import fixed_bed_flow
from ecohydro.study.settings import Scenario
from ecohydro.study.shared import Shared
from ecohydro_solvers.arrays import Floats

ReachInputs = FlowInputs | ImportedFlow


def load_reach(reach: Reach, scenario: Scenario, shared: Shared) -> ReachInputs:
    """A reach that is ready to solve, or the flow that it takes from another solver."""
    return (load_imported if reach.results else load_flow_inputs)(reach, scenario, shared)


def reach_flow(
    inputs: ReachInputs,
    measure: Callable[[State], Floats],
    flows: SteadyFlows,
    where: str,
    progress: Progress,
) -> FlowResult:
    """The flow over the period. `measure` is what must be interpolated well; `where` names the reach."""
    if isinstance(inputs, ImportedFlow):
        return inputs.flow
    return replace(
        fixed_bed_flow(inputs, measure, flows, where, progress), temperature=inputs.site.temperature
    )
