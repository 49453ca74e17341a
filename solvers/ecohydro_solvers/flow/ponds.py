"""Telling the river from ponds, whose water is left over from an earlier state."""

import numpy as np

from ecohydro_solvers.arrays import Bools, Floats, Ints
from ecohydro_solvers.flow import layout as at
from ecohydro_solvers.flow import openings as op
from ecohydro_solvers.flow.layout import Graph
from ecohydro_solvers.flow.patch import Patch
from ecohydro_solvers.flow.structures import SILL
from ecohydro_solvers.jit import bare_kernel


@bare_kernel
def _spread(
    graph: Graph,
    water: Floats,
    through: Floats,
    least: tuple[float, float],
    queue: Ints,
    filled: int,
    reached: Bools,
) -> None:
    ground, faces, visited = graph.ground, len(graph.ends) - len(graph.links), 0
    while visited < filled:
        i, visited = queue[visited], visited + 1
        for entry in range(graph.start[i], graph.start[i + 1]):
            j, face = graph.neighbour[entry], graph.side[entry] >> 1
            sill = max(ground[i, at.BED], ground[j, at.BED])
            if face >= faces:
                sill = max(sill, graph.links[face - faces, SILL])
            sent = -through[face] if graph.side[entry] & 1 else through[face]
            if not reached[j] and (water[i, at.LEVEL] - sill > least[0] or sent > least[1]):
                reached[j], queue[filled], filled = True, j, filled + 1


def river_cells(patch: Patch, water: Floats, least_depth: float, least_discharge: float) -> Bools:
    """The cells that water from an opening reaches, over sills of some depth or with some discharge.

    The patch must last have evaluated this state. In a closed basin all cells count.
    """
    openings = patch.openings
    pieces, kinds = openings.pieces, np.repeat(openings.kind, np.diff(openings.first))
    holds_level = np.isin(kinds, (op.STAGE, op.RATING)) & (pieces[:, op.TARGET] > pieces[:, op.BED])
    feeding = np.unique(openings.cells[holds_level | (pieces[:, op.ENTERING] > 0), 0])
    reached, queue = np.full(len(water), not len(feeding)), np.empty(len(water), np.int64)
    reached[feeding], queue[: len(feeding)] = True, feeding
    _spread(patch.graph, water, patch.through, (least_depth, least_discharge), queue, len(feeding), reached)
    return reached
