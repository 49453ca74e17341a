"""The flow in a reach with a fixed bed: a ladder of steady states, and each step between them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ecohydro.core.progress import Progress
from ecohydro.core.states import DEPTH, FlowSeries, State
from ecohydro.hydraulics.ladder import Ladder, Rung, build_ladder, expected_rungs
from ecohydro.study.flow.balance import flow_warnings, water_balance
from ecohydro.study.flow.inputs import FlowInputs
from ecohydro.study.flow.results import FlowResult, InterpolationError
from ecohydro.study.flow.solving import SteadyFlows
from ecohydro_solvers.arrays import Floats
from ecohydro_solvers.flow.problem import WATER_DENSITY, SteadyFlow

WET_DEPTH_M = 0.01


def wetted(state: State) -> Floats:
    """The wetted area and the volume, which a ladder follows where there is no habitat to follow."""
    depth = state.fields[DEPTH]
    return np.array([state.area[depth > WET_DEPTH_M].sum(), (state.area * depth).sum()])


def fixed_bed_flow(
    inputs: FlowInputs, measure: Callable[[State], Floats], flows: SteadyFlows, where: str, progress: Progress
) -> FlowResult:
    """Solve a ladder that is refined where `measure` bends. `where` names the reach and the scenario."""
    reach, forcing = inputs.reach, inputs.reach.forcing
    task, axes = f"Solving the flow in {where}", reach.axes()
    expected = expected_rungs(forcing.values, axes)
    solved: dict[Rung, tuple[SteadyFlow, State, Floats]] = {}

    def measured(rungs: Sequence[Rung]) -> list[Floats]:
        new, before = [rung for rung in rungs if rung not in solved], len(solved)
        found = flows.get(
            reach, new, where, lambda done: progress(task, before + done, max(expected, len(rungs)))
        )
        for rung, flow in zip(new, found, strict=True):
            state = _state(inputs, flow)
            solved[rung] = flow, state, measure(state)
        return [solved[rung][2] for rung in rungs]

    progress(task, 0, expected)
    ladder = build_ladder(
        forcing.values, forcing.durations_s, axes, measured, reach.settings.ladder.tolerance
    )
    progress(task, len(solved), len(solved))

    ladder, discharges = _by_discharge(ladder, forcing.supplied(np.array([r.values for r in ladder.rungs])))
    steady, states = [solved[r][0] for r in ladder.rungs], [solved[r][1] for r in ladder.rungs]
    received = forcing.supplied(forcing.values)
    series = FlowSeries(forcing.times, forcing.durations_s, received, states, ladder.between, ladder.weights)
    withdrawal = forcing.withdrawal_m3s
    error = _interpolation_error(ladder.errors, series)
    return FlowResult(
        mesh=reach.model.mesh,
        series=series,
        state_discharges_m3s=discharges,
        natural_m3s=forcing.natural_m3s,
        withdrawal_m3s=withdrawal,
        balance=water_balance(reach, series, steady, withdrawal),
        interpolation=error,
        warnings=(
            *inputs.warnings,
            *flow_warnings(reach, series, steady, discharges, error),
        ),
    )


def _state(inputs: FlowInputs, flow: SteadyFlow) -> State:
    from ecohydro_solvers.flow.friction import friction_coefficient

    depth, u, v = flow.state.depth, flow.state.u, flow.state.v
    drag = friction_coefficient(inputs.reach.model.problem.friction, np.where(depth > 0, depth, 1))
    return inputs.state(depth, u, v, np.where(depth > 0, WATER_DENSITY * drag * (u**2 + v**2), 0))


def _by_discharge(ladder: Ladder, discharges: Floats) -> tuple[Ladder, Floats]:
    order = np.argsort(discharges, kind="stable")
    rungs = tuple(ladder.rungs[k] for k in order)
    return replace(ladder, rungs=rungs, between=np.argsort(order)[ladder.between]), discharges[order]


def _interpolation_error(errors: Floats, series: FlowSeries) -> InterpolationError:
    if (series.weights.max(axis=1) == 1).all():
        return InterpolationError()
    mean = float(np.average(errors, weights=series.durations_s))
    return InterpolationError(mean, float(errors.max()), float(series.discharge_m3s[errors.argmax()]))
