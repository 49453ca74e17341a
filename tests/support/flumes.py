"""Straight flumes with a loose bed."""

import numpy as np

from ecohydro_solvers.cells import build_cells
from ecohydro_solvers.flow.problem import Discharge, FlowProblem, FlowState, Friction, Stage


def flume_cells(length, width, along, across, rng=None):
    """Rows of triangles. With a generator, the inner nodes are shifted at random."""
    x, y = map(np.ravel, np.meshgrid(np.linspace(0, length, along), np.linspace(0, width, across)))
    if rng is not None:
        inner = (x > 0) & (x < length) & (y > 0) & (y < width)
        x = x + inner * rng.uniform(-0.2, 0.2, len(x)) * length / (along - 1)
        y = y + inner * rng.uniform(-0.2, 0.2, len(x)) * width / (across - 1)
    corner = (np.arange(across - 1)[:, None] * along + np.arange(along - 1)).ravel()
    triangles = np.concatenate([corner[:, None] + [0, 1, along + 1], corner[:, None] + [0, along + 1, along]])
    return build_cells(x, y, triangles)


def ends(cells):
    """The nodes of the inlet and of the outlet."""
    return np.flatnonzero(cells.x == cells.x.min()), np.flatnonzero(cells.x == cells.x.max())


def normal_depth(unit_discharge, slope, manning):
    return (unit_discharge * manning / np.sqrt(slope)) ** 0.6


def uniform_flow(cells, discharge, slope, manning=0.03, bed=None):
    """A flow problem whose outlet is at the normal depth over a bed at level 0, and its uniform flow."""
    inlet, outlet = ends(cells)
    unit = discharge / np.ptp(cells.y)
    depth, nodes = normal_depth(unit, slope, manning), np.ones(len(cells))
    bed = slope * (cells.x.max() - cells.x) if bed is None else bed
    boundaries = (Discharge(inlet, discharge), Stage(outlet, depth))
    water = FlowState(depth * nodes, unit / (depth or 1.0) * nodes, 0 * nodes)
    return FlowProblem(cells, bed, Friction("manning", manning), boundaries), water
