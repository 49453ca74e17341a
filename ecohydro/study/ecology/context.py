"""What each model's stage works from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ecohydro.formats.tables import Column
from ecohydro.hydrology.records import Hydrograph
from ecohydro.hydrology.series import read_series
from ecohydro.hydrology.settings import Series
from ecohydro.study.results import ReachResult
from ecohydro.study.settings import Scenario
from ecohydro.study.shared import Shared
from ecohydro_solvers.arrays import Ints


@dataclass(frozen=True, eq=False)
class Context:
    """One scenario beside the study's first. A check has no reaches yet."""

    settings: Scenario
    baseline: Scenario
    shared: Shared
    seed: int = 0
    reaches: Mapping[str, ReachResult] = field(default_factory=dict)
    baseline_reaches: Mapping[str, ReachResult] = field(default_factory=dict)
    members: Ints = field(default_factory=lambda: np.arange(1))
    plain: bool = True
    """False in an ensemble, which keeps only totals."""

    def series(self, series: Series, column: Column) -> Hydrograph:
        """A value over the period. Its file is read once, whatever its scale."""
        settings, unscaled = self.settings, series.model_copy(update={"scale": 1.0})
        read = self.shared(read_series, unscaled, column, settings.records, settings.start, settings.end)
        return replace(read, values=read.values * series.scale)
