"""The search for a steady state: Newton steps in pseudo time, with explicit sweeps between them.

Newton's method works on the wet cells alone. The sweeps move the shoreline and calm it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ecohydro_solvers.arrays import Bools, Floats
from ecohydro_solvers.flow import layout as at
from ecohydro_solvers.flow.domain import Domain
from ecohydro_solvers.flow.k_epsilon import eddy_viscosity, transport
from ecohydro_solvers.flow.newton import P, newton_change, steady_residual
from ecohydro_solvers.flow.openings import ENTERING
from ecohydro_solvers.flow.patch import Patch, select
from ecohydro_solvers.flow.ponds import river_cells
from ecohydro_solvers.flow.problem import GRAVITY, Exchanges
from ecohydro_solvers.flow.shore import DRY
from ecohydro_solvers.flow.update import relax

BALANCE = 1e-3
"""The cells' errors in water, summed without sign, may be this share of the discharge at most."""
_CHANGE = 0.02
"""The last step may move a depth by this share of the shore depth (1 mm in a river), and a speed likewise."""
_NEWTON_COURANT, _MOST_COURANT = 1e4, 1e7
_FILM, _SILL = 0.002, 0.02
"""In shore depths: draining water that is dropped, and the depth over a sill that joins a pond to the river."""


@dataclass(frozen=True)
class Effort:
    """How boldly to go, and for how long."""

    first_courant: float
    growth: float
    sweeps: int
    steps: int


@dataclass(frozen=True, eq=False)
class Outcome:
    """Where a search ended. The arrays are by cell of the domain."""

    converged: bool
    water: Floats
    carried: Floats
    discharges: Exchanges
    steps: int
    imbalance: float
    worst_cell: int


def _dry(water: Floats, where: Bools) -> None:
    water[where, at.LEVEL] -= water[where, at.DEPTH]
    water[where, : at.LEVEL] = 0.0


def _sweep(domain: Domain, water: Floats, carried: Floats, count: int, deepest: float) -> None:
    """Explicit steps, each cell at its own pace. Films that are running off are dropped, as they never end."""
    patch, shore = select(domain, water, carried, min(count - 1, 2)), domain.physics.shore
    local = water[patch.cells]
    for _ in range(count):
        relax(patch.graph, patch.evaluate(local), shore, deepest, local)
    depth, residual = local[:, at.DEPTH], patch.work.residual
    draining = residual[:, at.MASS] > 0.01 * depth * residual[:, at.RATE]
    _dry(local, depth < shore * np.where(draining, _FILM, DRY))
    water[patch.cells] = local


def _mix(patch: Patch, water: Floats, carried: Floats) -> float:
    """Bring k and epsilon nearer to their steady state in this flow. Returns the viscosity's relative change."""
    local, count, eddy = carried[patch.cells], len(water), patch.work.eddy
    before, through = eddy.copy(), patch.through
    for cells in 3 * [(0, count, 1), (count - 1, -1, -1)]:
        transport(patch.graph, water, patch.work, through, np.inf, cells, local, local)
    eddy_viscosity(water, local, 0, count, eddy)
    carried[:] = 0.0
    carried[patch.cells] = local
    return float(np.abs(eddy - before).sum() / (eddy.sum() + count * 1e-6))


def _apply(water: Floats, change: Floats, filling: Bools, shore: float) -> tuple[Bools, Floats]:
    """Make a change, cut back in the cells where it is too large to trust. Returns those, and each cell's move."""
    depth, speeding = water[:, at.DEPTH].copy(), np.hypot(change[:, at.U], change[:, at.V])
    shore_wave = np.sqrt(GRAVITY * shore)
    excess = np.maximum(
        np.abs(change[:, at.DEPTH]) / (2 * shore + 0.5 * depth),
        speeding / (shore_wave + 0.1 * np.sqrt(GRAVITY * depth)),
    )
    wild = (excess > 1) | (filling & (change[:, at.DEPTH] < -depth))
    water[:, : at.LEVEL] += change / np.maximum(excess, 1.0)[:, None]
    water[:, at.LEVEL] += water[:, at.DEPTH] - depth
    _dry(water, water[:, at.DEPTH] <= 0)
    moved = np.abs(water[:, at.DEPTH] - depth) / shore
    return wild, np.maximum(moved, depth / (depth + shore) * speeding / (0.3 * shore_wave))


