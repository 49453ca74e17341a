"""The driver for a flood: the bed moves with the explicit flow."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from ecohydro_solvers.arrays import Floats
from ecohydro_solvers.flow.problem import FlowProblem, FlowState, Frame
from ecohydro_solvers.sediment.problem import SedimentProblem
from ecohydro_solvers.sediment.state import BedState


@dataclass(frozen=True, eq=False)
class BedFrame:
    """The flow and the bed at one time. They are all that a restart needs."""

    flow: Frame
    bed: BedState
    bedload: Floats
    """m2/s of solids along the flow, shaped (node, class)."""
    concentration: Floats
    """In suspension, by volume, shaped (node, class)."""
    shear_stress: Floats
    """Pa."""


def march(
    problem: SedimentProblem,
    flow: FlowProblem,
    water: FlowState,
    times: Sequence[float] | Floats,
    *,
    bed: BedState | None = None,
    morphological_factor: float = 1.0,
    progress: Callable[[float], None] | None = None,
) -> Iterator[BedFrame]:
    """The flow and the bed at each of some rising times, of which the first is the start's.

    `bed` is by default the problem's layers under the flow's bed. Each second of flow moves the bed, and
    feeds it, as `morphological_factor` seconds would; all times stay the flow's. `progress` gets the share
    done. It raises `SedimentError` or `FlowError`.
    """
    raise NotImplementedError
