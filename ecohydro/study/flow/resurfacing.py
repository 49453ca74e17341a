"""A chain's states on the newest bed that is known.

A flow is kept until the bed has moved enough to change it, which can take years at low water. Its grains may
change for the fish well before that. So each month an older flow is laid over the latest bed and surface.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecohydro.core.states import State
from ecohydro.hydraulics.snapshots import BED_CHANGE
from ecohydro.hydrology.records import Times
from ecohydro_solvers.arrays import Floats, Ints

Rows = Callable[[], Floats]
"""Reads a stored state, shaped (row, node)."""


@dataclass(frozen=True, eq=False)
class Resurfaced(Sequence[State]):
    """States that each take their water from one stored state and their bed from another."""

    stored: Sequence[Rows]
    pairs: Ints
    """Indices into `stored`, shaped (state, 2): the bed's, and the water's."""
    state_of: Callable[[Floats], State]

    def __len__(self) -> int:
        return len(self.pairs)

    def __getitem__(self, index: Any) -> Any:
        bed, water = self.pairs[index]
        rows = self.stored[water]()
        if bed != water:
            rows[BED_CHANGE:] = self.stored[bed]()[BED_CHANGE:]
        return self.state_of(rows)


def on_newest_beds(between: Ints, known: Times, renewed: Times) -> tuple[Ints, Ints]:
    """The distinct pairs of bed and water, oldest first, and `between` as indices into them.

    `known` is the time of each stored state, and `renewed` by step the time at which its bed was last looked
    up. Of two states of one time, the one that is listed first is the newer.
    """
    order = np.lexsort((-np.arange(len(known)), known))
    rank = np.argsort(order)
    newest = np.searchsorted(known[order], renewed, side="right") - 1
    beds = np.where(known[between] >= known[order[newest]][:, None], rank[between], newest[:, None])
    beds = np.where(newest[:, None] < 0, rank[between], beds)
    codes, index = np.unique(beds * len(known) + between, return_inverse=True)
    return np.column_stack([order[codes // len(known)], codes % len(known)]), index.reshape(between.shape)