def settle(
    domain: Domain,
    water: Floats,
    carried: Floats,
    effort: Effort,
    slack: float,
    progress: Callable[[float], None],
) -> Outcome:
    """Search from a state, which is overwritten. `slack` multiplies what the last step may change."""
    shore, courant, caution = domain.physics.shore, effort.first_courant * P["c0"], np.ones(len(water))
    movement, imbalance, mixing, step = np.full(len(water), np.inf), np.inf, 0.0, 0
    while True:
        if step % 15 == 0:
            _sweep(domain, water, carried, effort.sweeps * (P["first"] + step // 3), np.inf)
        elif imbalance > P["near"]:
            _sweep(domain, water, carried, effort.sweeps, np.inf)
        else:
            _sweep(domain, water, carried, P["few"], 2 * shore)
        patch = select(domain, water, carried, 0 if domain.physics.conservative else 1)
        cells, local = patch.cells, water[patch.cells]
        residual = steady_residual(patch, local)
        if domain.physics.closure == at.K_EPSILON:
            mixing = _mix(patch, local, carried)
            residual = steady_residual(patch, local)
        residual, entering = residual.copy(), patch.openings.pieces[:, ENTERING].copy()
        discharge = max(0.5 * np.abs(entering).sum(), 1e-9 * residual[:, at.RATE].sum() * shore, 1e-30)
        river = river_cells(patch, local, _SILL * shore, 0.1 * BALANCE * discharge)
        imbalance = float(max(np.abs(residual[river, at.MASS]).sum(), abs(entering.sum())) / discharge)
        moved = float(movement[cells[river]].max(initial=0.0))
        if P["verbose"]:
            k = np.argmax(movement[cells] * river)
            print(
                f"{step:3d} n={len(cells)} river={river.sum()} cfl={courant:.0f} l1={imbalance:.1e} moved={moved:.1e} mix={mixing:.1e} left={P.get('left', 0):.2f} low={(caution < 1).sum()} at {domain.nodes[cells[k]]} h={local[k, 0]:.4f} u={np.hypot(*local[k, 1:3]):.3f} c={caution[cells[k]] * courant:.0f}"
            )
        converged = imbalance < BALANCE * slack and max(moved, mixing) < _CHANGE * slack
        if converged or step == effort.steps or not np.isfinite(imbalance):
            break
        stranded = ~river_cells(patch, local, 0.0, np.inf) & (courant >= _NEWTON_COURANT)
        try:
            change, misfit = newton_change(patch, local, residual, courant * caution[cells])
        except RuntimeError:  # a singular preconditioner
            change, misfit = np.zeros((len(cells), 3)), 1.0
        if not np.isfinite(change).all():
            change, misfit = np.zeros((len(cells), 3)), 1.0
        wild, shift = _apply(local, change, residual[:, at.MASS] < 0, shore)
        _dry(local, stranded)
        water[cells], movement[:] = local, 0.0
        movement[cells] = shift if courant >= _NEWTON_COURANT and misfit < 0.5 else np.inf
        cautious = np.maximum(P["cut"] * caution[cells[wild]], 1 / courant)
        caution = np.minimum(P["back"] * caution, 1.0)
        caution[cells[wild]] = cautious
        if wild.mean() < 0.02 and misfit < 0.5:
            courant = min(effort.growth * P["gr"] * courant, _MOST_COURANT)
        elif wild.mean() > 0.1 or misfit > 0.8:
            courant = max(0.5 * courant, 2.0)
        step += 1
        progress(1 - 0.85**step)
    through = np.zeros(len(domain.graph.ends))
    through[patch.faces] = patch.through
    if converged:
        _dry(local, ~river & (local[:, at.DEPTH] > _SILL * shore))
        water[cells] = local
    worst = int(cells[np.argmax(np.nan_to_num(np.abs(residual[:, at.MASS]), nan=np.inf))])
    return Outcome(
        bool(converged), water, carried, domain.exchanges(through, entering), step, imbalance, worst
    )
