"""Time steps: Heun's method, with friction implicit, depths positive, and the passes shared among threads."""

import math
from typing import NamedTuple

import numba
import numpy as np
from numba import int64, uint32

from ecohydro_solvers.arrays import Floats, Indices
from ecohydro_solvers.flow import layout as at
from ecohydro_solvers.flow.faces import BLOCK, face_fluxes
from ecohydro_solvers.flow.k_epsilon import eddy_viscosity, transport
from ecohydro_solvers.flow.layout import Graph, Physics, Work
from ecohydro_solvers.flow.mixing import add_mixing, viscosities
from ecohydro_solvers.flow.openings import (
    ENTERING,
    Openings,
    add_openings,
    next_corner,
    prescribe,
    sample,
    settle,
)
from ecohydro_solvers.flow.residual import add_coriolis, add_outline, cell_slopes, drag, sum_fluxes
from ecohydro_solvers.flow.shore import DRY, film_drag
from ecohydro_solvers.flow.structures import link_fluxes
from ecohydro_solvers.flow.update import braked
from ecohydro_solvers.jit import bare_kernel, inlined, parallel_kernel, spliced

COURANT = 0.9
_DRAG = at.RATE
_SLOPES, _FLUXES, _SUMS, _PREDICT, _CORRECT, _CARRY, _EDDIES = range(7)


class Stepper(NamedTuple):
    """A patch's state in time, and what a step keeps between its two stages."""

    depth: Floats
    """The water that each cell holds. `water` shows the thinnest films as dry, so that they stay put."""
    water: Floats
    carried: Floats
    predicted: Floats
    first_residual: Floats
    """With the drag coefficient in its last column."""
    next_carried: Floats
    through: Floats
    """The step's mean discharge by face."""
    entering: Floats
    """The step's mean discharge by piece of the openings."""
    face_volumes: Floats
    piece_volumes: Floats


@inlined
def _show(ground: Floats, i: int, depth: float, u: float, v: float, shore: float, water: Floats) -> None:
    if depth < DRY * shore:
        depth = u = v = 0.0
    water[i, at.DEPTH], water[i, at.U], water[i, at.V] = depth, u, v
    water[i, at.LEVEL] = ground[i, at.BED] + depth


@bare_kernel
def _predict(
    graph: Graph, shore: float, residual: Floats, run: Stepper, dt: float, first: int, last: int
) -> None:
    """A forward Euler step. A cell that loses over half its water changes velocity as if it had kept half."""
    ground, laws, water, held, kept = graph.ground, graph.laws, run.water, run.depth, run.first_residual
    predicted = run.predicted
    for cell in range(first, last):
        i = uint32(cell)
        mass, along_x, along_y = residual[i, at.MASS], residual[i, at.MOMENTUM_X], residual[i, at.MOMENTUM_Y]
        step, u, v, friction = dt / ground[i, at.AREA], water[i, at.U], water[i, at.V], 0.0
        depth = held[i] - step * mass
        if depth >= DRY * shore:
            per_depth, friction = 1.0 / max(depth, 0.5 * held[i]), drag(ground, laws, i, depth)
            u, v = u - step * per_depth * (along_x - u * mass), v - step * per_depth * (along_y - v * mass)
            u, v = braked(u, v, dt * per_depth * friction, dt * per_depth * film_drag(depth, shore))
        kept[i, at.MASS], kept[i, at.MOMENTUM_X], kept[i, at.MOMENTUM_Y] = mass, along_x, along_y
        kept[i, _DRAG] = drag(ground, laws, i, water[i, at.DEPTH]) if friction else 0.0
        _show(ground, i, depth, u, v, shore, predicted)


