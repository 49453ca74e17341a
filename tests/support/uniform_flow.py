"""A stand-in for the steady solver on the channel of `studies`, for tests of everything around it."""

import numpy as np
from scipy.optimize import brentq

from ecohydro_solvers.flow.problem import Discharge, Exchanges, FlowError, FlowState, SteadyFlow
from support.studies import LENGTH, OUTLET_BED, SLOPE


def uniform_state(problem, discharge):
    """Manning's uniform flow in each strip of the channel."""
    above = problem.bed - OUTLET_BED - SLOPE * (LENGTH - problem.cells.x)

    def flow(level):
        depth = np.maximum(level - above, 0)
        return depth, depth ** (2 / 3) * np.sqrt(SLOPE) / problem.friction.value

    level = brentq(
        lambda z: (problem.cells.area * np.prod(flow(z), axis=0)).sum() / LENGTH - discharge, -1e-9, 50
    )
    return FlowState(*flow(level), np.zeros_like(above))


class UniformFlow:
    """It lists its calls, fails from `fails_above` m3/s up, and leaves a trace of its start in its result."""

    def __init__(self, monkeypatch):
        self.discharges, self.fails_above = [], np.inf
        monkeypatch.setattr("ecohydro_solvers.flow.steady.solve_steady", self)

    def __call__(self, problem, start=None, progress=None):
        given = np.array([b.discharge if isinstance(b, Discharge) else 0.0 for b in problem.boundaries])
        sources = np.array([source.discharge for source in problem.sources])
        discharge = given[given > 0].sum()
        if discharge >= self.fails_above:
            raise FlowError("the residual stopped falling", node=20)
        self.discharges.append(discharge)
        state = uniform_state(problem, discharge)
        if start is not None:
            state = FlowState(state.depth + 1e-7 * start.depth, state.u, state.v)
        given[[isinstance(b, Discharge) for b in problem.boundaries].index(False)] = (
            -given.sum() - sources.sum()
        )
        return SteadyFlow(
            state,
            Exchanges(
                np.zeros(len(problem.cells.faces)), given, sources, np.zeros(0), np.zeros(len(problem.bed))
            ),
            1,
        )
