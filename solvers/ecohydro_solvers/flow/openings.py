"""Where water enters and leaves: open boundaries and sources.

`settle` turns what is prescribed for a whole opening into a target for each of its pieces, and `add_openings`
turns the targets into fluxes. A piece of a boundary is half an outline edge; a piece of a source is a cell.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import int64

from ecohydro_solvers.arrays import Floats, Indices
from ecohydro_solvers.flow import layout as at
from ecohydro_solvers.flow.edge_states import at_depth, at_discharge, specific_force
from ecohydro_solvers.flow.friction import coefficient
from ecohydro_solvers.flow.layout import Graph
from ecohydro_solvers.flow.problem import GRAVITY
from ecohydro_solvers.flow.shore import wetness
from ecohydro_solvers.jit import bare_kernel, inlined

DISCHARGE, STAGE, RATING, NORMAL_DEPTH, FREE, OVERFALL, SOURCE = range(7)

# Columns of `Openings.pieces`: outward unit normal (for a source, its velocity or NaN) and length (area),
# then what the kernels fill in. TARGET is a level, or an inflow per length (area), and ENTERING is in m3/s.
NX, NY, SIZE, DEPTH, BED, NORMAL, TANGENTIAL, TARGET, ENTERING, PIECE_COLUMNS = range(10)
# Columns of `Openings.values`: what is prescribed, and the level of a supercritical inflow.
PRESCRIBED, JET_LEVEL = range(2)


class Openings(NamedTuple):
    """The open boundaries, then the sources."""

    kind: Indices
    first: Indices
    """Opening b has the pieces first[b] to first[b + 1]."""
    cells: Indices
    """Each piece's own cell, and the cell at the other end of its edge."""
    pieces: Floats
    values: Floats
    table_start: Indices
    """Opening b has two tables, 2 b and 2 b + 1, for its first two `values`: by time, or a rating curve."""
    tables: Floats
    """Shaped (2, point): the arguments and the values."""


@inlined
def _bisect(x: Floats, first: int, last: int, argument: float) -> int:
    """The start of the interval of x[first:last] that holds the argument."""
    low, high = int64(first), int64(last) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if x[middle] <= argument else (low, middle)
    return int(low)


@bare_kernel
def look_up(openings: Openings, table: int, argument: float) -> float:
    """A table's value, linear between its points and held beyond them."""
    x, y = openings.tables[0], openings.tables[1]
    first, last = openings.table_start[table], openings.table_start[table + 1]
    if argument <= x[first] or argument >= x[last - 1]:
        return y[first] if argument < x[last - 1] else y[last - 1]
    k = _bisect(x, first, last, argument)
    return y[k] + (y[k + 1] - y[k]) * (argument - x[k]) / (x[k + 1] - x[k])


@bare_kernel
def prescribe(openings: Openings, time: float) -> None:
    """Set each opening's prescribed values for a time."""
    for b in range(len(openings.kind)):
        openings.values[b, PRESCRIBED] = look_up(openings, 2 * b, time)
        openings.values[b, JET_LEVEL] = look_up(openings, 2 * b + 1, time)


