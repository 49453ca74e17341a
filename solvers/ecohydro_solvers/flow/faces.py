"""Fluxes through the faces between cells: second order, and exact for still water.

Along each mesh edge the level and the velocity are extended to the face with limited slopes, and the bed is
linear. The hydrostatic reconstruction of Chen and Noelle (2017) gives the depths that meet there, and the HLL
solver their flux. Pressure is counted as its excess over the cell's own, so a plain wall adds nothing.

Faces are worked in blocks. A block is one flat array with a row for each quantity, at offsets that the
compiler knows, which lets it turn `limit` and `solve` into vector instructions.
"""

import math

import numpy as np
from numba import uint32, uint64

from ecohydro_solvers.arrays import Floats
from ecohydro_solvers.flow import layout as at
from ecohydro_solvers.flow.layout import Graph
from ecohydro_solvers.flow.problem import GRAVITY
from ecohydro_solvers.flow.shore import fade, wetness
from ecohydro_solvers.jit import bare_kernel, inlined, kernel

BLOCK = 64
# A quantity of the left cell is at its row, and of the right cell RIGHT further on. A step is the change from
# the node towards the face. PUSH is the force along the normal that only that side feels.
DEPTH, U, V, LEVEL, LEVEL_STEP, U_STEP, V_STEP, PUSH, RIGHT = range(0, 9 * BLOCK, BLOCK)
NX, NY, MASS, MOMENTUM_X, MOMENTUM_Y, SPEED, BLOCK_SIZE = range(2 * RIGHT, 2 * RIGHT + 7 * BLOCK, BLOCK)


@bare_kernel
def load(graph: Graph, water: Floats, slopes: Floats, first: int, count: int, block: Floats) -> None:
    """Copy both cells of some faces into a block. Each step is the cell's gradient times the whole edge."""
    ends, shape = graph.ends, graph.shape
    for lane in range(count):
        face, k = uint64(first + lane), uint32(lane)
        block[NX + k], block[NY + k] = shape[face, at.NX], shape[face, at.NY]
        for side in range(2):
            i, row = ends[face, side], side * RIGHT + k
            dx, dy = (1 - 2 * side) * shape[face, at.DX], (1 - 2 * side) * shape[face, at.DY]
            block[DEPTH + row], block[LEVEL + row] = water[i, at.DEPTH], water[i, at.LEVEL]
            block[U + row], block[V + row] = water[i, at.U], water[i, at.V]
            block[LEVEL_STEP + row] = slopes[i, at.LEVEL_X] * dx + slopes[i, at.LEVEL_Y] * dy
            block[U_STEP + row] = slopes[i, at.U_X] * dx + slopes[i, at.U_Y] * dy
            block[V_STEP + row] = slopes[i, at.V_X] * dx + slopes[i, at.V_Y] * dy


@inlined
def _van_albada(ahead: float, by_gradient: float, small: float) -> float:
    """The change to mid-edge, from the change over the edge and its upwind twin (van Albada et al. 1982).

    Where the two agree it is the third-order upwind blend. Changes well below sqrt(small) pass unlimited.
    """
    behind = 2.0 * by_gradient - ahead
    smooth = 2.0 * (ahead * behind + small) / (ahead * ahead + behind * behind + 2.0 * small)
    return 0.25 * smooth * (ahead + behind + smooth * (ahead - behind) / 3.0)


@inlined
def _limit_row(block: Floats, value: int, step: int, small: float) -> None:
    for k in range(BLOCK):
        ahead = block[value + RIGHT + k] - block[value + k]
        block[step + k] = _van_albada(ahead, block[step + k], small)
        block[step + RIGHT + k] = _van_albada(-ahead, block[step + RIGHT + k], small)


@bare_kernel
def limit(block: Floats, shore: float) -> None:
    """Turn a block's steps into limited steps to the face."""
    _limit_row(block, LEVEL, LEVEL_STEP, (0.2 * shore) ** 2)
    _limit_row(block, U, U_STEP, 0.02 * GRAVITY * shore)
    _limit_row(block, V, V_STEP, 0.02 * GRAVITY * shore)


