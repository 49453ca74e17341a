"""What a case returns: figures of merit, each with any bound that it must keep, and a plot."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

WATER_ERROR, SEDIMENT_ERROR = 1e-12, 1e-10


@dataclass(frozen=True)
class Merit:
    """One figure. `peer` is the same figure for TELEMAC."""

    name: str
    value: float
    peer: float | None = None
    least: float = -math.inf
    most: float = math.inf
    known_miss: bool = False
    """The bound is not met, and the case's text says why. The tests expect that, and fail once it is met."""

    @property
    def holds(self):
        return bool(self.least <= self.value <= self.most)


@dataclass(frozen=True)
class Outcome:
    merits: list[Merit]
    plot: Figure


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def order(spacings, errors):
    """The slope of error against spacing, on logarithmic axes."""
    return float(np.polyfit(np.log(spacings), np.log(errors), 1)[0])


def water_balance(*results):
    """The water that is not accounted for, over all that the mesh held or passed."""
    errors = (abs(r.balance.error) / (r.balance.volume_m3 + r.balance.left) for r in results)
    return Merit("Relative error of the water balance", max(errors), most=WATER_ERROR)


def sediment_balance(*results):
    """The balance of each class, and what no bed may do."""
    beds = [result.sediment for result in results]
    worst = max(float(bed.relative_residual.max()) for bed in beds)
    merits = [Merit("Relative error of the worst class's balance", worst, most=SEDIMENT_ERROR)]
    if any(len(bed.sizes_m) > 1 for bed in beds):
        least = min(float(bed.fractions.min()) for bed in beds)
        merits.append(Merit("Smallest fraction of a class", least, least=0.0))
    return [*merits, water_balance(*results)]
