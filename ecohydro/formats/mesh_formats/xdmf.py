"""Meshes in XDMF 2 and 3: XML that holds its arrays or points into HDF5 files beside it."""

import math
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ecohydro.core.errors import bad_input
from ecohydro.core.files import written_whole
from ecohydro.core.mesh import Mesh
from ecohydro.core.states import BED
from ecohydro.formats.containers import damage_reported, hdf5_file, real_array
from ecohydro.formats.mesh_arrays import element_arrays, node_arrays
from ecohydro.formats.mesh_file import MOST_CORNERS, MeshFile
from ecohydro.formats.mesh_formats.vtk import AROUND, from_points
from ecohydro.formats.outline import anticlockwise_triangles
from ecohydro.formats.text import opened, quoted
from ecohydro_solvers.arrays import Floats, Ints

_KINDS = {
    **{"triangle": "triangle", "quadrilateral": "quad", "triangle_6": "triangle6", "tri_6": "triangle6"},
    **{"quadrilateral_8": "quad8", "quad_8": "quad8"},
}
_MIXED = {4: "triangle", 5: "quad", 36: "triangle6", 37: "quad8"}
_POLYVERTEX, _POLYLINE, _POLYGON = 1, 2, 3
_DEEPEST = 20


def is_xdmf(head: bytes) -> bool:
    return b"<Xdmf" in head


class Xdmf:
    """A parsed file. Use its methods within `containers.damage_reported`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with opened(path) as stream, damage_reported(path, "XDMF"):
            self.root = ElementTree.parse(stream).getroot()
        self.grids = [grid for grid in self.root.iter("Grid") if grid.find("Grid") is None]
        """The grids that hold no others: the mesh, or one for each time."""

    def times(self) -> list[float]:
        """Of the grids that have one."""
        times = (grid.find("Time") for grid in self.grids)
        return [float(time.attrib["Value"]) for time in times if time is not None and "Value" in time.attrib]

    def attributes(self, grid: Element, centre: str) -> dict[str, Element]:
        """A grid's data items by name, on the centre "Node" or "Cell"."""
        found = (each for each in grid.findall("Attribute") if each.get("Center", "Node") == centre)
        return {each.get("Name", ""): item for each in found if (item := each.find("DataItem")) is not None}

    def values(self, item: Element, depth: int = 0) -> Floats:
        """The array of a data item: inline, in HDF5, a reference, a hyperslab, or a JOIN of others."""
        kind = item.get("ItemType", item.get("Type", "Uniform")).lower()
        text, parts = (item.text or "").strip(), item.findall("DataItem")
        if depth > _DEEPEST:
            raise bad_input(
                "Data items refer to each other without end", "Write the file again", file=self.path
            )
        if reference := item.get("Reference"):
            target = self.root.find("." + (text if reference == "XML" else reference).removeprefix("/Xdmf"))
            return self.values(_required(target, "the target of a reference"), depth + 1)
        if kind == "hyperslab":
            start, stride, count = self.values(parts[0], depth + 1).astype(int).reshape(3, -1).tolist()
            slab = tuple(slice(a, a + b * c, b) for a, b, c in zip(start, stride, count, strict=True))
            return np.squeeze(self.values(parts[1], depth + 1)[slab])
        if kind == "function" and item.get("Function", "").upper().startswith("JOIN"):
            return np.column_stack([self.values(part, _DEEPEST - 2) for part in parts[:3]])
        if kind != "uniform" or item.get("Format", "XML").upper() not in ("XML", "HDF"):
            cause = f"A data item of the kind {quoted(kind)} in {quoted(item.get('Format'))} is not read"
            raise bad_input(cause, "Save the arrays as they are, in XML or HDF5", file=self.path)
        if item.get("Format", "XML").upper() == "XML":
            array = np.array(text.split(), dtype=np.float64)
        else:
            name, _, inner = text.rpartition(":")
            with hdf5_file(heavy := self.path.parent / name.replace("\\", "/")) as file:
                array = real_array(heavy, file[inner])
        shape = [int(size) for size in item.get("Dimensions", "").split()]
        if shape and math.prod(shape) > array.size:
            raise ValueError(f"an array announces {math.prod(shape)} values and holds {array.size}")
        array = array.reshape(shape) if shape and math.prod(shape) == array.size else array
        return array[:, 0] if array.shape[1:] == (1,) else array


