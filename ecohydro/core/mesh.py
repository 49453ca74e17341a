"""A triangular mesh with its fields and open boundaries."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ecohydro_solvers.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class OpenBoundary:
    """A stretch of the outline through which water may pass."""

    number: int
    """As TELEMAC numbers it, from 1."""
    nodes: Ints
    """Indices from 0, in order along the outline with the water on the left."""
    name: str | None = None
    code: str | None = None
    """TELEMAC's three digits: 455 discharge, 544 stage, 555 both, 444 free."""


@dataclass(frozen=True, eq=False)
class Mesh:
    """Nodes in the order of the user's file, in metres."""

    x: Floats
    y: Floats
    triangles: Ints
    """Node indices from 0, shaped (element, 3)."""
    node_ids: Ints
    """The number of each node in the user's file, for messages."""
    fields: Mapping[str, Floats] = field(default_factory=dict)
    """Values by node. The bed is under `states.BED`; the others keep their names in the file."""
    boundaries: tuple[OpenBoundary, ...] = ()
    crs: str | None = None
