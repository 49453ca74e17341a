"""Observations, as the fit sees them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ecohydro.decision.calibration.skill import trend
from ecohydro_solvers.arrays import Floats, Ints

Predict = Callable[[Floats], Floats]
"""From parameters shaped (point, parameter) to the model's values shaped (point, row)."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """A row for each observation."""

    labels: pd.DataFrame
    """What, where and when."""
    observed: Floats
    unit: str
    series: Ints
    """Rows of one series share a trend, and a catchability."""
    series_names: Sequence[str]
    positions: Floats
    """Shaped (row, axis): the time or the place, along which a trend runs."""
    folds: Ints
    """Rows of one fold are left out together."""
    left_out: str
    """What a fold is, in words."""
    relative: bool = False
    """Whether misses are ratios."""
    is_index: bool = False
    """Whether the observations are only proportional to the model's values."""
    warnings: tuple[str, ...] = ()

    def scaled(self, values: Floats) -> Floats:
        """Values on the scale on which misses are measured."""
        return np.log(values + self._floor) if self.relative else values

    @property
    def _floor(self) -> Floats:
        """Added before taking logarithms: half of a series' least catch if it has a zero, else a trace."""
        floors = np.zeros(len(self.observed))
        for one in np.unique(self.series):
            seen = self.observed[self.series == one]
            least = seen[seen > 0].min() if seen.any() else 1.0
            floors[self.series == one] = least * (1e-6 if seen.all() else 0.5)
        return floors

    def catchability(self, model: Floats, used: np.ndarray) -> Floats:
        """The factor that best turns the model's values into the used observations, shaped (..., series)."""
        member = (self.series[:, None] == np.arange(len(self.series_names))) & used[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            if not self.relative:
                factor = (model * self.observed) @ member / (model**2 @ member)
            else:
                factor, floor, seen = (
                    self.observed @ member / (model @ member),
                    self._floor,
                    self.scaled(self.observed),
                )
                for _ in range(12):  # Gauss-Newton on its logarithm: one step would do, but for the floor
                    caught = np.nan_to_num(factor, posinf=0)[..., self.series] * model
                    weight = caught / (caught + floor)
                    step = (weight * (seen - np.log(caught + floor))) @ member / (weight**2 @ member)
                    factor = factor * np.exp(np.clip(step, -2, 2))
        return np.where(member.any(axis=0), np.nan_to_num(factor, posinf=0), np.nan)

    def simulated(self, model: Floats, used: np.ndarray) -> Floats:
        """The model's values in the observations' unit."""
        return model * self.catchability(model, used)[..., self.series] if self.is_index else model

    def misses(self, model: Floats, used: np.ndarray) -> Floats:
        """Those of the used rows, whose squares the fit makes least."""
        return (self.scaled(self.simulated(model, used)) - self.scaled(self.observed))[..., used]

    def trend(self, used: np.ndarray) -> Floats:
        """The plain trend of the used rows, fitted on the same scale as the model."""
        line = trend(self.positions, self.scaled(self.observed), self.series, used)
        return np.maximum(np.exp(line) - self._floor, 0) if self.relative else line
