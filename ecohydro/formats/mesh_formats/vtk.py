"""Meshes in VTK's XML format for unstructured grids (`.vtu`), through meshio."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ecohydro.core.errors import bad_input
from ecohydro.core.files import written_whole
from ecohydro.core.mesh import Mesh
from ecohydro.core.states import BED
from ecohydro.formats.containers import damage_reported
from ecohydro.formats.mesh_arrays import element_arrays, node_arrays, with_arrays
from ecohydro.formats.mesh_file import MOST_ITEMS, WRITE_AGAIN, MeshFile, stacked
from ecohydro.formats.outline import anticlockwise_triangles
from ecohydro.formats.text import first_bytes
from ecohydro_solvers.arrays import Floats

AROUND = {
    "triangle": [0, 1, 2],
    "quad": [0, 1, 2, 3],
    "pixel": [0, 1, 3, 2],
    "triangle6": [0, 3, 1, 4, 2, 5],
    "quad8": [0, 4, 1, 5, 2, 6, 3, 7],
    "quad9": [0, 4, 1, 5, 2, 6, 3, 7],
}
"""The nodes around each kind of element. VTK, XDMF and Gmsh list the corners first."""

Arrays = dict[str, Floats]


def is_vtu(head: bytes) -> bool:
    return b"<VTKFile" in head


def read_vtu(path: Path) -> MeshFile:
    return read_vtu_arrays(path)[0]


def read_vtu_arrays(path: Path) -> tuple[MeshFile, Arrays, Arrays]:
    """The mesh, and every array by node and by element. Vectors keep their second axis."""
    import meshio

    _check_head(path)
    with damage_reported(path, "VTU"):
        read = meshio.vtu.read(str(path))
        if any(block.dim == 3 for block in read.cells):
            raise bad_input("The mesh has 3D elements", "Save its bed's surface alone", file=path)
        kept = [k for k, block in enumerate(read.cells) if block.type in AROUND or block.type == "polygon"]
        polygons = stacked([read.cells[k].data[:, AROUND.get(read.cells[k].type, slice(None))] for k in kept])
        by_node = {name: np.asarray(values, dtype=np.float64) for name, values in read.point_data.items()}
        by_element = {
            name: np.concatenate([np.asarray(blocks[k], dtype=np.float64) for k in kept])
            for name, blocks in read.cell_data.items()
            if kept
        }
        by_node, by_element = _squeezed(by_node), _squeezed(by_element)
        return from_points(path, "VTU", read.points, polygons, by_node, by_element), by_node, by_element


def from_points(
    path: Path, kind: str, points: Any, polygons: Any, by_node: Arrays, by_element: Arrays
) -> MeshFile:
    """A mesh whose z is its bed, unless z is 0 everywhere or an array is named as the bed."""
    x, y, *z = np.asarray(points, dtype=np.float64).T
    bed = z[0] if z and z[0].any() else None
    file = MeshFile(path, kind, x, y, polygons, bed=bed, variables=(*by_node, *by_element))
    return with_arrays(file, by_node, by_element)


def as_meshio(mesh: Mesh) -> Any:
    """The mesh with its bed as z, and also as an array so that a bed of 0 is not lost."""
    import meshio

    z = np.nan_to_num(mesh.fields.get(BED, np.zeros(len(mesh.x))))
    return meshio.Mesh(
        np.column_stack([mesh.x, mesh.y, z]),
        [("triangle", anticlockwise_triangles(mesh))],
        # meshio does not escape names.
        point_data={_xml_name(name): values for name, values in node_arrays(mesh).items()},
        cell_data={name: [values] for name, values in element_arrays(mesh).items()},
    )


def write_vtu(path: Path, mesh: Mesh) -> None:
    import meshio

    with written_whole(path) as scratch:
        meshio.vtu.write(scratch, as_meshio(mesh))


def _xml_name(name: str) -> str:
    return re.sub(r'[<>&"]', "_", name).encode("ascii", "xmlcharrefreplace").decode()


def _squeezed(arrays: Mapping[str, Floats]) -> Arrays:
    return {name: values[:, 0] if values.shape[1:] == (1,) else values for name, values in arrays.items()}


def _check_head(path: Path) -> None:
    head = first_bytes(path, 100_000)
    if not re.search(rb"type\s*=\s*.UnstructuredGrid", head) or b"<!ENTITY" in head:
        raise bad_input(
            "This VTK file is not a plain unstructured grid", "Save the mesh as one .vtu file", file=path
        )
    for count in re.findall(rb"NumberOf(?:Points|Cells)\s*=\s*.\s*(\d{1,30})", head):
        if int(count) > min(MOST_ITEMS, 1000 * path.stat().st_size):
            cause = (
                f"The file announces {int(count):,} nodes or elements: more than it holds, or than the limit"
            )
            raise bad_input(cause, WRITE_AGAIN, file=path)
