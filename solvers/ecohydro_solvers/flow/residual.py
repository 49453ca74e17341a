"""The shallow-water equations in space: what leaves each cell for a given state.

    area d(h)/dt   = -residual[MASS]
    area d(h u)/dt = -residual[MOMENTUM_X] - area (drag |u| + film drag) u

Both drivers call these kernels. Friction is kept apart, since the explicit driver takes it implicitly. The
interior is worked in three passes over ranges of cells or faces, none of which writes outside its range, so
threads can share a pass and the result does not depend on how many there are.
"""

import math

from numba import uint32

from ecohydro_solvers.arrays import Floats, Indices
from ecohydro_solvers.flow import layout as at
from ecohydro_solvers.flow.faces import face_fluxes
from ecohydro_solvers.flow.friction import coefficient
from ecohydro_solvers.flow.layout import Graph, Physics, Work
from ecohydro_solvers.flow.mixing import add_mixing, viscosities
from ecohydro_solvers.flow.openings import Openings, add_openings, sample, settle
from ecohydro_solvers.flow.problem import GRAVITY
from ecohydro_solvers.flow.shore import film_drag, wetness
from ecohydro_solvers.flow.structures import link_fluxes
from ecohydro_solvers.jit import bare_kernel, inlined

_DRY_PULL = 0.2


@bare_kernel
def cell_slopes(graph: Graph, water: Floats, shore: float, first: int, last: int, slopes: Floats) -> None:
    """Least-squares gradients of level and velocity, in which neighbours count by their wetness.

    They are exact for linear fields, also on the outline, and on stretched triangles around a bend they stay
    tame where Green-Gauss gradients do not. Dry neighbours pull them slightly towards zero.
    """
    start, neighbour, offset, ground = graph.start, graph.neighbour, graph.offset, graph.ground
    for cell in range(first, last):
        i = uint32(cell)
        xx = xy = yy = level_x = level_y = u_x = u_y = v_x = v_y = 0.0
        for entry in range(start[i], start[i + 1]):
            j, dx, dy = neighbour[entry], offset[entry, 0], offset[entry, 1]
            share = wetness(water[i, at.DEPTH], water[j, at.DEPTH], shore)
            x, y = share * dx, share * dy
            xx, xy, yy = xx + x * dx, xy + x * dy, yy + y * dy
            rise = water[j, at.LEVEL] - water[i, at.LEVEL]
            more_u, more_v = water[j, at.U] - water[i, at.U], water[j, at.V] - water[i, at.V]
            level_x, level_y = level_x + x * rise, level_y + y * rise
            u_x, u_y, v_x, v_y = u_x + x * more_u, u_y + y * more_u, v_x + x * more_v, v_y + y * more_v
        xx += _DRY_PULL * (ground[i, at.SPAN_XX] - xx)
        xy += _DRY_PULL * (ground[i, at.SPAN_XY] - xy)
        yy += _DRY_PULL * (ground[i, at.SPAN_YY] - yy)
        scale = 1.0 / (xx * yy - xy * xy + 1e-12 * (xx + yy) ** 2 + 1e-100)
        xx, xy, yy = scale * xx, scale * xy, scale * yy
        slopes[i, at.LEVEL_X], slopes[i, at.LEVEL_Y] = (
            yy * level_x - xy * level_y,
            xx * level_y - xy * level_x,
        )
        slopes[i, at.U_X], slopes[i, at.U_Y] = yy * u_x - xy * u_y, xx * u_y - xy * u_x
        slopes[i, at.V_X], slopes[i, at.V_Y] = yy * v_x - xy * v_y, xx * v_y - xy * v_x


@bare_kernel
def sum_fluxes(graph: Graph, flux: Floats, first: int, last: int, residual: Floats) -> None:
    """Add up what leaves each cell through its faces and links."""
    start, side = graph.start, graph.side
    for cell in range(first, last):
        i = uint32(cell)
        mass = along_x = along_y = rate = 0.0
        for entry in range(start[i], start[i + 1]):
            row = side[entry]
            mass, rate = mass + flux[row, at.MASS], rate + flux[row, at.RATE]
            along_x, along_y = along_x + flux[row, at.MOMENTUM_X], along_y + flux[row, at.MOMENTUM_Y]
        residual[i, at.MASS], residual[i, at.RATE] = mass, rate
        residual[i, at.MOMENTUM_X], residual[i, at.MOMENTUM_Y] = along_x, along_y


