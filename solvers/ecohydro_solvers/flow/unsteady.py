"""The explicit driver: flow that is accurate in time, for floods, dam breaks and hydropeaking."""

import threading
from collections.abc import Callable, Iterator, Sequence

import numba
import numpy as np

from ecohydro_solvers.arrays import Floats, Ints
from ecohydro_solvers.flow import layout as at
from ecohydro_solvers.flow.domain import Domain, build_domain
from ecohydro_solvers.flow.friction import encode
from ecohydro_solvers.flow.openings import ENTERING, prescribe
from ecohydro_solvers.flow.patch import Patch, select
from ecohydro_solvers.flow.problem import FlowError, FlowProblem, FlowState, Frame, Friction
from ecohydro_solvers.flow.shore import DRY
from ecohydro_solvers.flow.stepping import COURANT, Stepper, advance

_MARGIN = 2
_CELLS_PER_THREAD = 1000
_STEPS_AT_ONCE = 500
_IMPOSSIBLE_SPEED = 300.0
_CORES = threading.Lock()
"""Held while a run uses all cores. Runs in other threads meanwhile use one each."""


class Run:
    """A flow that is moved forwards in time, on its wet cells only."""

    def __init__(self, domain: Domain, start: FlowState, time: float) -> None:
        self.domain, self.time, self.steps = domain, float(time), 0
        self._water, self._carried = domain.water(start), domain.carried(start)
        self._depth = self._water[:, at.DEPTH].copy()
        self._face_volumes = np.zeros(len(domain.graph.ends))
        self._piece_volumes = np.zeros(len(domain.openings.pieces))
        self._pack()

    def _pack(self) -> None:
        """Choose the cells to work on."""
        water, domain = self._water, self.domain
        water[:, at.DEPTH] = self._depth
        water[self._depth < DRY * domain.physics.shore, : at.LEVEL] = 0.0
        water[:, at.LEVEL] = domain.graph.ground[:, at.BED] + water[:, at.DEPTH]
        self._patch = patch = select(domain, water, self._carried, _MARGIN)
        cells, faces, pieces = patch.cells, len(patch.faces), len(self._piece_volumes)
        self._stepper = Stepper(
            self._depth[cells],
            water[cells],
            self._carried[cells],
            np.empty((len(cells), 4)),
            np.empty((len(cells), 4)),
            self._carried[cells],
            *(np.zeros(count) for count in (faces, pieces, faces, pieces)),
        )
        self._packed_at = self.steps

    def _unpack(self) -> None:
        """Bring the whole domain up to date."""
        cells, run = self._patch.cells, self._stepper
        self._depth[cells], self._water[cells], self._carried[cells] = run.depth, run.water, run.carried
        self._face_volumes[self._patch.faces] += run.face_volumes
        self._piece_volumes += run.piece_volumes
        run.face_volumes[:] = run.piece_volumes[:] = 0.0

    def move_bed(self, bed: Floats, friction: Friction | None = None) -> None:
        """Put the water on another bed, by node, keeping its depth."""
        whole, part, nodes, cells = self.domain.graph, self._patch.graph, self.domain.nodes, self._patch.cells
        whole.ground[:, at.BED] = bed[nodes] - self.domain.datum
        if friction is not None:
            whole.laws[:, 0], whole.ground[:, at.ROUGHNESS] = (
                by_node[nodes] for by_node in encode(friction, len(bed))
            )
        part.ground[:], part.laws[:] = whole.ground[cells], whole.laws[cells]
        self._stepper.water[:, at.LEVEL] = part.ground[:, at.BED] + self._stepper.water[:, at.DEPTH]

    def advance(self, until: float, progress: Callable[[float], None] | None = None) -> None:
        """Step to a time. `progress` hears of each time reached on the way."""
        while self.time < until:
            patch, run, shares = self._patch, self._stepper, _CORES.acquire(blocking=False)
            try:
                parts = (
                    max(1, min(numba.get_num_threads(), len(patch.cells) // _CELLS_PER_THREAD))
                    if shares
                    else 1
                )
                self.time, steps, stable = advance(
                    *(patch.graph, patch.openings, patch.physics, patch.work, run, patch.rim),
                    *((self.time, float(until)), _STEPS_AT_ONCE, parts),
                )
            finally:
                if shares:
                    _CORES.release()
            self.steps += steps
            self._check(stable)
            if run.water[patch.rim, at.DEPTH].any() or self.steps - self._packed_at >= _STEPS_AT_ONCE:
                self._unpack()
                self._pack()
            if progress:
                progress(self.time)

    def _check(self, stable_step: float) -> None:
        water = self._stepper.water
        speed = np.abs(water[:, at.U]) + np.abs(water[:, at.V]) + np.sqrt(water[:, at.DEPTH])
        if stable_step > 0 and np.all(speed < _IMPOSSIBLE_SPEED):
            return
        worst = int(np.argmax(np.nan_to_num(speed, nan=np.inf)))
        raise FlowError(
            f"the flow blew up: depth {water[worst, at.DEPTH]:.3g} m, "
            f"speed {np.hypot(water[worst, at.U], water[worst, at.V]):.3g} m/s. The likely cause is a "
            "boundary value or starting state far beyond what the reach can carry, or a spike in the bed",
            int(self.domain.nodes[self._patch.cells[worst]]),
            self.time,
        )

    def _evaluate(self) -> Patch:
        prescribe(self._patch.openings, self.time)
        self._patch.evaluate(self._stepper.water)
        return self._patch

    def stable_steps(self) -> Floats:
        """The longest time step that each node allows now, in s."""
        patch, rates = self._evaluate(), np.zeros(len(self._depth))
        rates[patch.cells] = patch.work.residual[:, at.RATE] / patch.graph.ground[:, at.AREA]
        return 2 * COURANT / (self.domain.by_node(rates) + 1e-100)

    def frame(self) -> Frame:
        """The flow now."""
        self._unpack()
        domain, patch, through = self.domain, self._evaluate(), np.zeros(len(self._face_volumes))
        through[patch.faces] = patch.through
        return Frame(
            time=self.time,
            state=domain.state(np.column_stack([self._depth, self._water[:, at.U :]]), self._carried),
            discharges=domain.exchanges(through, patch.openings.pieces[:, ENTERING]),
            volumes=domain.exchanges(self._face_volumes, self._piece_volumes),
            steps=self.steps,
        )


def start_run(problem: FlowProblem, start: FlowState, time: float) -> Run:
    """A run at its start."""
    return Run(build_domain(problem, steady=False), start, time)


def march(
    problem: FlowProblem,
    start: FlowState,
    times: Sequence[float] | Floats,
    progress: Callable[[float], None] | None = None,
) -> Iterator[Frame]:
    """The flow at rising times, of which the first is the start's. `progress` gets the share done."""
    run, first, last = start_run(problem, start, times[0]), times[0], times[-1]
    for time in times:
        run.advance(
            time, (lambda reached: progress((reached - first) / (last - first))) if progress else None
        )
        yield run.frame()


def throttling_cells(problem: FlowProblem, state: FlowState) -> tuple[Ints, float, float]:
    """The few nodes that hold the time step to a third of the others', worst first; and both steps.

    Cells that are dry now may be wet later, so each is taken to be at least as deep as the mean wet cell.
    """
    wet = state.depth > 0
    typical = float(state.depth[wet].mean()) if wet.any() else 1.0
    flat = FlowProblem(problem.cells, np.zeros(len(wet)), turbulence=problem.turbulence)
    steps = start_run(flat, FlowState(np.maximum(state.depth, typical), state.u, state.v), 0.0).stable_steps()
    others = float(np.quantile(steps, 0.01, method="higher"))
    nodes = np.flatnonzero(steps < others / 3)
    without = float(np.delete(steps, nodes).min())
    return nodes[np.argsort(steps[nodes])], float(steps.min()), without
