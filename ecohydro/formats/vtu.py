"""Writing maps as VTU, for ParaView. The format has no time, so a series is a file for each frame."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from datetime import datetime
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ecohydro.core.files import written_whole
from ecohydro.core.mesh import Mesh
from ecohydro.formats.frames import Variable, WriteFrame, frame_arrays, plain_names
from ecohydro.formats.outline import anticlockwise_triangles
from ecohydro_solvers.arrays import Bools, Floats


def vtu_paths(path: Path, frames: int) -> list[Path]:
    """The files that `vtu_writer` makes: `path` for one frame, else numbered files and their `.pvd` index."""
    if frames < 2:
        return [path]
    return [*(_numbered(path, frame) for frame in range(frames)), path.with_suffix(".pvd")]


@contextmanager
def vtu_writer(
    path: Path, mesh: Mesh, variables: Sequence[Variable], *, title: str = "", start: datetime | None = None
) -> Iterator[WriteFrame]:
    """Give a function that appends a frame. The files of `vtu_paths` appear when the block ends well.

    Dry nodes hold NaN. VTU has no place for `title` and `start`.
    """
    import meshio

    points = np.column_stack([mesh.x, mesh.y, np.zeros_like(mesh.x)])
    cells = [("triangle", anticlockwise_triangles(mesh))]
    times: list[float] = []
    # A frame waits for the next, since its file's name depends on whether there is one.
    waiting: dict[str, np.ndarray] = {}
    with ExitStack() as files:

        def store(target: Path) -> None:
            scratch = files.enter_context(written_whole(target))
            meshio.vtu.write(scratch, meshio.Mesh(points, cells, point_data=waiting))

        def write(time_s: float, values: Mapping[str, Floats], wet: Bools | None = None) -> None:
            nonlocal waiting
            if times:
                store(_numbered(path, len(times) - 1))
            waiting = _point_data(variables, frame_arrays(variables, values, len(mesh.x), wet))
            times.append(float(time_s))

        yield write
        paths = vtu_paths(path, len(times))
        store(paths[-2] if len(times) > 1 else path)
    if len(times) > 1:
        _write_index(paths[-1], paths[:-1], times)


def _numbered(path: Path, frame: int) -> Path:
    return path.with_name(f"{path.stem}_{frame + 1:04d}.vtu")


def _point_data(variables: Sequence[Variable], arrays: list[Floats]) -> dict[str, np.ndarray]:
    """Each variable, and also each pair of components as one vector, which ParaView needs for arrows."""
    pairs = list(zip(variables, arrays, strict=True))
    named = [(variable.name, array) for variable, array in pairs]
    north = {variable.description: array for variable, array in pairs if variable.component == "y"}
    named += [
        (f"{variable.description} vector", np.column_stack([east, north[variable.description], 0 * east]))
        for variable, east in pairs
        if variable.component == "x" and variable.description in north
    ]
    names = plain_names([name for name, _ in named])
    return {name: array.astype(np.float32) for name, (_, array) in zip(names, named, strict=True)}


def _write_index(path: Path, frames: list[Path], times: list[float]) -> None:
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    for frame, time_s in zip(frames, times, strict=True):
        ElementTree.SubElement(collection, "DataSet", timestep=repr(time_s), file=frame.name)
    with written_whole(path) as scratch:
        ElementTree.ElementTree(root).write(scratch, encoding="utf-8", xml_declaration=True)
