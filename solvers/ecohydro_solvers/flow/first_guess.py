"""A first state from nothing but the bed and the boundaries."""

import numpy as np

from ecohydro_solvers.arrays import Floats, Ints
from ecohydro_solvers.flow import layout as at
from ecohydro_solvers.flow import openings as op
from ecohydro_solvers.flow.backwater import backwater, conveyance
from ecohydro_solvers.flow.domain import Domain
from ecohydro_solvers.flow.problem import GRAVITY, FlowError
from ecohydro_solvers.flow.thalweg import flood_levels, trace


def _pieces(domain: Domain, b: int) -> tuple[Ints, Floats, Floats]:
    """The cell, the bed and the width of each piece of an opening."""
    own = slice(domain.openings.first[b], domain.openings.first[b + 1])
    cells = domain.openings.cells[own, 0].astype(np.int64)
    return cells, domain.graph.ground[cells, at.BED], domain.openings.pieces[own, op.SIZE]


def _roles(domain: Domain) -> tuple[dict[int, float], list[int]]:
    """The discharge of each opening that feeds the reach, and the openings that set its level.

    Where only levels are given, the highest feeds the reach with a guessed share of its critical discharge.
    """
    kind, value = domain.openings.kind, domain.openings.values[:, op.PRESCRIBED]
    given = np.isin(kind, (op.DISCHARGE, op.SOURCE))
    inflows = {int(b): float(value[b]) for b in np.flatnonzero(given & (value > 0))}
    outflows = np.flatnonzero(~given).tolist()
    top = max((b for b in outflows if kind[b] == op.STAGE), key=lambda b: value[b], default=None)
    if (
        not inflows
        and top is not None
        and any(kind[b] != op.STAGE or value[b] < value[top] for b in outflows)
    ):
        _, bed, widths = _pieces(domain, top)
        if value[top] > bed.min():
            inflows[top] = 0.2 * float(
                np.sum(widths * np.sqrt(GRAVITY * np.maximum(value[top] - bed, 0) ** 3))
            )
            outflows.remove(top)
    return inflows, outflows


def _outflow_level(domain: Domain, b: int, discharge: float) -> float:
    """The level that an outflow holds at a discharge; minus infinity if it holds none."""
    kind, value = domain.openings.kind[b], domain.openings.values[b, op.PRESCRIBED]
    if kind == op.RATING:
        return op.look_up(domain.openings, 2 * b, discharge)
    if kind == op.NORMAL_DEPTH and discharge > 0:
        cells, bed, widths = _pieces(domain, b)
        levels = bed.min() + np.geomspace(0.1 * domain.physics.shore, 100.0, 60)
        carried = (conveyance(domain, cells, levels[:, None] - bed) * widths).sum(axis=1) * np.sqrt(value)
        return float(np.interp(discharge, carried, levels))
    return float(value) if kind == op.STAGE else -np.inf


def _lakes(domain: Domain, outflows: list[int]) -> Floats:
    """Still water behind each boundary that holds a level."""
    bed = domain.graph.ground[:, at.BED]
    depth = np.zeros(len(bed))
    for b in outflows:
        level, reached = (
            _outflow_level(domain, b, 0.0),
            flood_levels(domain.graph, bed, _pieces(domain, b)[0]),
        )
        depth = np.maximum(depth, np.where(reached < level, level - bed, 0.0))
    return np.column_stack([depth, np.zeros((len(bed), 2)), bed + depth])


def first_guess(domain: Domain) -> Floats:
    """Water by cell, near enough to the steady state for Newton's method to take over."""
    inflows, outflows = _roles(domain)
    if not outflows:
        raise FlowError("no boundary sets the water level, so the steady state is not determined")
    if not inflows:
        return _lakes(domain, outflows)
    outflow_at = {int(cell): b for b in outflows for cell in _pieces(domain, b)[0]}
    fed = [(_pieces(domain, b)[0], discharge) for b, discharge in inflows.items()]
    thalweg = trace(domain, fed, np.array(sorted(outflow_at)))
    return backwater(domain, thalweg, lambda cell, flow: _outflow_level(domain, outflow_at[cell], flow))
