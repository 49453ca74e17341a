"""A life stage's habitat from fuzzy rules."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ecohydro.core.errors import Fault, raise_faults
from ecohydro.core.states import State
from ecohydro.habitat.curves import Curve
from ecohydro.habitat.fields import WetCells
from ecohydro.habitat.fuzzy.system import FuzzySystem
from ecohydro.habitat.model import MUCH_OF_THE_AREA, Score
from ecohydro.habitat.variables import Variables

NO_RULE = "no rule"
"""Among a score's `beyond`: the share of each cell in which no rule fires."""
_WORTH_A_WARNING = 0.01


@dataclass(frozen=True)
class FuzzyModel:
    """A system whose inputs are named as a state's fields and whose result runs from 0 to 1."""

    stage: str
    system: FuzzySystem
    reader: Variables = field(default_factory=Variables)
    curves: tuple[Curve, ...] = ()

    @property
    def variables(self) -> tuple[str, ...]:
        """What it scores."""
        return tuple(variable.name for variable in self.system.inputs)

    def score(self, state: State) -> Score:
        """The suitability of each cell: 0 where no rule fires. Each size of a graded bed is scored apart."""
        raise_faults(self.faults(state.fields, ()))
        cells = WetCells.of(state, self.reader.wet_depth_m)
        met = [self.reader.values(variable, cells) for variable in self.variables]
        shares = max((own for _, own in met), key=lambda own: own.shape[1])
        hsi = self.system(*(values for values, _ in met))
        outside = {
            variable.name: (values < variable.low) | (values > variable.high)
            for variable, (values, _) in zip(self.system.inputs, met, strict=True)
        }
        beyond = {
            name: cells.spread((where * shares).sum(axis=1))
            for name, where in (outside | {NO_RULE: np.isnan(hsi)}).items()
        }
        return Score(cells.spread((np.nan_to_num(hsi) * shares).sum(axis=1).clip(0, 1)), cells.wet, beyond)

    def faults(self, fields: Collection[str], grain_sizes_mm: Sequence[float]) -> list[Fault]:
        """What would stop it from scoring a state that has these fields."""
        return [
            Fault(
                fault.cause.replace("curves", "rules"),
                fault.remedy.partition(", or list")[0].replace("curves", "rules"),
                fault.file,
            )
            for fault in self.reader.faults(self.variables, fields)
        ]

    def warnings(self, beyond: Mapping[str, float]) -> tuple[str, ...]:
        """Sentences on the area that the rules, or the ranges of their sets, do not cover."""
        warnings = [
            f"{beyond[v.name]:.0%} of the wet area lies beyond the {self.stage} sets for {v.name}, and "
            f"counts as the nearer end of their range, {v.low:g} to {v.high:g}."
            for v in self.system.inputs
            if beyond[v.name] > MUCH_OF_THE_AREA
        ]
        if beyond[NO_RULE] > _WORTH_A_WARNING:
            warnings.append(
                f"On {beyond[NO_RULE]:.0%} of the wet area no {self.stage} rule fires, so its HSI is 0."
            )
        return tuple(warnings)
