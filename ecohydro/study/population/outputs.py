"""The population stage's table, and its part of the summary."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ecohydro.population.projection import Projection

COLUMNS = ("scenario", "reach", "species", "model", "date", "class", "number")
_TOTAL = "total"


def number_blocks(projections: Iterable[tuple[str, str, Projection]]) -> Iterator[pd.DataFrame]:
    """The rows of `population.csv` for projections with their scenario and species, averaged over members."""
    for scenario, species, projection in projections:
        numbers, classes = projection.numbers.mean(axis=0), projection.classes
        if classes != (_TOTAL,):
            numbers, classes = np.dstack([numbers, numbers.sum(axis=-1)]), (*classes, _TOTAL)
        dates = projection.dates.astype("datetime64[s]")
        for reach, own in zip(projection.reaches, numbers, strict=True):
            rows = (np.repeat(dates, len(classes)), np.tile(classes, len(dates)), own.ravel())
            yield pd.DataFrame(
                dict(zip(COLUMNS, (scenario, reach, species, projection.model, *rows), strict=True))
            )


def population_summary(projection: Projection) -> dict[str, Any]:
    """The fish of all reaches and classes together, and the parameters that were used."""
    totals = projection.totals.sum(axis=1).mean(axis=0)
    return {
        "initial": float(totals[0]),
        "final": float(totals[-1]),
        "mean": float(totals.mean()),
        "min": float(totals.min()),
        "parameters": projection.parameters_by_reach(),
    }
