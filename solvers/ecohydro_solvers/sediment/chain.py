"""The driver for decades: a chain of steady flows, with implicit steps of the bed between them."""

from collections.abc import Callable

from ecohydro_solvers.sediment.problem import SedimentProblem
from ecohydro_solvers.sediment.record import TOLERANCE, ChainState, FlowProblems, Record, Stretch


def advance(
    problem: SedimentProblem,
    flows: FlowProblems,
    record: Record,
    state: ChainState,
    steps: range,
    *,
    tolerance: float = TOLERANCE,
    progress: Callable[[float], None] | None = None,
) -> Stretch:
    """Move the bed through some steps of the record, such as a year's. It raises `SedimentError`.

    The same stretches from the same state give the same numbers, bit for bit. `tolerance` is the share of
    the depth by which the bed may move under a solved flow; the bed's steps and the spacing of the solved
    discharges follow from it. `progress` gets the share done.
    """
    raise NotImplementedError


def spin_up(
    problem: SedimentProblem,
    flows: FlowProblems,
    record: Record,
    state: ChainState,
    steps: range,
    *,
    tolerance: float = TOLERANCE,
    progress: Callable[[float], None] | None = None,
) -> ChainState:
    """Let the bed and its grading settle over some steps, without the works. Any scenario can start from it."""
    raise NotImplementedError
