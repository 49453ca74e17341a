"""One step of pseudo-transient Newton-Krylov (Kelley and Keyes 1998) for depth and velocity."""

import numpy as np

from ecohydro_solvers.arrays import Floats, Singles
from ecohydro_solvers.flow import layout as at
from ecohydro_solvers.flow.jacobian import NUDGE, jacobian_blocks
from ecohydro_solvers.flow.patch import Patch
from ecohydro_solvers.flow.problem import GRAVITY
from ecohydro_solvers.flow.residual import add_friction
from ecohydro_solvers.jit import bare_kernel
from ecohydro_solvers.linear.coarse import coarsen
from ecohydro_solvers.linear.gmres import gmres
from ecohydro_solvers.linear.ilu import BlockMatrix, back_substitute, factorise

P = dict(
    centred=0.0,
    fill=1,
    group=16,
    tol=0.03,
    vec=30,
    cfl0=20,
    grow=3,
    sweeps=6,
    verbose=0,
    first=3,
    near=0.3,
    few=2,
    cut=0.3,
    back=2,
    c0=1,
    gr=1,
    add=0,
    n=0,
    maxit=100,
)


@bare_kernel
def _displace(water: Floats, direction: Singles, displaced: Floats) -> float:
    """Move a state a nudge along a direction, and return the multiple of the direction that this was."""
    largest = np.float32(1e-30)
    for i in range(len(water)):
        largest = max(largest, max(abs(direction[i, 0]), max(abs(direction[i, 1]), abs(direction[i, 2]))))
    size = NUDGE / largest
    for i in range(len(water)):
        for unknown in range(3):
            displaced[i, unknown] = water[i, unknown] + size * direction[i, unknown]
        displaced[i, at.DEPTH] = max(displaced[i, at.DEPTH], 0.0)
        displaced[i, at.LEVEL] = water[i, at.LEVEL] + size * direction[i, at.DEPTH]
    return size


@bare_kernel
def _difference(
    base: Floats, moved: Floats, size: float, inertia: Floats, scale: Floats, direction: Singles, out: Singles
) -> None:
    """The scaled product of the Jacobian and the pseudo-time term with a direction."""
    for i in range(len(base)):
        for row in range(3):
            change = (moved[i, row] - base[i, row]) / size
            for unknown in range(3):
                change += inertia[i, row, unknown] * direction[i, unknown]
            out[i, row] = scale[i, row] * change


@bare_kernel
def _scale_rows(matrix: BlockMatrix, scale: Floats) -> None:
    for i in range(len(scale)):
        for n in range(9):
            matrix.diagonal[i, n // 3, n % 3] *= scale[i, n // 3]
        for entry in range(matrix.start[i], matrix.start[i + 1]):
            for n in range(9):
                matrix.blocks[matrix.place[entry], n // 3, n % 3] *= scale[i, n // 3]


def steady_residual(patch: Patch, water: Floats) -> Floats:
    """What leaves each cell, friction included. The next evaluation overwrites it."""
    residual = patch.evaluate(water)
    add_friction(patch.graph, water, patch.physics.shore, residual)
    return residual


def _inertia(water: Floats, residual: Floats, area_per_step: Floats) -> Floats:
    """d(h, hu, hv)/d(h, u, v) times area over pseudo time step. A filling cell counts the water that comes."""
    inertia = np.zeros((len(water), 3, 3))
    inertia[:, 0, 0] = area_per_step
    inertia[:, 1:, 0] = area_per_step[:, None] * water[:, at.U : at.V + 1]
    inertia[:, 1, 1] = inertia[:, 2, 2] = area_per_step * water[:, at.DEPTH] + np.maximum(
        -residual[:, at.MASS], 0
    )
    return inertia


def newton_change(patch: Patch, water: Floats, residual: Floats, courant: Floats) -> tuple[Floats, float]:
    """The change of depth and velocity over an implicit step of each cell's Courant number.

    Also the share of the linear system's misfit that is left. The patch must last have evaluated this state.
    """
    graph, shore = patch.graph, patch.physics.shore
    wave = np.sqrt(GRAVITY * (water[:, at.DEPTH] + shore))
    crossing = wave * np.sqrt(graph.ground[:, at.AREA])
    weight = np.column_stack([crossing, crossing * wave, crossing * wave])
    scale = 1 / weight
    inertia = _inertia(water, residual, np.maximum(0.5 * residual[:, at.RATE], crossing) / courant)
    own, across = jacobian_blocks(patch, water, P["centred"])
    # A thin cell can draw more water the deeper it gets. Unchecked, Newton's method would empty it as it fills.
    inertia[:, 0, 0] += 2 * np.maximum(-own[:, 0, 0], 0)
    matrix = BlockMatrix(graph.start, graph.neighbour, graph.side, own + inertia, across)
    _scale_rows(matrix, scale)
    factors = factorise(matrix, P["fill"])
    coarse = coarsen(matrix, weight, P["group"]) if P["group"] else None
    displaced = np.empty_like(water)

    def multiply(direction: Singles, out: Singles) -> None:
        P["n"] += 1
        size = _displace(water, direction, displaced)
        _difference(residual, steady_residual(patch, displaced), size, inertia, scale, direction, out)

    def precondition(x: Singles) -> None:
        smooth = coarse.split_off(x, P["add"]) if coarse else 0
        back_substitute(factors, x)
        x += smooth

    out = gmres(multiply, precondition, -scale * residual[:, : at.RATE], P["tol"], P["vec"])
    P["left"] = out[1]
    return out