@bare_kernel
def add_outline(graph: Graph, water: Floats, shore: float, residual: Floats) -> None:
    """Add the pressure on the outline: of the surface's slope along it, and of water that runs into a wall.

    A cell's walls act along their mean normal, so that a curved bank does not brake the water beside it.
    """
    outline, normal, ground = graph.outline, graph.outline_normal, graph.ground
    for k in range(len(outline)):
        i, j = outline[k, 0], outline[k, 1]
        depth = water[i, at.DEPTH]
        share = wetness(depth, water[j, at.DEPTH], shore) / 6.0
        rise = share * (water[j, at.LEVEL] - water[i, at.LEVEL])
        pressure = GRAVITY * (depth + 0.5 * share * (water[j, at.DEPTH] - depth)) * rise
        wall_x, wall_y = ground[i, at.WALL_X], ground[i, at.WALL_Y]
        length, wave = math.sqrt(wall_x * wall_x + wall_y * wall_y), math.sqrt(GRAVITY * depth)
        towards = (water[i, at.U] * wall_x + water[i, at.V] * wall_y) / (length + 1e-100)
        # Half of the wall's reaction, since each cell has two halves of edges.
        reaction = 0.5 * depth * towards * (wave + max(towards, 0.0))
        residual[i, at.MOMENTUM_X] += pressure * normal[k, 0] + reaction * wall_x
        residual[i, at.MOMENTUM_Y] += pressure * normal[k, 1] + reaction * wall_y
        residual[i, at.RATE] += 0.5 * length * (wave + abs(towards))


@bare_kernel
def add_coriolis(graph: Graph, water: Floats, parameter: float, residual: Floats) -> None:
    """Add the Coriolis force, for a parameter in 1/s."""
    for i in range(len(water)):
        turning = parameter * graph.ground[i, at.AREA] * water[i, at.DEPTH]
        residual[i, at.MOMENTUM_X] -= turning * water[i, at.V]
        residual[i, at.MOMENTUM_Y] += turning * water[i, at.U]


@inlined
def drag(ground: Floats, laws: Indices, i: int, depth: float) -> float:
    """The c_f of a cell's bed, plus that of its walls in the ratio of their wet area to the bed's."""
    total = coefficient(laws[i, 0], ground[i, at.ROUGHNESS], depth)
    if ground[i, at.WALL_LENGTH] > 0.0:
        wall = coefficient(laws[i, 1], ground[i, at.WALL_ROUGHNESS], depth)
        total += wall * depth * ground[i, at.WALL_LENGTH] / ground[i, at.AREA]
    return total


@bare_kernel
def add_friction(graph: Graph, water: Floats, shore: float, residual: Floats) -> None:
    """Add friction to a residual, which is then zero in a steady state."""
    ground, laws = graph.ground, graph.laws
    for i in range(len(water)):
        depth, u, v = water[i, at.DEPTH], water[i, at.U], water[i, at.V]
        resistance = drag(ground, laws, i, depth) * math.sqrt(u * u + v * v) + film_drag(depth, shore)
        residual[i, at.MOMENTUM_X] += ground[i, at.AREA] * resistance * u
        residual[i, at.MOMENTUM_Y] += ground[i, at.AREA] * resistance * v


def evaluate(graph: Graph, openings: Openings, physics: Physics, water: Floats, work: Work) -> None:
    """Fill in `work` for a state, on one thread. The explicit driver makes the same passes on several."""
    cells, faces, shore = len(water), len(graph.ends) - len(graph.links), physics.shore
    cell_slopes(graph, water, shore, 0, cells, work.slopes)
    face_fluxes(graph, water, work.slopes, shore, 0, faces, work.flux)
    if physics.closure != at.INVISCID:
        viscosities(graph, physics, water, work, 0, cells)
        add_mixing(graph, physics, water, work, 0, faces)
    if len(graph.links):
        link_fluxes(graph, water, shore, work.flux)
    sum_fluxes(graph, work.flux, 0, cells, work.residual)
    add_outline(graph, water, shore, work.residual)
    if physics.coriolis:
        add_coriolis(graph, water, physics.coriolis, work.residual)
    sample(openings, water, shore)
    settle(graph, openings, shore)
    add_openings(openings, water, shore, work.residual)
