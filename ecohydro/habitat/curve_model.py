"""A life stage's habitat from one suitability curve for each variable."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from ecohydro.core.errors import Fault, InputError, raise_faults
from ecohydro.core.states import DEPTH, GRAIN_FRACTIONS, GRAIN_SIZE, SPEED, VELOCITY_X, VELOCITY_Y, State
from ecohydro.habitat.curves import GRAIN_SIZE_CURVE, SUBSTRATE_CLASS, Curve
from ecohydro.habitat.fields import WetCells
from ecohydro.habitat.model import Score
from ecohydro.habitat.rules import RULES
from ecohydro.habitat.settings import GradedBed, Rule
from ecohydro.habitat.substrate import ClassSystem, dominant_size, mean_size, median_size
from ecohydro_solvers.arrays import Floats

MUCH_OF_THE_AREA = 0.1
"""The share of the wet area beyond a curve's ends that earns a warning."""


@dataclass(frozen=True)
class CurveModel:
    """Curves, and the rule that combines them (Yao 2016, section 3.3.1)."""

    stage: str
    curves: tuple[Curve, ...]
    combine: Rule = "geometric-mean"
    wet_depth_m: float = 0.01
    classes: ClassSystem | None = None
    graded_bed: GradedBed = "fractions"
    file: Path | None = None

    def score(self, state: State) -> Score:
        """The suitability of each cell."""
        raise_faults(self.faults(state.fields, ()))
        cells = WetCells.of(state, self.wet_depth_m)
        scores, beyond = [], {}
        for curve in self.curves:
            values, shares = self._values(curve, cells)
            suitability = curve(values)
            unlisted = np.isnan(suitability) & (shares > 0)
            if unlisted.any():
                raise InputError(self._unlisted(curve, np.broadcast_to(values, unlisted.shape)[unlisted]))
            scores.append((np.nan_to_num(suitability) * shares).sum(axis=1))
            beyond[curve.variable] = cells.spread((curve.beyond(values) * shares).sum(axis=1))
        hsi = RULES[self.combine](np.array(scores)).clip(0, 1)
        return Score(cells.spread(hsi), cells.wet, beyond)

    def faults(self, fields: Collection[str], grain_sizes_mm: Sequence[float]) -> list[Fault]:
        """What would stop it from scoring a state that has these fields and grain sizes."""
        offered = set(fields)
        if {VELOCITY_X, VELOCITY_Y} <= offered:
            offered.add(SPEED)
        sized = bool({GRAIN_SIZE, GRAIN_FRACTIONS} & offered)
        if sized:
            offered |= {GRAIN_SIZE_CURVE, SUBSTRATE_CLASS}
        needed = dict.fromkeys([DEPTH, *(curve.variable for curve in self.curves)])
        faults = [self._missing(variable, offered) for variable in needed if variable not in offered]
        for curve in self.curves:
            if curve.variable == SUBSTRATE_CLASS and sized and not _mapped(curve, fields):
                faults += self._class_faults(curve, grain_sizes_mm)
        return faults

    def warnings(self, beyond: Mapping[str, float]) -> tuple[str, ...]:
        """A sentence on the curves that much of the wet area lies beyond."""
        parts = [
            f"{beyond[curve.variable]:.0%} for {curve.variable} ({_ends(curve)})"
            for curve in self.curves
            if beyond[curve.variable] > MUCH_OF_THE_AREA
        ]
        if not parts:
            return ()
        return (f"Much of the wet area lies beyond the ends of the {self.stage} curves: {'; '.join(parts)}.",)

    def _values(self, curve: Curve, cells: WetCells) -> tuple[Floats, Floats]:
        """The values that a curve meets and their shares of a cell. Both broadcast to (cell, value)."""
        if _mapped(curve, cells.state.fields) or curve.variable not in (GRAIN_SIZE_CURVE, SUBSTRATE_CLASS):
            return cells.field(curve.variable)[:, None], np.ones((1, 1))
        system = self.classes if curve.categorical else None
        sizes, shares = self._bed(cells, system)
        return (sizes if system is None else system.classify(sizes).astype(float)), shares

    def _bed(self, cells: WetCells, system: ClassSystem | None) -> tuple[Floats, Floats]:
        if GRAIN_FRACTIONS not in cells.state.fields:
            return cells.field(GRAIN_SIZE)[:, None], np.ones((1, 1))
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
        return size.round(9)[:, None], np.ones((1, 1))  # round-off must not carry a size across a bound

    def _missing(self, variable: str, offered: set[str]) -> Fault:
        if variable in (GRAIN_SIZE_CURVE, SUBSTRATE_CLASS):
            cause = f"The curves score {variable}, but the river has no substrate"
            remedy = "Give the bed's grain size, as in `substrate = { d50_mm = 30 }`"
        else:
            names = sorted(offered - {GRAIN_FRACTIONS, GRAIN_SIZE})
            cause = f"Habitat needs {variable}, but the river has only {', '.join(names) or 'no fields'}"
            near = get_close_matches(variable, names, n=1, cutoff=0.75)
            remedy = f"Write {near[0]} if that is what is meant" if near else "Supply it"
        if variable != DEPTH:
            remedy += ", or list the other variables under the species' `variables`"
        return Fault(cause, remedy, self.file)

    def _class_faults(self, curve: Curve, grain_sizes_mm: Sequence[float]) -> list[Fault]:
        if self.classes is None:
            cause = "The curves score substrate classes, but no class system turns grain sizes into them"
            remedy = 'Set `substrate_classes` to the system of the curves: "cemagref", "yao" or "wentworth"'
            return [Fault(cause, remedy, self.file)]
        unlisted = np.setdiff1d(self.classes.classify(np.array(grain_sizes_mm, dtype=float)), curve.values)
        return [self._unlisted(curve, unlisted)] if unlisted.size else []

    def _unlisted(self, curve: Curve, classes: Floats) -> Fault:
        names = ", ".join(f"{number:g}" for number in np.unique(classes)[:10])
        return Fault(
            f"The river has {curve.variable} {names}, which the {self.stage} curve does not list",
            "Add a row for each such class: a class is never interpolated",
            self.file,
        )


def _mapped(curve: Curve, fields: Collection[str]) -> bool:
    """Whether a curve reads its own field. A graded bed, which may move, outranks a map of the substrate."""
    return curve.variable in fields and GRAIN_FRACTIONS not in fields


def _ends(curve: Curve) -> str:
    above = f"{curve.suitability[-1]:g} above {curve.values[-1]:g}"
    below = f"{curve.suitability[0]:g} below {curve.values[0]:g} and " if curve.values[0] else ""
    return f"suitability is held at {below}{above}"
