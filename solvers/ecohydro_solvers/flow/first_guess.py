"""A first state from nothing: a one-dimensional backwater curve along the thalweg, spread sideways."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ecohydro_solvers.arrays import Floats, Ints
from ecohydro_solvers.flow import layout as at
from ecohydro_solvers.flow import openings as op
from ecohydro_solvers.flow.domain import Domain
from ecohydro_solvers.flow.friction import coefficients
from ecohydro_solvers.flow.layout import Graph
from ecohydro_solvers.flow.problem import GRAVITY, FlowError
from ecohydro_solvers.flow.structures import SILL
from ecohydro_solvers.jit import bare_kernel

_SECTION_NODES = 8


@bare_kernel
def _flood(graph: Graph, barrier: Floats, level: Floats) -> None:
    """Lower each level to the least at which water reaches the cell from one whose level is given."""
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
    _flood(graph, barrier, level)
    return level


@dataclass(frozen=True, eq=False)
class _Thalweg:
    """The lowest paths from the inflows to the outflows."""

    branches: list[Ints]
    """Cells from downstream to upstream. Each starts at an outflow or on an earlier branch."""
    discharge: Floats
    distance: Floats
    """By cell, along the path to its outflow."""
    sill: Floats
    """By cell, the level at which still water would spill downstream."""
    nearest: Ints
    """By cell, the nearest cell on a branch, or a negative number."""


def _cells_of(domain: Domain, b: int) -> Ints:
    openings = domain.openings
    return openings.cells[openings.first[b] : openings.first[b + 1], 0].astype(np.int64)


def _roles(domain: Domain) -> tuple[dict[int, float], list[int]]:
    """The discharge of each opening that feeds the reach, and the openings that set its level."""
    kind, value = domain.openings.kind, domain.openings.values[:, op.PRESCRIBED]
    given = np.isin(kind, (op.DISCHARGE, op.SOURCE))
    inflows = {int(b): float(value[b]) for b in np.flatnonzero(given & (value > 0))}
    outflows = np.flatnonzero(~given).tolist()
    stages = [b for b in outflows if kind[b] == op.STAGE]
    if not inflows and stages and len(outflows) > 1:
        top = max(stages, key=lambda b: value[b])
        if any(kind[b] != op.STAGE or value[b] < value[top] for b in outflows):
            depth = np.maximum(value[top] - domain.graph.ground[_cells_of(domain, top), at.BED], 0.0)
            widths = domain.openings.pieces[
                domain.openings.first[top] : domain.openings.first[top + 1], op.SIZE
            ]
            inflows[top] = 0.2 * float(np.sum(widths * np.sqrt(GRAVITY * depth**3)))
            outflows.remove(top)
    return inflows, outflows


def _trace(domain: Domain, inflows: dict[int, float], outlets: Ints, x: Floats, y: Floats) -> _Thalweg:
    graph, count = domain.graph, len(x)
    barrier = graph.ground[:, at.BED].copy()
    np.maximum.at(barrier, graph.ends[len(graph.ends) - len(graph.links) :, 0], graph.links[:, SILL])
    sill = flood_levels(graph, barrier, outlets)
    cell, other = (
        np.repeat(np.arange(count, dtype=np.int32), np.diff(graph.start)),
        graph.neighbour.astype(np.int32),
    )
    lengths = np.hypot(x[cell] - x[other], y[cell] - y[other]) + 1e-9
    lowest = np.minimum.reduceat(sill[other], graph.start[:-1].astype(np.int64))
    down = sill[other] <= lowest[cell]
    uphill = csr_array((lengths[down], (other[down], cell[down])), shape=(count, count))
    spills = outlets[sill[outlets] <= barrier[outlets]]
    distance, next_down, _ = dijkstra(uphill, indices=spills, min_only=True, return_predecessors=True)
    branches, discharge = [], np.zeros(count)
    for b, flow in sorted(inflows.items(), key=lambda item: -item[1]):
        cells = _cells_of(domain, b)
        path = [int(cells[np.lexsort((barrier[cells], sill[cells]))[0]])]
        if np.isinf(distance[path[0]]):
            raise FlowError("no path leads from this inflow to an outflow", int(domain.nodes[path[0]]))
        while next_down[path[-1]] >= 0:
            path.append(int(next_down[path[-1]]))
        branches.append(np.array(path[: np.count_nonzero(discharge[path] == 0) + 1][::-1]))
        discharge[path] += flow
    every = csr_array((lengths, other, graph.start.astype(np.int32)), shape=(count, count))
    nearest = dijkstra(every, indices=np.flatnonzero(discharge), min_only=True, return_predecessors=True)[2]
    return _Thalweg(branches, discharge, distance, sill, nearest.astype(np.int64))


def _mouth_level(domain: Domain, outflows: list[int], cell: int, discharge: float) -> float:
    """The level that the outflow at a cell sets."""
    b = next(b for b in outflows if cell in _cells_of(domain, b))
    openings, cells = domain.openings, _cells_of(domain, b)
    kind, value = openings.kind[b], openings.values[b, op.PRESCRIBED]
    if kind == op.NORMAL_DEPTH:
        bed, widths = (
            domain.graph.ground[cells, at.BED],
            openings.pieces[openings.first[b] : openings.first[b + 1], op.SIZE],
        )
        levels = bed.min() + _trial_depths(domain)
        return float(
            np.interp(
                discharge, _conveyance(domain, cells, levels[:, None] - bed) @ widths * value**0.5, levels
            )
        )
    return float(
        op.look_up(openings, 2 * b, discharge)
        if kind == op.RATING
        else value
        if kind == op.STAGE
        else -np.inf
    )


def _trial_depths(domain: Domain) -> Floats:
    return np.geomspace(0.1 * domain.physics.shore, 100.0, 40)


def _conveyance(domain: Domain, cells: Ints, depth: Floats) -> Floats:
    """Discharge per width on a slope of one, for depths shaped (..., cell)."""
    depth = np.maximum(depth, 0.0)
    every = np.broadcast_to(cells, depth.shape).ravel()
    friction = coefficients(
        domain.graph.laws[every, 0], domain.graph.ground[every, at.ROUGHNESS], depth.ravel()
    )
    return depth * np.sqrt(GRAVITY * depth / np.maximum(friction.reshape(depth.shape), 1e-5))


def _section_level(
    domain: Domain,
    cells: Ints,
    bed: Floats,
    rim: Floats,
    length: float,
    fall: tuple[float, float],
    discharge: float,
) -> float:
    """The height over a section's sill that carries a discharge, at least critical.

    `bed` and `rim`, the height at which a cell joins the channel, are over the sill too. `fall` is the height
    of the water downstream and the distance to it.
    """
    widths, (downstream, distance) = domain.graph.ground[cells, at.AREA] / length, fall
    low, high = 0.1 * domain.physics.shore, max(downstream, 0.0) + 100.0
    for _ in range(3):
        heights = np.geomspace(low, high, 7)
        depth = np.where(rim < heights[:, None], heights[:, None] - bed, 0.0).clip(0.0)
        conveyance = (_conveyance(domain, cells, depth) * widths).sum(axis=1) + 1e-30
        critical = (depth * np.sqrt(GRAVITY * depth) * widths).sum(axis=1)
        spare = heights - downstream - distance * (discharge / conveyance) ** 2
        k = int(np.clip(np.count_nonzero((spare < 0) | (critical < discharge)), 1, len(heights) - 1))
        low, high = heights[k - 1], heights[k]
    by_friction = np.interp(0.0, spare[k - 1 : k + 1], [low, high])
    return float(max(by_friction, np.interp(discharge, critical[k - 1 : k + 1], [low, high])))


def _backwater(domain: Domain, thalweg: _Thalweg, outflows: list[int], x: Floats, y: Floats) -> Floats:
    """Water by cell, section by section from each branch's mouth."""
    bed, distance, nearest = domain.graph.ground[:, at.BED], thalweg.distance, thalweg.nearest
    floor, section, level = np.full(len(bed), np.nan), np.full(len(bed), -1), np.full(len(bed), np.nan)
    cuts = []
    for branch in thalweg.branches[::-1]:
        parts = np.array_split(branch, max(1, len(branch) // _SECTION_NODES))
        for part in parts:
            section[part] = part[-1]
        floor[branch] = np.convolve(
            np.pad(thalweg.sill[branch], 4, "reflect", reflect_type="odd"), np.ones(9) / 9, "valid"
        )
        cuts.insert(0, parts)
    above = np.where(nearest >= 0, bed - floor[nearest.clip(0)], np.inf)
    rim = flood_levels(domain.graph, above, np.flatnonzero(thalweg.discharge))
    owner = np.where(nearest >= 0, section[nearest.clip(0)], -1)
    by_section = np.argsort(owner, kind="stable")
    sorted_owner = owner[by_section]
    heading = np.zeros((len(bed), 2))
    sections = []
    for branch, parts in zip(thalweg.branches, cuts, strict=True):
        mouth = branch[0]
        known = level[mouth]
        if np.isnan(known):
            known = _mouth_level(domain, outflows, mouth, thalweg.discharge[mouth])
        stations, levels = [distance[mouth]], [max(known, thalweg.sill[mouth])]
        for part, previous in zip(parts, [branch[:1], *parts], strict=False):
            cells = by_section[slice(*np.searchsorted(sorted_owner, [part[-1], part[-1] + 1]))]
            way = np.array([x[previous[-1]] - x[part[-1]], y[previous[-1]] - y[part[-1]]])
            length = max(float(np.hypot(*way)), float(np.sqrt(domain.graph.ground[part[-1], at.AREA])))
            along = length / max(distance[part[-1]] - distance[previous[-1]], length)
            station, base, flow = distance[part].mean(), floor[part].mean(), thalweg.discharge[part[-1]]
            fall = (levels[-1] - base, along * (station - stations[-1]))
            levels.append(base + _section_level(domain, cells, above[cells], rim[cells], length, fall, flow))
            stations.append(station)
            heading[cells] = way / length
            sections.append((cells, length, flow))
        heights = np.array(levels) - np.interp(stations, distance[branch], floor[branch])
        heights[0] = max(heights[0], 0.5 * heights[1])
        smooth = np.interp(
            distance[branch], stations, heights + np.interp(stations, distance[branch], floor[branch])
        )
        smooth += (
            np.maximum(floor[branch] - np.interp(stations[-1], distance[branch], floor[branch]), 0)
            * (distance[branch] > stations[-1])
            * min(
                1.0,
                (levels[-1] - levels[-2]) / max(levels[-1] - levels[-2] - heights[-1] + heights[-2], 1e-9),
            )
        )
        level[branch] = np.maximum(
            smooth,
            thalweg.sill[branch] + 0.3 * (smooth - floor[branch]).clip(0.0) + 0.1 * domain.physics.shore,
        )
    surface = np.where(nearest >= 0, level[nearest.clip(0)], -np.inf)
    joined = flood_levels(domain.graph, bed - surface, np.flatnonzero(thalweg.discharge)) < 0
    depth = np.where(joined, surface - bed, 0.0)
    velocity = np.zeros((len(bed), 2))
    for cells, length, flow in sections:
        conveyance = _conveyance(domain, cells, depth[cells])
        total = np.sum(conveyance * domain.graph.ground[cells, at.AREA]) / length + 1e-30
        speed = np.minimum(
            flow / total * conveyance / (depth[cells] + 1e-30), 2 * np.sqrt(GRAVITY * depth[cells])
        )
        velocity[cells] = speed[:, None] * heading[cells]
    return np.column_stack([depth, velocity, bed + depth])


def _lake(domain: Domain, outflows: list[int]) -> Floats:
    """Still water behind each boundary that holds a level."""
    bed = domain.graph.ground[:, at.BED]
    depth = np.zeros(len(bed))
    for b in outflows:
        cells = _cells_of(domain, b)
        level = _mouth_level(domain, [b], cells[0], 0.0)
        if domain.openings.kind[b] in (op.STAGE, op.RATING):
            depth = np.maximum(
                depth, np.where(flood_levels(domain.graph, bed, cells) < level, level - bed, 0.0)
            )
    return np.column_stack([depth, np.zeros((len(bed), 2)), bed + depth])


def first_guess(domain: Domain) -> Floats:
    """Water by cell, near enough to the steady state for Newton's method to take over."""
    inflows, outflows = _roles(domain)
    if not outflows:
        raise FlowError("no boundary sets the water level, so the steady state is not determined")
    if not any(flow > 0 for flow in inflows.values()):
        return _lake(domain, outflows)
    x, y = domain.problem.cells.x[domain.nodes], domain.problem.cells.y[domain.nodes]
    outlets = np.unique(np.concatenate([_cells_of(domain, b) for b in outflows]))
    bed = domain.graph.ground[:, at.BED]
    lowest = [cells[bed[cells] <= bed[cells].min()] for cells in (_cells_of(domain, b) for b in outflows)]
    return _backwater(domain, _trace(domain, inflows, outlets, x, y), outflows, x, y)
