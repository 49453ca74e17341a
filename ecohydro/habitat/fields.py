"""The wet cells of a state, and their checked values."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ecohydro.core.errors import bad_input
from ecohydro.core.states import DEPTH, GRAIN_FRACTIONS, SPEED, VELOCITY_X, VELOCITY_Y, State
from ecohydro_solvers.arrays import Floats

SUBGRID_BED = "subgrid_bed_m"
"""Where the terrain is known, bed levels that each stand for an equal share of a cell: (cell, level)."""


def speed_of(state: State) -> Floats:
    """The speed in every cell, unchecked."""
    fields = state.fields
    return fields[SPEED] if SPEED in fields else np.hypot(fields[VELOCITY_X], fields[VELOCITY_Y])


@dataclass(frozen=True, eq=False)
class WetCells:
    """The part of a state that fish can use. Dry cells may hold anything, NaN included, but for depth."""

    state: State
    wet: NDArray[np.bool_]

    @classmethod
    def of(cls, state: State, wet_depth_m: float) -> Self:
        """The cells that are deeper than `wet_depth_m`."""
        return cls(state, _finite(DEPTH, state.fields[DEPTH]) > wet_depth_m)

    def field(self, name: str) -> Floats:
        """A field's values in the wet cells. Speed may come from the velocity's components."""
        if name == SPEED and name not in self.state.fields:
            return np.hypot(self.field(VELOCITY_X), self.field(VELOCITY_Y))
        return _finite(name, np.asarray(self.state.fields[name][self.wet], dtype=float))

    def fractions(self) -> Floats:
        """The bed's grading in the wet cells, shaped (cell, size), with rows that sum to one."""
        fractions = self.field(GRAIN_FRACTIONS).clip(min=0)
        total = fractions.sum(axis=1, keepdims=True)
        if (total == 0).any():
            raise bad_input(
                f"The bed's fractions are all zero in {(total == 0).sum()} wet cells",
                "Give a grading for every cell",
            )
        return fractions / total

    def spread(self, values: Floats) -> Floats:
        """Values of the wet cells as values of all cells, 0 where dry."""
        everywhere = np.zeros(self.wet.shape)
        everywhere[self.wet] = values
        return everywhere


def _finite(name: str, values: Floats) -> Floats:
    if count := np.count_nonzero(~np.isfinite(values)):
        raise bad_input(
            f"{count} values of {name} are not numbers, so habitat cannot be scored",
            "Give every cell a depth (0 where dry) and every wet cell a value",
        )
    return values
