"""Coordinates in a model's files, which may or may not count from the origin of its geometry."""

from collections.abc import Sequence

import numpy as np

from ecohydro.core.mesh import Mesh


def in_mesh_frame(mesh: Mesh, points: Sequence[Sequence[float]]) -> list[tuple[float, float]]:
    """The points, with the mesh's origin added if that brings them nearer to the mesh."""
    given, centre = np.array(points, dtype=np.float64), np.array([mesh.x.mean(), mesh.y.mean()])
    nearer = min(given, given + mesh.origin, key=lambda moved: float(np.abs(moved - centre).sum()))
    return [(x, y) for x, y in nearer.tolist()]
