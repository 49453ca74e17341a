"""A reach's substrate as the fields that habitat scores."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ecohydro.core.errors import bad_input
from ecohydro.core.mesh import Mesh
from ecohydro.core.states import GRAIN_FRACTIONS, GRAIN_SIZE
from ecohydro.habitat.curves import SUBSTRATE_CLASS
from ecohydro.habitat.substrate import median_size
from ecohydro.hydraulics.bed import between_sizes, sizes_spanning
from ecohydro.hydraulics.reach import mesh_variable
from ecohydro.hydraulics.settings import Substrate
from ecohydro_solvers.arrays import Floats
from ecohydro_solvers.cells import Cells

_SIZES_MM = (1e-4, 10_000.0)
_LOOKS_LIKE_METRES = 0.25
"""A bed with nothing coarser than this, in mm, is more often gravel given in metres."""
_SAND_MM = 0.063


@dataclass(frozen=True, eq=False)
class BedMaterial:
    """The bed's surface, by node."""

    fields: dict[str, Floats] = field(default_factory=dict)
    grain_sizes_mm: tuple[float, ...] = ()
    warnings: tuple[str, ...] = ()


def bed_material(mesh: Mesh, substrate: Substrate | None) -> BedMaterial:
    """The fields of a reach's `substrate` table."""
    count = len(mesh.x)
    if substrate is None:
        return BedMaterial()
    if substrate.class_ is not None:
        return BedMaterial({SUBSTRATE_CLASS: np.full(count, float(substrate.class_))})
    if substrate.sizes_mm and substrate.fractions:
        sizes, shares = np.array(substrate.sizes_mm), _shares(mesh, substrate.fractions)
        fields = {
            GRAIN_SIZE: np.broadcast_to(median_size(sizes, shares), count).copy(),
            GRAIN_FRACTIONS: np.broadcast_to(shares, (count, len(sizes))),
        }
        return BedMaterial(fields, substrate.sizes_mm, checked_sizes(sizes))
    if substrate.d50_mm:
        sizes = np.full(count, substrate.d50_mm)
        return BedMaterial({GRAIN_SIZE: sizes}, (), checked_sizes(sizes))
    sizes, used = mesh_variable(mesh, substrate.variable or ""), np.unique(mesh.triangles)
    return BedMaterial(
        {GRAIN_SIZE: sizes}, (), checked_sizes(sizes[used], lambda k: mesh.node_place(used[k]))
    )


def grains_of(material: BedMaterial, cells: Cells) -> tuple[Floats, Floats, tuple[str, ...]]:
    """For a moving bed: the sizes in mm, each node's fractions of them, and warnings."""
    if GRAIN_SIZE not in material.fields:
        raise bad_input(
            "A moving bed needs grain sizes", "Give the substrate `sizes_mm` with `fractions`, or `d50_mm`"
        )
    if (median := material.fields[GRAIN_SIZE][cells.area > 0].max()) < _SAND_MM:
        raise bad_input(
            f"The median grain is nowhere above {median:.3g} mm. That is mud, or gravel given in metres",
            "Give sizes in millimetres: a moving bed needs sand or gravel",
        )
    if material.grain_sizes_mm:
        return np.array(material.grain_sizes_mm), np.array(material.fields[GRAIN_FRACTIONS]), ()
    used = material.fields[GRAIN_SIZE][cells.area > 0]
    sizes = sizes_spanning(used)
    fractions = between_sizes(np.where(cells.area > 0, material.fields[GRAIN_SIZE], used[0]), sizes)
    made_up = (
        f"The substrate gives only a median size, so the moving bed has {len(sizes)} sizes from "
        f"{sizes[0]:.3g} to {sizes[-1]:.3g} mm, of which each node starts with the two nearest. A real bed "
        "is more mixed and armours more: give `sizes_mm` and `fractions` if they are known."
    )
    return sizes, fractions, (made_up,) * (len(sizes) > 1)


def _shares(mesh: Mesh, fractions: tuple[float, ...] | tuple[str, ...]) -> Floats:
    """Shaped (node, size), or (1, size) if they are the same everywhere."""
    if not isinstance(fractions[0], str):
        return np.array([fractions]) / np.sum(fractions)
    shares = np.column_stack([mesh_variable(mesh, str(name), "fractions") for name in fractions])
    shares[np.setdiff1d(np.arange(len(shares)), mesh.triangles)] = 1 / len(fractions)
    sums = shares.sum(axis=1)
    if (wrong := ~(abs(sums - 1) <= 1.001e-3) | (shares < 0).any(axis=1)).any():
        node = int(wrong.argmax())
        raise bad_input(
            f"The fractions at {mesh.node_place(node)} are {', '.join(f'{s:.3g}' for s in shares[node])}",
            "Give shares from 0 to 1 that sum to 1",
            place="fractions",
        )
    return shares / sums[:, None]


def checked_sizes(sizes: Floats, node: Callable[[int], str] | None = None) -> tuple[str, ...]:
    """Refuse sizes that no bed has, and warn of those that look like metres."""
    if (wrong := ~((sizes >= _SIZES_MM[0]) & (sizes <= _SIZES_MM[1]))).any():
        place = f", at {node(int(wrong.argmax()))}," if node else ""
        raise bad_input(
            f"{sizes[wrong.argmax()]:g} mm{place} is not a plausible grain size",
            f"Give sizes in millimetres, from {_SIZES_MM[0]:g} to {_SIZES_MM[1]:g}",
        )
    if sizes.max() < _LOOKS_LIKE_METRES:
        return (
            f"The coarsest substrate is {sizes.max():g} mm, fine sand or silt. Sizes are in mm, not in m.",
        )
    return ()