@bare_kernel
def _correct(
    graph: Graph, shore: float, residual: Floats, run: Stepper, dt: float, first: int, last: int
) -> None:
    """The step with the mean of both residuals. Friction is trapezoidal, or backward Euler where stiff."""
    ground, laws, water, held, kept = graph.ground, graph.laws, run.water, run.depth, run.first_residual
    for cell in range(first, last):
        i = uint32(cell)
        step, old, u, v = 0.5 * dt / ground[i, at.AREA], held[i], water[i, at.U], water[i, at.V]
        gained = -step * (kept[i, at.MASS] + residual[i, at.MASS])
        held[i] = depth = old + gained
        if depth >= DRY * shore:
            per_depth = 1.0 / max(depth, 0.5 * old)
            slowing = dt * per_depth * kept[i, _DRAG] * math.sqrt(u * u + v * v)
            early = 0.5 / (1.0 + 4.0 * slowing * slowing) if 2.0 * old > depth and slowing > 0.0 else 0.0
            keep = 1.0 - per_depth * gained - early * slowing
            u = keep * u - step * per_depth * (kept[i, at.MOMENTUM_X] + residual[i, at.MOMENTUM_X])
            v = keep * v - step * per_depth * (kept[i, at.MOMENTUM_Y] + residual[i, at.MOMENTUM_Y])
            late = (1.0 - early) * dt * per_depth * drag(ground, laws, i, depth)
            u, v = braked(u, v, late, dt * per_depth * film_drag(depth, shore))
        _show(ground, i, depth, u, v, shore, water)


