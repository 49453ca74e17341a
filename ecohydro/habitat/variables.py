"""The values that a habitat model meets in a state: plain fields, and the bed in its several forms."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from ecohydro.core.errors import Fault
from ecohydro.core.states import DEPTH, GRAIN_FRACTIONS, GRAIN_SIZE, SPEED, VELOCITY_X, VELOCITY_Y
from ecohydro.habitat.curves import GRAIN_SIZE_CURVE, SUBSTRATE_CLASS, TEMPERATURE
from ecohydro.habitat.fields import SUBGRID_BED, WetCells
from ecohydro.habitat.settings import GradedBed
from ecohydro.habitat.substrate import ClassSystem, dominant_size, mean_size, median_size
from ecohydro_solvers.arrays import Floats

SUBSTRATE = (GRAIN_SIZE_CURVE, SUBSTRATE_CLASS)
_WHOLE = np.ones((1, 1))


@dataclass(frozen=True)
class Variables:
    """How a species reads a state."""

    wet_depth_m: float = 0.01
    classes: ClassSystem | None = None
    graded_bed: GradedBed = "fractions"
    file: Path | None = None
    """Of the curves or rules, for messages."""

    def values(self, variable: str, cells: WetCells) -> tuple[Floats, Floats]:
        """A variable's values and their shares of a cell. Both broadcast to (cell, value)."""
        if field := self.own_field(variable, cells.state.fields):
            return cells.field(field)[:, None], _WHOLE
        system = self.classes if variable == SUBSTRATE_CLASS else None
        sizes, shares = self._bed(cells, system)
        return (sizes if system is None else system.classify(sizes).astype(float)), shares

    def own_field(self, variable: str, fields: Collection[str]) -> str | None:
        """The field that holds a variable, or None if it follows from the bed's grain size.

        A graded bed, which may move, outranks a map of the substrate.
        """
        if variable not in SUBSTRATE:
            return variable
        names = [self.classes.field] if self.classes and variable == SUBSTRATE_CLASS else []
        held = (name for name in (*names, variable) if name in fields and GRAIN_FRACTIONS not in fields)
        return next(held, None)

    def faults(self, variables: Iterable[str], fields: Collection[str]) -> list[Fault]:
        """What a state with these fields lacks."""
        offered = set(fields)
        if {VELOCITY_X, VELOCITY_Y} <= offered:
            offered.add(SPEED)
        if {GRAIN_SIZE, GRAIN_FRACTIONS} & offered:
            offered |= set(SUBSTRATE)
        needed = dict.fromkeys([DEPTH, *variables])
        faults = [self._missing(variable, offered) for variable in needed if variable not in offered]
        by_size = SUBSTRATE_CLASS in offered and not self.own_field(SUBSTRATE_CLASS, fields)
        if SUBSTRATE_CLASS in needed and by_size and self.classes is None:
            cause = "The curves score substrate classes, but no class system turns grain sizes into them"
            remedy = 'Set `substrate_classes` to the system of the curves: "cemagref", "yao" or "wentworth"'
            faults.append(Fault(cause, remedy, self.file))
        return faults

    def _bed(self, cells: WetCells, system: ClassSystem | None) -> tuple[Floats, Floats]:
        if GRAIN_FRACTIONS not in cells.state.fields:
            return cells.field(GRAIN_SIZE)[:, None], _WHOLE
        sizes, fractions = np.array(cells.state.grain_sizes_mm, dtype=float), cells.fractions()
        match self.graded_bed:
            case "fractions":
                return sizes[None, :], fractions
            case "mean":
                size = mean_size(sizes, fractions)
            case "median":
                size = median_size(sizes, fractions)
            case "dominant":
                size = dominant_size(sizes, fractions, system)
        return size.round(9)[:, None], _WHOLE  # round-off must not carry a size across a bound

    def _missing(self, variable: str, offered: set[str]) -> Fault:
        if variable in SUBSTRATE:
            cause = f"The curves score {variable}, but the river has no substrate"
            remedy = "Give the bed's grain size, as in `substrate = { d50_mm = 30 }`"
        else:
            names = sorted(offered - {GRAIN_FRACTIONS, GRAIN_SIZE, SUBGRID_BED})
            cause = f"Habitat needs {variable}, but the river has only {', '.join(names) or 'no fields'}"
            near = get_close_matches(variable, names, n=1, cutoff=0.75)
            remedy = f"Write {near[0]} if that is what is meant" if near else "Supply it under `fields`"
            remedy = "Give the reach a `temperature`" if variable == TEMPERATURE else remedy
        if variable != DEPTH:
            remedy += ", or list the other variables under the species' `variables`"
        return Fault(cause, remedy, self.file)
