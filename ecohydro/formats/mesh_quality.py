"""How good a mesh is: its figures, what prevents its use, and what its user should know."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ecohydro.core.errors import Fault
from ecohydro.core.mesh import Mesh
from ecohydro.core.states import BED
from ecohydro.formats.mesh_faults import geometry_faults, located, side_lengths
from ecohydro.formats.outline import outline_loops, signed_areas
from ecohydro.formats.overlaps import outer_loops
from ecohydro_solvers.arrays import Bools, Floats, Ints

SLIVER_ANGLE_DEG = 5.0
BED_RANGE_M = (-9000.0, 9000.0)
"""Beyond this a level is a raster's mark for no data, such as -9999."""


@dataclass(frozen=True, eq=False)
class MeshQuality:
    nodes: int
    elements: int
    area_m2: float
    edge_m: tuple[float, float, float]
    """The shortest, median and longest side of a triangle."""
    smallest_angle_deg: float
    smallest_inradius_m: float
    parts: int
    islands: int
    bed_m: tuple[float, float] | None
    """The lowest and highest level."""
    slivers: Ints
    """Indices of the triangles with an angle under `SLIVER_ANGLE_DEG`, worst first."""
    bad_nodes: Ints
    """Indices of the nodes that lack a bed level, coincide with another or belong to no triangle."""
    faults: tuple[Fault, ...]
    """No flow can be solved until these are mended: pass them to `raise_faults`."""
    warnings: tuple[str, ...]


def assess_mesh(mesh: Mesh) -> MeshQuality:
    """Measure a mesh and check its geometry and its bed."""
    areas = np.abs(signed_areas(mesh.x, mesh.y, mesh.triangles))
    lengths = np.sort(side_lengths(mesh.x, mesh.y, mesh.triangles), axis=1)
    # The smallest angle lies between the two longest sides, and is never obtuse.
    angles = np.degrees(np.arcsin(np.minimum(_ratio(2 * areas, lengths[:, 1] * lengths[:, 2]), 1)))
    slivers = np.flatnonzero(angles < SLIVER_ANGLE_DEG)
    slivers = slivers[np.argsort(angles[slivers], kind="stable")]
    used = np.bincount(mesh.triangles.ravel(), minlength=len(mesh.x)) > 0
    broken = geometry_faults(mesh)
    loops = [] if broken else outline_loops(mesh)
    parts = outer_loops(mesh.x, mesh.y, loops)
    levels = mesh.fields[BED][used & has_level(mesh.fields[BED])] if BED in mesh.fields else np.empty(0)
    holes = np.flatnonzero(used & ~has_level(mesh.fields.get(BED, np.zeros(len(used)))))
    twins = _coincident_nodes(mesh, used)
    return MeshQuality(
        nodes=len(mesh.x),
        elements=len(mesh.triangles),
        area_m2=float(areas.sum()),
        edge_m=(float(lengths.min()), float(np.median(lengths)), float(lengths.max())),
        smallest_angle_deg=float(angles.min()),
        smallest_inradius_m=float(_ratio(2 * areas, lengths.sum(axis=1)).min()),
        parts=len(parts),
        islands=len(loops) - len(parts),
        bed_m=(float(levels.min()), float(levels.max())) if len(levels) else None,
        slivers=slivers,
        bad_nodes=np.unique(np.concatenate([holes, twins.ravel(), np.flatnonzero(~used)])),
        faults=(*broken, *_bed_faults(mesh, holes)),
        warnings=(*mesh.notes, *_warnings(mesh, used, twins, parts, slivers, levels)),
    )


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)


def has_level(bed: Floats) -> Bools:
    """Where the bed is neither NaN nor a mark for no data."""
    return (bed > BED_RANGE_M[0]) & (bed < BED_RANGE_M[1])


def _bed_faults(mesh: Mesh, holes: Ints) -> Iterator[Fault]:
    if BED not in mesh.fields:
        yield Fault(
            f"The mesh has no bed level; its variables are: {', '.join(mesh.fields) or 'none'}",
            "Put the terrain on its nodes with `ecohydro convert IN OUT --bed TERRAIN`",
            mesh.source,
        )
    elif len(holes):
        yield Fault(
            f"The bed has no level here (it reads {mesh.fields[BED][holes[0]]:g})",
            "Fill the gaps in the terrain and interpolate it again, or trim the mesh to the survey",
            mesh.source,
            located(holes, mesh.node_place),
        )


def _coincident_nodes(mesh: Mesh, used: Bools) -> Ints:
    nodes = np.flatnonzero(used)
    nodes = nodes[np.lexsort((mesh.y[nodes], mesh.x[nodes]))]
    same = np.flatnonzero((np.diff(mesh.x[nodes]) == 0) & (np.diff(mesh.y[nodes]) == 0))
    return np.column_stack([nodes[same], nodes[same + 1]])


def _warnings(
    mesh: Mesh, used: Bools, twins: Ints, parts: list[Ints], slivers: Ints, levels: Floats
) -> Iterator[str]:
    name = mesh.source.name if mesh.source else "the mesh"
    if len(levels) and not levels.any():
        yield (
            f"The bed of {name} is 0 everywhere. Unless it is meant to be flat, its levels are missing: "
            "add them with `ecohydro convert IN OUT --bed TERRAIN`."
        )
    if len(parts) > 1:
        others = located(np.array([loop[0] for loop in parts[1:]]), mesh.node_place)
        yield (
            f"No water can pass between the {len(parts)} separate parts of {name}. "
            f"The smaller ones hold {others}."
        )
    if len(twins):
        places = located(
            np.arange(len(twins)),
            lambda k: f"node {mesh.node_ids[twins[k, 0]]} and {mesh.node_place(twins[k, 1])}",
        )
        yield f"Nodes of {name} coincide, and the seam acts as a wall unless they are merged: {places}."
    if len(unused := np.flatnonzero(~used)):
        yield f"Nodes of {name} belong to no triangle and stay dry: {located(unused, mesh.node_place)}."
    if len(slivers):
        yield (
            f"Triangles of {name} have an angle under {SLIVER_ANGLE_DEG:g} degrees, which makes the flow "
            f"there less accurate: {located(slivers, mesh.element_place)}."
        )
