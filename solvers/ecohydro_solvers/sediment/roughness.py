"""Friction that follows the bed's surface."""

from dataclasses import replace

import numpy as np

from ecohydro_solvers.flow.problem import FlowProblem, Friction
from ecohydro_solvers.sediment.grading import size_finer
from ecohydro_solvers.sediment.problem import SedimentProblem
from ecohydro_solvers.sediment.state import BedState

_POWERS = {"manning": 1 / 6, "strickler": -1 / 6, "chezy": -1 / 6, "nikuradse": 1.0}
"""How each law's coefficient grows with the roughness height (Strickler 1923)."""


def surface_friction(problem: SedimentProblem, given: Friction, state: BedState) -> Friction:
    """The friction of a state's surface, where `given` is that of the first surface."""
    if problem.roughness == "fixed":
        return given
    if problem.roughness == "grains":
        ratio = problem.transport.skin_friction or 3.0
        return Friction("nikuradse", ratio * size_finer(problem.sizes, state.fractions, 0.5))
    now, first = (
        size_finer(problem.sizes, surface, 0.9) for surface in (state.fractions, state.first_surface)
    )
    power = sum(power * (np.asarray(given.law) == law) for law, power in _POWERS.items())
    return Friction(given.law, given.value * (now / first) ** power)


def on_bed(problem: SedimentProblem, flow: FlowProblem, state: BedState) -> FlowProblem:
    """A flow problem on a state's bed, with the friction of its surface."""
    return replace(flow, bed=state.bed.copy(), friction=surface_friction(problem, flow.friction, state))
