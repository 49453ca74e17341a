"""Finding on the mesh the points and polygons that a model's files give by their coordinates."""

import numpy as np

from ecohydro.core.mesh import Mesh
from ecohydro_solvers.arrays import Floats, Ints


def in_mesh_frame(mesh: Mesh, points: Floats) -> Floats:
    """Points shaped (point, 2), with the mesh's origin added if they were measured from it."""
    centre = np.array([mesh.x.mean(), mesh.y.mean()])
    return min(points, points + mesh.origin, key=lambda moved: float(np.abs(moved - centre).sum()))


def nearest_node(mesh: Mesh, point: Floats) -> int | None:
    """The node nearest to a point, or None if the point is further from it than its longest edge."""
    used = np.unique(mesh.triangles)
    distances = np.hypot(mesh.x[used] - point[0], mesh.y[used] - point[1])
    node = int(used[distances.argmin()])
    around = mesh.triangles[(mesh.triangles == node).any(axis=1)]
    reach = np.hypot(mesh.x[around] - mesh.x[node], mesh.y[around] - mesh.y[node]).max()
    return node if distances.min() <= reach else None


def nodes_within(mesh: Mesh, polygon: Floats) -> Ints:
    """The nodes inside a polygon shaped (corner, 2), by the even-odd rule."""
    inside = np.zeros(len(mesh.x), dtype=bool)
    for (x0, y0), (x1, y1) in zip(polygon, np.roll(polygon, -1, axis=0), strict=True):
        if y0 != y1:
            inside ^= ((y0 > mesh.y) != (y1 > mesh.y)) & (mesh.x < x0 + (mesh.y - y0) * (x1 - x0) / (y1 - y0))
    return np.intersect1d(np.flatnonzero(inside), mesh.triangles)
