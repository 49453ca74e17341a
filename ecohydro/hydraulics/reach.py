"""A reach's settings and mesh as the solver's problem, with everything but the discharges in place."""

from dataclasses import dataclass, replace

import numpy as np

from ecohydro.core.errors import bad_input
from ecohydro.core.gathering import Faults
from ecohydro.core.mesh import Mesh
from ecohydro.core.states import BED
from ecohydro.formats.crs import projected_crs
from ecohydro.hydraulics import settings
from ecohydro.hydraulics.boundaries import build_boundaries
from ecohydro.hydraulics.geometry import faces_along, nodes_inside, nodes_near
from ecohydro.hydraulics.settings import Reach
from ecohydro_solvers.arrays import Bools, Floats
from ecohydro_solvers.cells import Cells, build_cells
from ecohydro_solvers.flow.problem import Culvert, FlowProblem, Friction, Source, Turbulence, Weir

EARTH_ROTATION = 7.2921e-5
"""rad/s."""
_PLAUSIBLE_FRICTION = {
    "manning": (0.004, 5.0, "0.03"),
    "strickler": (0.2, 250.0, "33"),
    "chezy": (0.2, 250.0, "35"),
    "nikuradse": (1e-6, 10.0, "0.1 (m)"),
}
"""By law, the least and the largest coefficient, and that of a usual gravel bed."""


@dataclass(frozen=True, eq=False)
class ReachModel:
    """A reach without its records."""

    mesh: Mesh
    problem: FlowProblem
    """Its boundaries are the inflows, then the outflows; its sources the outfalls, then the intakes."""
    warnings: tuple[str, ...]


def build_reach(mesh: Mesh, reach: Reach) -> ReachModel:
    """Place a reach's settings on a sound mesh. Faults have their places below the reach's key."""
    faults, cells = Faults(), build_cells(mesh.x, mesh.y, mesh.triangles)
    bed = np.nan_to_num(mesh.fields[BED])  # only a node that no triangle uses can lack a level
    boundaries, warnings = faults.attempt("", build_boundaries, mesh, reach) or ((), [])
    if reach.crs is not None:
        faults.attempt("", projected_crs, reach.crs)
    walls = reach.wall_friction and faults.attempt(
        "wall_friction", _friction, mesh, cells, reach.wall_friction
    )
    points = [
        faults.attempt(f"{table}.{name}.at", nodes_near, cells, point.at, point.radius_m)
        for table, flows in (("outfalls", reach.outfalls), ("intakes", reach.intakes))
        for name, point in flows.items()
    ]
    structures = [
        *(faults.attempt(f"weirs.{name}", _weir, cells, bed, weir) for name, weir in reach.weirs.items()),
        *(faults.attempt(f"culverts.{name}", _culvert, cells, bed, c) for name, c in reach.culverts.items()),
    ]
    friction = faults.attempt("", _bed_friction, mesh, cells, reach)
    faults.raise_any()
    problem = FlowProblem(
        cells=cells,
        bed=bed,
        friction=friction or Friction(),
        boundaries=boundaries,
        turbulence=Turbulence(reach.turbulence, reach.viscosity),
        wall_friction=walls or Friction(),
        coriolis=float(2 * EARTH_ROTATION * np.sin(np.radians(reach.latitude or 0.0))),
        sources=tuple(Source(nodes, 0.0) for nodes in points if nodes is not None),
        structures=tuple(structure for structure in structures if structure),
    )
    return ReachModel(replace(mesh, crs=reach.crs or mesh.crs), problem, tuple(warnings))


def mesh_variable(mesh: Mesh, name: str) -> Floats:
    """A variable of the mesh file, whatever the case of its name."""
    for known, values in mesh.fields.items():
        if known.casefold() == name.strip().casefold():
            return values
    others = [known for known in mesh.fields if known != BED]
    raise bad_input(
        f"The mesh has no variable {name}",
        f"Name one of: {', '.join(others)}" if others else "It holds only the bed, so give a number instead",
        place="variable",
    )


def _friction(mesh: Mesh, cells: Cells, given: settings.Friction, where: Bools | None = None) -> Friction:
    values = np.full(len(cells), given.value) if given.value else mesh_variable(mesh, given.variable or "")
    values = values * given.scale
    least, largest, usual = _PLAUSIBLE_FRICTION[given.law]
    matters = cells.area > 0 if where is None else where & (cells.area > 0)
    if (wrong := matters & ~((values >= least) & (values <= largest))).any():
        node = int(wrong.argmax())
        place = "" if given.value else f", at {mesh.node_place(node)},"
        raise bad_input(
            f"{values[node]:g}{place} is not a plausible {given.law.title()} coefficient",
            f"Check the law and the value: the range is {least:g} to {largest:g}, and gravel has {usual}",
        )
    return Friction(
        given.law, given.value * given.scale if given.value else np.where(matters, values, largest)
    )


def _bed_friction(mesh: Mesh, cells: Cells, reach: Reach) -> Friction:
    faults = Faults()
    layers: dict[str, settings.Friction] = {"friction": reach.friction}
    owners = np.zeros(len(cells), dtype=np.int64)
    for name, zone in reach.friction_zones.items():
        key = f"friction_zones.{name}"
        if (inside := faults.attempt(f"{key}.polygon", nodes_inside, cells, zone.polygon)) is not None:
            owners[inside] = len(layers)
            layers[key] = zone
    built = [
        faults.attempt(key, _friction, mesh, cells, given, owners == number) or Friction()
        for number, (key, given) in enumerate(layers.items())
    ]
    faults.raise_any()
    if len(built) == 1:
        return built[0]
    values = np.select([owners == number for number in range(len(built))], [each.value for each in built])
    return Friction(np.array([each.law for each in built])[owners], values)


def _weir(cells: Cells, bed: Floats, weir: settings.Weir) -> Weir:
    pairs, widths = faces_along(cells, weir.line)
    if weir.crest < (lowest := bed[pairs].min()):
        raise bad_input(
            f"The crest ({weir.crest:g} m) lies below the bed, which is nowhere under {lowest:.2f} m there",
            "Give its level on the mesh's datum, not its height",
            place="crest",
        )
    return Weir(pairs, np.maximum(weir.crest, bed[pairs].max(axis=1)), widths, weir.coefficient)


def _culvert(cells: Cells, bed: Floats, culvert: settings.Culvert) -> Culvert:
    inlet, outlet = (int(nodes_near(cells, end)[0]) for end in culvert.ends)
    if inlet == outlet:
        raise bad_input(
            "Both ends fall in the same cell", "Move them apart, or refine the mesh", place="ends"
        )
    width, height = culvert.diameter or culvert.width, culvert.diameter or culvert.height
    assert width and height
    inverts = culvert.inverts or (float(bed[inlet]), float(bed[outlet]))
    for invert, node in zip(inverts, (inlet, outlet), strict=True):
        if invert + height < bed[node]:
            raise bad_input(
                f"The barrel, with its floor at {invert:g} m, is buried under the bed at {bed[node]:.2f} m",
                "Give levels on the mesh's datum, or leave `inverts` out to take the bed's",
                place="inverts",
            )
    circular = culvert.diameter is not None
    return Culvert((inlet, outlet), inverts, width, height, circular, culvert.losses, culvert.one_way)
