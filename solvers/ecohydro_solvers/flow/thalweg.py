"""The lowest paths through a reach, and the levels at which water spreads from them."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ecohydro_solvers.arrays import Floats, Ints
from ecohydro_solvers.flow import layout as at
from ecohydro_solvers.flow.domain import Domain
from ecohydro_solvers.flow.layout import Graph
from ecohydro_solvers.flow.problem import FlowError
from ecohydro_solvers.flow.structures import SILL
from ecohydro_solvers.jit import bare_kernel


@bare_kernel
def _flood(graph: Graph, barrier: Floats, level: Floats) -> None:
    """Lower each level to the least at which water reaches the cell, sweeping up and down the reach."""
    changed, count = True, len(level)
    while changed:
        changed = False
        for visit in range(2 * count):
            i = count - 1 - visit if visit < count else visit - count
            for entry in range(graph.start[i], graph.start[i + 1]):
                reached = max(level[graph.neighbour[entry]], barrier[i])
                if reached < level[i]:
                    level[i], changed = reached, True


def flood_levels(graph: Graph, barrier: Floats, origins: Ints) -> Floats:
    """For each cell, the highest barrier on the lowest path to any of the origins."""
    level = np.full(len(barrier), np.inf)
    level[origins] = barrier[origins]
    _flood(graph, np.ascontiguousarray(barrier), level)
    return level


@dataclass(frozen=True, eq=False)
class Thalweg:
    """The lowest paths from the inflows to the outflows. The arrays are by cell."""

    branches: list[Ints]
    """Cells from downstream to upstream. Each branch starts at an outflow or on an earlier branch."""
    discharge: Floats
    """Zero off the branches."""
    distance: Floats
    """Along the path to the outflow."""
    sill: Floats
    """The level at which still water would spill downstream."""
    nearest: Ints
    """The nearest cell on a branch, or the cell itself if it has no way to one."""


def trace(domain: Domain, inflows: list[tuple[Ints, float]], outlets: Ints) -> Thalweg:
    """Follow the steepest descent from each inflow's cells, and the shortest way across each pool."""
    graph, count = domain.graph, len(domain.nodes)
    barrier = graph.ground[:, at.BED].copy()
    np.maximum.at(barrier, graph.ends[len(graph.ends) - len(graph.links) :, 0], graph.links[:, SILL])
    sill = flood_levels(graph, barrier, outlets)
    start, other = graph.start.astype(np.int32), graph.neighbour.astype(np.int32)
    cell, lengths = (
        np.repeat(np.arange(count, dtype=np.int32), np.diff(start)),
        np.hypot(*graph.offset.T) + 1e-6,
    )
    down = sill[other] <= np.minimum.reduceat(sill[other], start[:-1])[cell]
    uphill = csr_array((lengths[down], (other[down], cell[down])), shape=(count, count))
    distance, next_down, _ = dijkstra(uphill, indices=outlets, min_only=True, return_predecessors=True)
    branches, discharge = [], np.zeros(count)
    for cells, flow in sorted(inflows, key=lambda inflow: -inflow[1]):
        path = [int(cells[np.lexsort((barrier[cells], sill[cells]))[0]])]
        if np.isinf(distance[path[0]]):
            raise FlowError("no path leads from this inflow to an outflow", int(domain.nodes[path[0]]))
        while next_down[path[-1]] >= 0:
            path.append(int(next_down[path[-1]]))
        if new := np.count_nonzero(discharge[path] == 0):
            branches.append(np.array(path[: new + 1][::-1]))
        discharge[path] += flow
    every = csr_array((lengths, other, start), shape=(count, count))
    nearest = dijkstra(every, indices=np.flatnonzero(discharge), min_only=True, return_predecessors=True)[2]
    return Thalweg(branches, discharge, distance, sill, np.where(nearest >= 0, nearest, np.arange(count)))
