"""Results in VTU and XDMF, which state neither their variables' meaning nor their units."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ecohydro.formats.containers import damage_reported
from ecohydro.formats.mesh_formats.vtk import read_vtu_arrays
from ecohydro.formats.mesh_formats.xdmf import Xdmf, read_xdmf
from ecohydro.formats.results.contents import Array, Contents
from ecohydro_solvers.arrays import Floats


def read_vtu_result(path: Path) -> Contents:
    mesh, by_node, by_face = read_vtu_arrays(path)
    arrays: dict[str, Array] = {}
    for on_faces, named in ((False, by_node), (True, by_face)):
        for name, values in named.items():
            arrays |= _components(name, partial(_held, values), on_faces)
    return Contents("VTU", mesh, arrays, masks_dry=True)


def read_xdmf_result(path: Path) -> Contents:
    mesh, file = read_xdmf(path), Xdmf(path)
    arrays: dict[str, Array] = {}
    with damage_reported(path, "XDMF"):
        items: dict[tuple[str, bool], dict[float, Element]] = {}
        for grid, time in _timed(file):
            for centre in ("Node", "Cell"):
                for name, item in file.attributes(grid, centre).items():
                    items.setdefault((name, centre == "Cell"), {})[time] = item
        times = sorted({time for own in items.values() for time in own})
        for (name, on_faces), own in items.items():
            if len(own) in (1, len(times)):
                frames = [own.get(time, next(iter(own.values()))) for time in times]
                arrays |= _components(name, partial(_item, file, frames), on_faces)
    return Contents("XDMF", replace(mesh, times_s=np.array(times)), arrays, masks_dry=True)


def _timed(file: Xdmf) -> Iterator[tuple[Element, float]]:
    """Each grid with its time: its own, or its place in the list of its collection."""
    listed: dict[Element, float] = {}
    for collection in file.root.iter("Grid"):
        if (item := collection.find("Time/DataItem")) is not None:
            grids, values = collection.findall("Grid"), file.values(item).ravel()
            if "slab" in str(collection.findall("Time")[0].attrib).lower():
                values = values[0] + values[1] * np.arange(len(grids))
            listed |= dict(zip(grids, values.tolist(), strict=False))
    for grid in file.grids:
        time = grid.find("Time[@Value]")
        yield grid, listed.get(grid, 0.0) if time is None else float(time.attrib["Value"])


def _components(name: str, read: Callable[[int], Floats], on_faces: bool) -> dict[str, Array]:
    shape = read(0).shape
    if len(shape) == 1:
        return {name: Array(read, on_faces)}
    axes = "xy" if shape[1:] in ((2,), (3,)) else ""
    return {f"{name}_{axis}": Array(partial(_column, read, k), on_faces) for k, axis in enumerate(axes)}


def _held(values: Floats, frame: int) -> Floats:
    return values


def _item(file: Xdmf, frames: list[Element], frame: int) -> Floats:
    with damage_reported(file.path, "XDMF"):
        return file.values(frames[frame])


def _column(read: Callable[[int], Floats], column: int, frame: int) -> Floats:
    return read(frame)[:, column]
