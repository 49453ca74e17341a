"""Horizontal mixing of momentum: div(h K grad u), with the viscosity K from a closure."""

import math

from ecohydro_solvers.arrays import Floats
from ecohydro_solvers.flow import layout as at
from ecohydro_solvers.flow.friction import coefficient
from ecohydro_solvers.flow.layout import Graph, Physics, Work
from ecohydro_solvers.jit import inlined, kernel

LARGEST_FRICTION = 0.25
"""The c_f at which the closures stop following friction: water that thin has no log layer."""


@inlined
def strain_squared(slopes: Floats, i: int) -> float:
    """2 (du/dx)^2 + 2 (dv/dy)^2 + (du/dy + dv/dx)^2, in 1/s2."""
    stretch = slopes[i, at.U_X] ** 2 + slopes[i, at.V_Y] ** 2
    return 2.0 * stretch + (slopes[i, at.U_Y] + slopes[i, at.V_X]) ** 2


@kernel
def viscosities(graph: Graph, physics: Physics, water: Floats, work: Work, first: int, last: int) -> None:
    """The viscosity tensor of each cell, in m2/s.

    Elder (1959): a_l u* h along the flow and a_t u* h across it. Smagorinsky (1963): Cs^2 x area x strain.
    """
    ground, laws, slopes, viscosity, eddy = graph.ground, graph.laws, work.slopes, work.viscosity, work.eddy
    for i in range(first, last):
        even, along = physics.viscosity, 0.0
        depth, u, v = water[i, at.DEPTH], water[i, at.U], water[i, at.V]
        if physics.closure == at.ELDER:
            friction = min(coefficient(laws[i, 0], ground[i, at.ROUGHNESS], depth), LARGEST_FRICTION)
            speed_squared = u * u + v * v + 1e-12
            scale = depth * math.sqrt(friction * speed_squared)
            even += physics.elder_across * scale
            along = (physics.elder_along - physics.elder_across) * scale / speed_squared
        elif physics.closure == at.SMAGORINSKY:
            even += physics.smagorinsky**2 * ground[i, at.AREA] * math.sqrt(strain_squared(slopes, i) + 1e-16)
        elif physics.closure == at.K_EPSILON:
            even += eddy[i]
        viscosity[i, at.XX], viscosity[i, at.YY] = even + along * u * u, even + along * v * v
        viscosity[i, at.XY] = along * u * v


@inlined
def mixing_depth(left: float, right: float) -> float:
    """The harmonic mean of two depths, through which nothing mixes with dry land."""
    return 2.0 * left * right / (left + right + 1e-100)


@inlined
def conductance(shape: Floats, viscosity: Floats, face: int, i: int, j: int) -> tuple[float, float, float]:
    """K n times the face's length, and the part of it that acts on the difference between the two cells."""
    nx, ny = (
        0.5 * shape[face, at.LENGTH] * shape[face, at.NX],
        0.5 * shape[face, at.LENGTH] * shape[face, at.NY],
    )
    shear = viscosity[i, at.XY] + viscosity[j, at.XY]
    kx = (viscosity[i, at.XX] + viscosity[j, at.XX]) * nx + shear * ny
    ky = (viscosity[i, at.YY] + viscosity[j, at.YY]) * ny + shear * nx
    dx, dy = shape[face, at.DX], shape[face, at.DY]
    return kx, ky, max(kx * dx + ky * dy, 0.0) / (dx * dx + dy * dy)


@kernel
def add_mixing(graph: Graph, water: Floats, work: Work, first: int, last: int) -> None:
    """Add the viscous flux of momentum to some faces.

    The gradient on a face is the mean of its cells', with its part along the edge taken from their difference.
    """
    ends, shape, slopes, viscosity, flux = graph.ends, graph.shape, work.slopes, work.viscosity, work.flux
    for face in range(first, last):
        i, j = ends[face, 0], ends[face, 1]
        kx, ky, direct = conductance(shape, viscosity, face, i, j)
        rest_x, rest_y = 0.5 * (kx - direct * shape[face, at.DX]), 0.5 * (ky - direct * shape[face, at.DY])
        depth = mixing_depth(water[i, at.DEPTH], water[j, at.DEPTH])
        for axis in range(2):
            along_x, along_y = at.U_X + 2 * axis, at.U_Y + 2 * axis
            stress = depth * (
                direct * (water[j, at.U + axis] - water[i, at.U + axis])
                + rest_x * (slopes[i, along_x] + slopes[j, along_x])
                + rest_y * (slopes[i, along_y] + slopes[j, along_y])
            )
            flux[2 * face, at.MOMENTUM_X + axis] -= stress
            flux[2 * face + 1, at.MOMENTUM_X + axis] += stress
        flux[2 * face, at.RATE] += 3.0 * direct
        flux[2 * face + 1, at.RATE] += 3.0 * direct
