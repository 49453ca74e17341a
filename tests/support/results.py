"""Results of no solver, with answers that can be worked out by hand."""

import meshio
import numpy as np

from ecohydro.core.states import FlowSeries, State
from support.grid_meshes import grid_mesh

LENGTH, WIDTH, SIDE_SLOPE = 20, 10, 0.1

BANK = grid_mesh(LENGTH + 1, WIDTH + 1, step=1.0)
"""A bank that rises by 0.1 m for each metre of y. Each row of nodes has 20 m2, and the outer two 10 m2."""


def node_areas(mesh):
    x, y = (axis[mesh.triangles[:, 1:]] - axis[mesh.triangles[:, :1]] for axis in (mesh.x, mesh.y))
    return np.bincount(mesh.triangles.ravel(), np.repeat(abs(x[:, 0] * y[:, 1] - x[:, 1] * y[:, 0]) / 6, 3))


def water(level, speed=0.5, bed=SIDE_SLOPE * BANK.y, **fields):
    depth = np.maximum(level - bed, 0)
    u = np.where(depth > 0, speed, 0.0)
    own = {"depth_m": depth, "bed_m": bed, "velocity_x_m_s": u, "velocity_y_m_s": 0 * u, "velocity_m_s": u}
    return State(node_areas(BANK), own | {name: value + 0 * u for name, value in fields.items()})


def in_turn(states, step_s, start="2001-05-01"):
    """A flow that takes each state for one step."""
    count = len(states)
    times = np.datetime64(start, "s") + step_s * np.arange(count)
    discharge = np.array([state.fields["depth_m"].max() for state in states])
    steps = np.arange(count)[:, None]
    return FlowSeries(times, np.full(count, float(step_s)), discharge, states, steps, np.ones((count, 1)))


def write_vtu(path, level, speed=0.5, *, on_faces=False, scale=1.0, names=("depth", "velocity")):
    """Water against the bank, in a unit of `scale` metres."""
    y = BANK.y[BANK.triangles].mean(axis=1) if on_faces else BANK.y
    depth = np.maximum(level - SIDE_SLOPE * y, 0)
    data = dict(zip(names, (depth / scale, np.outer(depth > 0, [speed / scale, 0, 0])), strict=False))
    points = np.column_stack([BANK.x, BANK.y, SIDE_SLOPE * BANK.y]) / scale
    place = {"cell_data": {name: [own] for name, own in data.items()}} if on_faces else {"point_data": data}
    meshio.write(path, meshio.Mesh(points, [("triangle", BANK.triangles)], **place))
    return path
