"""Solved states as compact arrays: single precision, and only the nodes that are wet or have moved."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ecohydro_solvers.arrays import Floats
from ecohydro_solvers.flow.problem import FlowState
from ecohydro_solvers.sediment.problem import SedimentProblem
from ecohydro_solvers.sediment.state import BedState

Arrays = dict[str, NDArray]
STATES, NODES = "states", "nodes"
"""The states are shaped (state, row, node among these)."""
DEPTH, U, V, SHEAR_STRESS, BED_CHANGE, FRACTIONS = range(6)
"""Rows. On a moving bed, changes of the fractions fill those from the last on."""
WET_DEPTH_M = 0.01
_UNCHANGED = 1e-7


@dataclass
class Snapshots:
    """Collects states. A moving bed is kept as its change from the first, which single precision suits."""

    bed: Floats | None = None
    fractions: Floats | None = None
    _states: list[NDArray[np.float32]] = field(default_factory=list)

    def add(
        self,
        water: FlowState,
        shear_stress: Floats,
        bed: Floats | None = None,
        fractions: Floats | None = None,
    ) -> None:
        """Keep a state."""
        rows = [water.depth, water.u, water.v, np.where(water.depth > 0, shear_stress, 0.0)]
        if self.bed is not None and self.fractions is not None and bed is not None and fractions is not None:
            change = fractions - self.fractions
            rows += [bed - self.bed, *np.where(abs(change).max(axis=1) > _UNCHANGED, change.T, 0.0)]
        self._states.append(np.array(rows, dtype=np.float32))

    def arrays(self) -> Arrays:
        """All that were added, which are then let go."""
        states, self._states = self._states, []
        if not states:
            return {STATES: np.zeros((0, 0, 0), np.float32), NODES: np.zeros(0, np.int64)}
        nodes = np.flatnonzero(np.any([state.any(axis=0) for state in states], axis=0))
        return {STATES: np.array([state[:, nodes] for state in states]), NODES: nodes}


def bed_arrays(problem: SedimentProblem, state: BedState) -> Arrays:
    """The exact bed and balance at the end of a piece."""
    balance = state.balance(problem)
    volumes = [balance.entered, balance.left, balance.added, balance.removed, balance.stored, balance.moved]
    return {"bed": state.bed, "fractions": state.fractions, "volumes": np.array(volumes)}


def prefixed(prefix: str, arrays: Mapping[str, NDArray]) -> Arrays:
    """Arrays as a group."""
    return {f"{prefix}.{name}": np.asarray(values) for name, values in arrays.items()}


def group(prefix: str, arrays: Mapping[str, NDArray]) -> Arrays:
    """The inverse of `prefixed`, in the order of the names."""
    return {name[len(prefix) + 1 :]: arrays[name] for name in sorted(arrays) if name.startswith(f"{prefix}.")}


def packed_text(lines: tuple[str, ...]) -> NDArray[np.uint8]:
    """Sentences as an array."""
    return np.frombuffer("\n".join(lines).encode(), dtype=np.uint8)


def unpacked_text(packed: NDArray) -> tuple[str, ...]:
    """The inverse of `packed_text`."""
    return tuple(packed.tobytes().decode().splitlines())