@bare_kernel
def next_corner(openings: Openings, time: float) -> float:
    """The first time after this one at which a series has a point."""
    corner, times = np.inf, openings.tables[0]
    for table in range(2 * len(openings.kind)):
        first, last = openings.table_start[table], openings.table_start[table + 1]
        if openings.kind[table // 2] != RATING and last - first > 1 and time < times[last - 1]:
            corner = min(
                corner, times[_bisect(times, first, last, time) + 1] if time >= times[first] else times[first]
            )
    return corner


@bare_kernel
def sample(openings: Openings, water: Floats, shore: float) -> None:
    """The water inside each piece, a sixth of the way along its edge, which is exact for linear fields."""
    pieces, cells = openings.pieces, openings.cells
    for p in range(len(pieces)):
        i, j = cells[p, 0], cells[p, 1]
        share = wetness(water[i, at.DEPTH], water[j, at.DEPTH], shore) / 6.0
        depth = water[i, at.DEPTH] + share * (water[j, at.DEPTH] - water[i, at.DEPTH])
        u = water[i, at.U] + share * (water[j, at.U] - water[i, at.U])
        v = water[i, at.V] + share * (water[j, at.V] - water[i, at.V])
        pieces[p, DEPTH] = depth
        pieces[p, BED] = water[i, at.LEVEL] + share * (water[j, at.LEVEL] - water[i, at.LEVEL]) - depth
        pieces[p, NORMAL] = u * pieces[p, NX] + v * pieces[p, NY]
        pieces[p, TANGENTIAL] = v * pieces[p, NX] - u * pieces[p, NY]


@bare_kernel
def _excess(graph: Graph, openings: Openings, b: int, level: float) -> float:
    """A function that rises with a boundary's level and is zero at the level sought.

    That is the critical level of an inflow, or the level at which an outflow's own flux meets its rating
    curve or equals uniform flow.
    """
    kind, pieces, prescribed = openings.kind[b], openings.pieces, openings.values[b, PRESCRIBED]
    capacity = outflow = 0.0
    for p in range(openings.first[b], openings.first[b + 1]):
        i, outside = openings.cells[p, 0], max(level - pieces[p, BED], 0.0)
        froude_squared = 1.0
        if kind == NORMAL_DEPTH:
            friction = coefficient(graph.laws[i, 0], graph.ground[i, at.ROUGHNESS], outside)
            froude_squared = prescribed / (friction + 1e-12)
        capacity += pieces[p, SIZE] * outside * math.sqrt(GRAVITY * outside * froude_squared)
        if kind != DISCHARGE:
            depth, velocity = at_depth(pieces[p, DEPTH], pieces[p, NORMAL], outside)
            outflow += pieces[p, SIZE] * depth * velocity
    if kind == RATING:
        return level - look_up(openings, 2 * b, outflow)
    return capacity - (prescribed if kind == DISCHARGE else outflow)


@bare_kernel
def _level_sought(graph: Graph, openings: Openings, b: int, guess: float, stride: float) -> float:
    """The root of `_excess` to round-off: bracketed from a guess, then by the Illinois method."""
    near, at_near = guess, _excess(graph, openings, b, guess)
    stride = -stride if at_near > 0.0 else stride
    far, at_far = near, at_near
    for _ in range(20):
        if at_far * at_near <= 0.0:
            break
        near, at_near, far, stride = far, at_far, far + stride, 4.0 * stride
        at_far = _excess(graph, openings, b, far)
    for _ in range(60):
        if at_far == 0.0 or at_far == at_near or abs(far - near) < 1e-14 * (1.0 + abs(far)):
            break
        level = far - at_far * (far - near) / (at_far - at_near)
        value = _excess(graph, openings, b, level)
        near, at_near = (far, at_far) if value * at_far < 0.0 else (near, 0.5 * at_near)
        far, at_far = level, value
    return far


@inlined
def _mean_level(pieces: Floats, first: int, last: int) -> float:
    """The level along a boundary, weighted by wet area; its lowest bed if it is dry."""
    area, moment, lowest = 0.0, 0.0, np.inf
    for p in range(first, last):
        area += pieces[p, SIZE] * pieces[p, DEPTH]
        moment += pieces[p, SIZE] * pieces[p, DEPTH] * (pieces[p, BED] + pieces[p, DEPTH])
        lowest = min(lowest, pieces[p, BED])
    return moment / area if area > 0.0 else lowest


@bare_kernel
def _spread_discharge(graph: Graph, openings: Openings, b: int, level: float, shore: float) -> None:
    """Share a boundary's discharge as depth^1.5, under a jet's level or at least the critical one."""
    pieces, first, last = openings.pieces, openings.first[b], openings.first[b + 1]
    discharge, jet = openings.values[b, PRESCRIBED], openings.values[b, JET_LEVEL]
    if discharge > 0.0 and _excess(graph, openings, b, level) < 0.0:
        critical = _level_sought(graph, openings, b, level, shore)
        is_jet = jet < critical and _excess(graph, openings, b, jet) > -0.99 * discharge
        level = max(jet, level) if is_jet else critical
    total = 1e-100
    for p in range(first, last):
        depth = max(level - pieces[p, BED], 0.0)
        pieces[p, TARGET] = depth * math.sqrt(depth)
        total += pieces[p, SIZE] * pieces[p, TARGET]
    for p in range(first, last):
        pieces[p, TARGET] *= discharge / total


@inlined
def _spread_source(pieces: Floats, first: int, last: int, discharge: float, shore: float) -> None:
    """Share an inflow by area, and a withdrawal by the water that is there.

    A withdrawal fails gradually once even its deepest cell is shallower than the shore depth.
    """
    total, deepest = 1e-100, 0.0
    for p in range(first, last):
        pieces[p, TARGET] = 1.0 if discharge > 0.0 else pieces[p, DEPTH]
        total += pieces[p, SIZE] * pieces[p, TARGET]
        deepest = max(deepest, min(pieces[p, DEPTH] / shore, 1.0))
    if discharge < 0.0:
        discharge *= deepest * deepest * (3.0 - 2.0 * deepest)
    for p in range(first, last):
        pieces[p, TARGET] *= discharge / total


@bare_kernel
def settle(graph: Graph, openings: Openings, shore: float) -> None:
    """Set each piece's target, for the water last sampled."""
    pieces = openings.pieces
    for b in range(len(openings.kind)):
        kind, first, last = openings.kind[b], openings.first[b], openings.first[b + 1]
        if kind == SOURCE:
            _spread_source(pieces, first, last, openings.values[b, PRESCRIBED], shore)
        elif kind == DISCHARGE:
            _spread_discharge(graph, openings, b, _mean_level(pieces, first, last), shore)
        else:
            level = openings.values[b, PRESCRIBED] if kind == STAGE else -1e30
            if kind in (RATING, NORMAL_DEPTH):
                level = _level_sought(graph, openings, b, _mean_level(pieces, first, last), 0.1 * shore)
            for p in range(first, last):
                pieces[p, TARGET] = level


@inlined
def _boundary_flux(pieces: Floats, p: int, kind: int, jet_level: float) -> tuple[float, float, float, float]:
    """What leaves through a piece of a boundary, per length, in the columns of a residual."""
    inside, outward, target = pieces[p, DEPTH], pieces[p, NORMAL], pieces[p, TARGET]
    # Letting water out at its own speed feeds on any drawdown, even round-off, so a creep meets a wall.
    if kind == FREE and outward > 1e-3 * math.sqrt(GRAVITY * inside):
        depth, velocity = inside, outward
    elif kind in (DISCHARGE, FREE):
        inflow = target if kind == DISCHARGE else 0.0
        depth, velocity = at_discharge(inside, outward, inflow, jet_level - pieces[p, BED])
    else:
        depth, velocity = at_depth(inside, outward, max(target - pieces[p, BED], 0.0))
    mass = depth * velocity
    normal = specific_force(depth, velocity) - 0.5 * GRAVITY * inside * inside
    tangential = max(mass, 0.0) * pieces[p, TANGENTIAL]
    nx, ny = pieces[p, NX], pieces[p, NY]
    speed = abs(velocity) + math.sqrt(GRAVITY * depth)
    return mass, normal * nx - tangential * ny, normal * ny + tangential * nx, speed


@inlined
def _source_flux(
    pieces: Floats, p: int, u: float, v: float, shore: float
) -> tuple[float, float, float, float]:
    """What leaves a source's cell, per area."""
    inflow, depth = pieces[p, TARGET], pieces[p, DEPTH]
    if inflow > 0.0 and not math.isnan(pieces[p, NX]):
        u, v = pieces[p, NX], pieces[p, NY]
    return (
        -inflow,
        -inflow * u,
        -inflow * v,
        2.0 * abs(inflow) / (depth + shore if inflow > 0.0 else depth + 1e-30),
    )


@bare_kernel
def add_openings(openings: Openings, water: Floats, shore: float, residual: Floats) -> None:
    """Add what leaves through each piece to its cell."""
    pieces = openings.pieces
    for b in range(len(openings.kind)):
        kind = openings.kind[b]
        for p in range(openings.first[b], openings.first[b + 1]):
            i = openings.cells[p, 0]
            if kind == SOURCE:
                flux = _source_flux(pieces, p, water[i, at.U], water[i, at.V], shore)
            else:
                flux = _boundary_flux(pieces, p, kind, openings.values[b, JET_LEVEL])
            for column in range(4):
                residual[i, column] += pieces[p, SIZE] * flux[column]
            pieces[p, ENTERING] = -pieces[p, SIZE] * flux[at.MASS]


def by_opening(openings: Openings, by_piece: Floats) -> Floats:
    """The sum of a value over the pieces of each opening."""
    return np.add.reduceat(by_piece, openings.first[:-1].astype(np.int64))