@inlined
def _share(count: int, part: int, parts: int) -> tuple[int, int]:
    """One thread's range, cut at whole blocks so that each face is computed alike whatever the cut."""
    size = BLOCK * ((count + BLOCK * parts - 1) // (BLOCK * parts))
    return min(part * size, count), min((part + 1) * size, count)


@bare_kernel
def _do_part(
    task: int,
    graph: Graph,
    physics: Physics,
    water: Floats,
    work: Work,
    run: Stepper,
    dt: float,
    part: int,
    parts: int,
) -> None:
    """One thread's share of a pass over the cells or the faces."""
    shore, mixes, flux, through = physics.shore, physics.closure != at.INVISCID, work.flux, run.through
    first, last = _share(len(water), part, parts)
    if task == _SLOPES:
        cell_slopes(graph, water, shore, first, last, work.slopes)
        if mixes:
            viscosities(graph, physics, water, work, first, last)
    elif task == _FLUXES:
        first, last = _share(len(graph.ends) - len(graph.links), part, parts)
        face_fluxes(graph, water, work.slopes, shore, first, last, flux)
        if mixes:
            add_mixing(graph, physics, water, work, first, last)
    elif task == _SUMS:
        sum_fluxes(graph, flux, first, last, work.residual)
    elif task == _PREDICT:
        _predict(graph, shore, work.residual, run, dt, first, last)
        first, last = _share(len(through), part, parts)
        for face in range(uint32(first), uint32(last)):
            through[face] = flux[2 * face, at.MASS]
    elif task == _CORRECT:
        _correct(graph, shore, work.residual, run, dt, first, last)
        first, last = _share(len(through), part, parts)
        volumes = run.face_volumes
        for face in range(uint32(first), uint32(last)):
            through[face] = 0.5 * (through[face] + flux[2 * face, at.MASS])
            volumes[face] += dt * through[face]
    elif task == _CARRY:
        transport(graph, water, work, through, dt, (first, last, 1), run.carried, run.next_carried)
    else:
        for i in range(first, last):
            for quantity in range(run.carried.shape[1]):
                run.carried[i, quantity] = run.next_carried[i, quantity]
        eddy_viscosity(water, run.carried, first, last, work.eddy)


@parallel_kernel
def _do_parts(
    task: int, graph: Graph, physics: Physics, water: Floats, work: Work, run: Stepper, dt: float, parts: int
) -> None:
    for part in numba.prange(parts):
        _do_part(task, graph, physics, water, work, run, dt, int64(part), parts)


@spliced
def _do(
    task: int, graph: Graph, physics: Physics, water: Floats, work: Work, run: Stepper, dt: float, parts: int
) -> None:
    if parts > 1:
        _do_parts(task, graph, physics, water, work, run, dt, parts)
    else:
        _do_part(task, graph, physics, water, work, run, dt, parts - 1, parts)


@spliced
def _evaluate(
    graph: Graph,
    openings: Openings,
    physics: Physics,
    water: Floats,
    work: Work,
    run: Stepper,
    time: float,
    parts: int,
) -> float:
    """Fill in `work` for a state and a time, and return the longest stable step."""
    shore, residual, ground = physics.shore, work.residual, graph.ground
    link_fluxes(graph, water, shore, work.flux)
    for task in range(_SLOPES, _SUMS + 1):
        _do(task, graph, physics, water, work, run, time, parts)
    add_outline(graph, water, shore, residual)
    if physics.coriolis:
        add_coriolis(graph, water, physics.coriolis, residual)
    prescribe(openings, time)
    sample(openings, water, shore)
    settle(graph, openings, shore)
    add_openings(openings, water, shore, residual)
    fastest, total = 1e-100, 0.0
    for i in range(len(water)):
        fastest = max(fastest, residual[i, at.RATE] / ground[i, at.AREA])
        total += residual[i, at.MOMENTUM_X]
    return 2.0 / fastest if math.isfinite(total) else 0.0


@bare_kernel
def _repay(graph: Graph, openings: Openings, run: Stepper, dt: float, shore: float, i: int) -> None:
    """Cut what left an overdrawn cell so that it ends empty, and take that from those who got it."""
    ground, held, water, through, entering = graph.ground, run.depth, run.water, run.through, run.entering
    left = 1e-300
    for entry in range(graph.start[i], graph.start[i + 1]):
        left += max(through[graph.side[entry] >> 1] * (-1.0 if graph.side[entry] & 1 else 1.0), 0.0)
    for p in range(len(entering)):
        left += max(-entering[p], 0.0) if openings.cells[p, 0] == i else 0.0
    cut, held[i] = min(-held[i] * ground[i, at.AREA] / (dt * left), 1.0), 0.0
    for entry in range(graph.start[i], graph.start[i + 1]):
        j, face = graph.neighbour[entry], graph.side[entry] >> 1
        if (through[face] < 0.0) == bool(graph.side[entry] & 1):
            held[j] -= cut * dt * abs(through[face]) / ground[j, at.AREA]
            run.face_volumes[face] -= cut * dt * through[face]
            through[face] *= 1.0 - cut
            _show(ground, j, held[j], water[j, at.U], water[j, at.V], shore, water)
    for p in range(len(entering)):
        if openings.cells[p, 0] == i and entering[p] < 0.0:
            entering[p] *= 1.0 - cut


@bare_kernel
def advance(
    graph: Graph,
    openings: Openings,
    physics: Physics,
    work: Work,
    run: Stepper,
    rim: Indices,
    span: tuple[float, float],
    most_steps: int,
    parts: int,
) -> tuple[float, int, float]:
    """Step through a span of time, and return the time reached, the steps taken and the last stable step.

    It stops early after `most_steps`, when water reaches the patch's rim, or with a step of 0 at a blow-up.
    """
    (time, until), steps, stable = span, 0, np.inf
    water, held, entering, pieces = run.water, run.depth, run.entering, openings.pieces
    longest = np.inf
    while time < until and steps < most_steps:
        stable = _evaluate(graph, openings, physics, water, work, run, time, parts)
        goal, dt = min(until, next_corner(openings, time)), COURANT * min(stable, longest)
        if time + dt <= time:
            return time, steps, 0.0
        dt = goal - time if time + dt >= goal else min(dt, 0.5 * (goal - time))
        _do(int64(_PREDICT), graph, physics, water, work, run, dt, parts)
        for p in range(len(entering)):
            entering[p] = pieces[p, ENTERING]
        longest = _evaluate(graph, openings, physics, run.predicted, work, run, time + dt, parts)
        if dt > 1.3 * longest:  # The flow quickened within the step, as when water meets a dry bed.
            longest = max(longest, 0.1 * dt)
            continue
        _do(int64(_CORRECT), graph, physics, water, work, run, dt, parts)
        for p in range(len(entering)):
            entering[p] = 0.5 * (entering[p] + pieces[p, ENTERING])
        owing = True
        while owing:
            owing = False
            for i in range(len(held)):
                if held[i] < 0.0:
                    owing |= held[i] < -1e-20
                    _repay(graph, openings, run, dt, physics.shore, i)
        for p in range(len(entering)):
            run.piece_volumes[p] += dt * entering[p]
        for task in range(_CARRY, _EDDIES + 1 if physics.closure == at.K_EPSILON else 0):
            _do(task, graph, physics, water, work, run, dt, parts)
        time, steps, longest = goal if dt == goal - time else time + dt, steps + 1, np.inf
        for i in rim:
            if water[i, at.DEPTH] > 0.0:
                return time, steps, stable
    return time, steps, stable
