"""The shoals of a river."""

from dataclasses import dataclass

import numpy as np

from ecohydro.ecology.named_rows import names_in, raise_first, repeated
from ecohydro.formats.tables import Column, TableFile, read_table
from ecohydro_solvers.arrays import Floats

_NAME = Column("shoal", "text", ("patch", "id", "name"))
_AREA = Column("area_m2", unit="m2")
_DISTANCE = Column("distance_m", aliases=("station", "chainage"), unit="m")


@dataclass(frozen=True, eq=False)
class Shoals:
    """In order along the river."""

    names: tuple[str, ...]
    area_m2: Floats
    distance_m: Floats
    warnings: tuple[str, ...] = ()


def read_shoals(source: TableFile) -> Shoals:
    """The rows may come in any order."""
    table = read_table(source, [_NAME, _AREA, _DISTANCE])
    names, areas, distances = names_in(table, _NAME), table.numbers(_AREA.name), table.numbers(_DISTANCE.name)
    raise_first(repeated(table, names, "Shoal"))
    raise_first(
        table.fault(row, f"Shoal {names[row]} has an area of {areas[row]:g} m2", "Give a positive area")
        for row in np.flatnonzero(areas <= 0).tolist()
    )
    order = np.argsort(distances, kind="stable")
    raise_first(
        table.fault(
            order[k + 1],
            f"Shoals {names[order[k]]} and {names[order[k + 1]]} lie at the same distance",
            "Measure each from one end of the river, not from the shoal before",
        )
        for k in np.flatnonzero(np.diff(distances[order]) == 0)
    )
    return Shoals(tuple(names[k] for k in order), areas[order], distances[order], table.warnings)