@inlined
def _hll(
    h_l: float, un_l: float, ut_l: float, h_r: float, un_r: float, ut_r: float
) -> tuple[float, float, float, float]:
    """Flux of water (m2/s), of normal and tangential momentum (m3/s2), and the fastest wave (m/s).

    Harten, Lax and van Leer (1983), with the tangential velocity upwinded by a smoothed absolute value.
    """
    c_l, c_r = math.sqrt(GRAVITY * h_l), math.sqrt(GRAVITY * h_r)
    back, forth = min(min(un_l - c_l, un_r - c_r), 0.0), max(max(un_l + c_l, un_r + c_r), 0.0)
    spread = 1.0 / (forth - back + 1e-30)
    q_l, q_r = h_l * un_l, h_r * un_r
    mass = (forth * q_l - back * q_r + back * forth * (h_r - h_l)) * spread
    force_l, force_r = q_l * un_l + 0.5 * GRAVITY * h_l * h_l, q_r * un_r + 0.5 * GRAVITY * h_r * h_r
    normal = (forth * force_l - back * force_r + back * forth * (q_r - q_l)) * spread
    upwind = math.sqrt(mass * mass + 1e-4 * GRAVITY * min(h_l, h_r) ** 3)
    return mass, normal, 0.5 * (mass * (ut_l + ut_r) - upwind * (ut_r - ut_l)), max(forth, -back)


@inlined
def _face_depth(depth: float, change: float) -> float:
    return depth + min(max(change, -0.75 * depth), 2.0 * depth)


@inlined
def _push(depth: float, rise: float, face_depth: float, met_depth: float, step: float) -> float:
    """The force of the surface's rise from node to face and of the bed's step there, less own pressure."""
    inside = (depth + face_depth) * rise
    return 0.5 * GRAVITY * (inside + (face_depth + met_depth) * step - face_depth * face_depth)


@bare_kernel
def solve(block: Floats, shore: float) -> None:
    """Fill in a block's fluxes, per unit length of face."""
    for k in range(BLOCK):
        r = k + RIGHT
        depth_l, depth_r = block[DEPTH + k], block[DEPTH + r]
        share = fade(depth_l, depth_r, shore)
        half_bed = 0.5 * ((block[LEVEL + r] - block[LEVEL + k]) - (depth_r - depth_l))
        # The level keeps its slope beside a shallow bank, or its jump would drive water along long faces.
        wet = wetness(depth_l, depth_r, shore)
        rise_l, rise_r = wet * block[LEVEL_STEP + k], wet * block[LEVEL_STEP + r]
        h_l = _face_depth(depth_l, share * (block[LEVEL_STEP + k] - half_bed))
        h_r = _face_depth(depth_r, share * (block[LEVEL_STEP + r] + half_bed))
        level_l, level_r = block[LEVEL + k] + rise_l, block[LEVEL + r] + rise_r
        sill = min(max(level_l - h_l, level_r - h_r), min(level_l, level_r))
        met_l, met_r = max(min(level_l - sill, h_l), 0.0), max(min(level_r - sill, h_r), 0.0)

        nx, ny = block[NX + k], block[NY + k]
        u_l, v_l = block[U + k] + share * block[U_STEP + k], block[V + k] + share * block[V_STEP + k]
        u_r, v_r = block[U + r] + share * block[U_STEP + r], block[V + r] + share * block[V_STEP + r]
        mass, normal, tangential, speed = _hll(
            met_l, u_l * nx + v_l * ny, v_l * nx - u_l * ny, met_r, u_r * nx + v_r * ny, v_r * nx - u_r * ny
        )
        block[MASS + k], block[SPEED + k] = mass, speed
        block[MOMENTUM_X + k] = normal * nx - tangential * ny
        block[MOMENTUM_Y + k] = normal * ny + tangential * nx
        block[PUSH + k] = _push(depth_l, rise_l, h_l, met_l, sill - (level_l - h_l))
        block[PUSH + r] = _push(depth_r, rise_r, h_r, met_r, sill - (level_r - h_r))


@inlined
def leaving(block: Floats, k: int, side: int, length: float) -> tuple[float, float, float]:
    """The water and momentum that leave one side of a block's face."""
    outward, push = (1 - 2 * side) * length, block[PUSH + side * RIGHT + k]
    return (
        outward * block[MASS + k],
        outward * (block[MOMENTUM_X + k] + push * block[NX + k]),
        outward * (block[MOMENTUM_Y + k] + push * block[NY + k]),
    )


@kernel
def face_fluxes(
    graph: Graph, water: Floats, slopes: Floats, shore: float, first: int, last: int, flux: Floats
) -> None:
    """What leaves each side of the faces from `first` up to `last`."""
    block, shape = np.zeros(BLOCK_SIZE), graph.shape
    for begin in range(first, last, BLOCK):
        count = min(BLOCK, last - begin)
        load(graph, water, slopes, begin, count, block)
        limit(block, shore)
        solve(block, shore)
        for lane in range(count):
            face, k = uint32(begin + lane), uint32(lane)
            length = shape[face, at.LENGTH]
            for side in range(2):
                row = 2 * face + side
                mass, along_x, along_y = leaving(block, k, side, length)
                flux[row, at.MASS], flux[row, at.RATE] = mass, length * block[SPEED + k]
                flux[row, at.MOMENTUM_X], flux[row, at.MOMENTUM_Y] = along_x, along_y
