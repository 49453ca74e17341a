"""Values by node or by face on one kind of mesh: triangles, with the values on their nodes."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ecohydro.core.mesh import Mesh
from ecohydro.formats.mesh_file import MeshFile
from ecohydro.formats.outline import signed_areas
from ecohydro.formats.polygons import to_nodes, triangulate
from ecohydro_solvers.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Layout:
    """For results on faces, each face has corners of its own that all carry its values.

    Sums over the nodes then equal those over the faces, and maps show the faces as the solver had them.
    """

    file: MeshFile
    mesh: Mesh
    area: Floats
    """Of each node, m2."""
    faces: Ints | None
    """The face of each node, if the results are on faces."""

    @classmethod
    def of(cls, file: MeshFile, on_faces: bool, face_area_m2: Floats | None = None) -> Self:
        """The layout of a file in metres."""
        polygons, nodes, faces = file.polygons, np.arange(len(file.x)), None
        if on_faces:
            faces, corners = np.nonzero(polygons >= 0)
            nodes, polygons = polygons[faces, corners], np.full_like(polygons, -1)
            polygons[faces, corners] = np.arange(len(faces))
        x, y = file.x[nodes], file.y[nodes]
        triangles = triangulate(x, y, polygons)[0]
        area: np.ndarray = np.bincount(
            triangles.ravel(), np.repeat(abs(signed_areas(x, y, triangles)) / 3, 3), len(x)
        )
        if faces is not None and face_area_m2 is not None:
            area = area * (face_area_m2 / np.maximum(np.bincount(faces, area), 1e-300))[faces]
        mesh = Mesh(x, y, triangles, nodes + 1, crs=file.crs, origin=file.origin, source=file.path)
        return cls(file, mesh, area.astype(np.float64), faces)

    def placed(self, values: Floats, on_faces: bool) -> Floats:
        """The file's values by node or by face, on the nodes of `mesh`."""
        polygons = self.file.polygons
        if self.faces is None:
            return to_nodes(polygons, self.file.areas(), values, len(self.area)) if on_faces else values
        if not on_faces:
            values = np.where(polygons >= 0, values[polygons], 0).sum(axis=1) / (polygons >= 0).sum(axis=1)
        return values[self.faces]
