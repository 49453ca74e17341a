"""Reading a mesh in any known format. A new format is one module and one entry in `MESH_FORMATS`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from ecohydro.core.errors import bad_input, raise_faults
from ecohydro.core.mesh import Mesh
from ecohydro.formats.boundary_file import open_boundaries, read_boundary_rows
from ecohydro.formats.mesh_faults import geometry_faults
from ecohydro.formats.selafin import is_selafin, read_selafin
from ecohydro.formats.text import first_bytes


@dataclass(frozen=True)
class MeshFormat:
    name: str
    recognises: Callable[[bytes], bool]
    """Judges by the first bytes of the file, since suffixes vary and mislead."""
    read: Callable[[Path], Mesh]


MESH_FORMATS = (MeshFormat("SELAFIN", is_selafin, lambda path: read_selafin(path).mesh()),)


def read_mesh(path: Path | str, boundaries: Path | str | None = None) -> Mesh:
    """A mesh with sound geometry, and with the open boundaries of a TELEMAC `.cli` file if one is given.

    The bed is not checked, since it may yet come from another file: `mesh_quality.assess_mesh` does that.
    """
    path = Path(path)
    mesh = _format_of(path).read(path)
    raise_faults(geometry_faults(mesh))
    if boundaries is None:
        return mesh
    return replace(mesh, boundaries=open_boundaries(read_boundary_rows(boundaries), mesh))


def _format_of(path: Path) -> MeshFormat:
    head = first_bytes(path)
    for mesh_format in MESH_FORMATS:
        if mesh_format.recognises(head):
            return mesh_format
    known = ", ".join(mesh_format.name for mesh_format in MESH_FORMATS)
    raise bad_input(
        "The content is not that of a known mesh format",
        f"Check that it is the right file, and save it as {known}",
        file=path,
    )