def read_xdmf(path: Path) -> MeshFile:
    """The first mesh, with the arrays of its first time."""
    file = Xdmf(path)
    with damage_reported(path, "XDMF"):
        topology, geometry = (
            _required(
                next((e for e in file.root.iter(tag) if e.find("DataItem") is not None), None), f"a {tag}"
            )
            for tag in ("Topology", "Geometry")
        )
        layout = geometry.get("GeometryType", geometry.get("Type", "XYZ")).upper()
        parts = [file.values(item) for item in geometry.findall("DataItem")]
        points = np.column_stack(parts) if "_" in layout else parts[0].reshape(-1, len(layout))
        polygons, kept = _polygons(file, topology)
        grid = next((grid for grid in file.grids if grid.find("Attribute") is not None), file.grids[0])
        items = [file.attributes(grid, centre) for centre in ("Node", "Cell")]
        by_node, by_element = (
            {name: file.values(item) for name, item in own.items() if item.get("ItemType") != "Function"}
            for own in items
        )
        by_element = {name: values[kept] for name, values in by_element.items() if len(values) == len(kept)}
        mesh = from_points(path, "XDMF", points, polygons, by_node, by_element)
        return replace(mesh, times_s=np.array(file.times()), variables=(*items[0], *items[1]))


def _required(element: Element | None, what: str) -> Element:
    if element is None:
        raise ValueError(f"{what} is missing")
    return element


def _polygons(file: Xdmf, topology: Element) -> tuple[Ints, np.ndarray]:
    """The 2D elements, and which of the file's elements they are."""
    kind = topology.get("TopologyType", topology.get("Type", "")).lower()
    nodes = file.values(topology.findall("DataItem")[0]).astype(np.int64)
    if kind == "mixed":
        return _mixed(nodes.ravel().tolist())
    nodes -= int(topology.get("BaseOffset", 0))
    if kind == "polygon":
        nodes = nodes.reshape(-1, int(topology.get("NodesPerElement") or nodes.shape[-1]))
    elif kind in _KINDS:
        nodes = nodes.reshape(-1, len(AROUND[_KINDS[kind]]))[:, AROUND[_KINDS[kind]]]
    else:
        raise bad_input(
            f"The topology {quoted(kind)} is not that of a 2D mesh", "Use a 2D mesh", file=file.path
        )
    return nodes, np.ones(len(nodes), dtype=bool)


def _mixed(numbers: list[int]) -> tuple[Ints, np.ndarray]:
    rings, kept, at = [], [], 0
    while at < len(numbers):
        code = numbers[at]
        counted = code in (_POLYVERTEX, _POLYLINE, _POLYGON)
        if not counted and code not in _MIXED:
            raise ValueError(f"elements of type {code} are not those of a 2D mesh")
        count = numbers[at + 1] if counted else len(AROUND[_MIXED[code]])
        if not 0 < count <= MOST_CORNERS:
            raise ValueError(f"an element has {count} nodes")
        at += 1 + counted
        kept.append(code >= _POLYGON)
        if kept[-1]:
            rings.append([numbers[at + k] for k in (range(count) if counted else AROUND[_MIXED[code]])])
        at += count
    width = max(map(len, rings), default=3)
    return np.array([ring + [-1] * (width - len(ring)) for ring in rings], dtype=np.int64), np.array(kept)


def heavy_path(path: Path) -> Path:
    """The HDF5 file that `write_xdmf` puts beside the XML."""
    return path.with_suffix(".h5")


def write_xdmf(path: Path, mesh: Mesh) -> None:
    import h5py

    root = Element("Xdmf", Version="3.0")
    grid = ElementTree.SubElement(ElementTree.SubElement(root, "Domain"), "Grid", Name="mesh")
    z = np.nan_to_num(mesh.fields.get(BED, np.zeros(len(mesh.x))))
    with written_whole(path) as light, written_whole(heavy_path(path)) as heavy, heavy.open("w+b") as stream:
        with h5py.File(stream, "w") as file:

            def add(tag: str, values: np.ndarray, **attributes: str) -> None:
                store = file.create_dataset(f"data{len(file)}", data=values)
                ElementTree.SubElement(
                    ElementTree.SubElement(grid, tag, attributes),
                    "DataItem",
                    DataType="Float" if values.dtype.kind == "f" else "Int",
                    Dimensions=" ".join(map(str, values.shape)),
                    Format="HDF",
                    Precision=str(values.dtype.itemsize),
                ).text = f"{heavy_path(path).name}:{store.name}"

            add("Geometry", np.column_stack([mesh.x, mesh.y, z]), GeometryType="XYZ")
            count = str(len(mesh.triangles))
            add("Topology", anticlockwise_triangles(mesh), TopologyType="Triangle", NumberOfElements=count)
            for centre, arrays in (("Node", node_arrays(mesh)), ("Cell", element_arrays(mesh))):
                for name, values in arrays.items():
                    add("Attribute", values, Name=name, AttributeType="Scalar", Center=centre)
        ElementTree.ElementTree(root).write(light, encoding="utf-8", xml_declaration=True)
