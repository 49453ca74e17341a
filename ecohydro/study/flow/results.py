"""What the flow stage gives for one reach under one scenario."""

from dataclasses import dataclass

import numpy as np

from ecohydro.core.mesh import Mesh
from ecohydro.core.states import FlowSeries
from ecohydro.hydrology.records import Hydrograph
from ecohydro_solvers.arrays import Floats


@dataclass(frozen=True)
class WaterBalance:
    """Means over the period, m3/s. natural - withdrawal = outflow + residual."""

    natural_m3s: float
    """What the inflows and outfalls offer, before any withdrawal."""
    withdrawal_m3s: float
    """Taken above the reach, and by intakes inside it."""
    outflow_m3s: float
    """What leaves through the outflows, by the solver's own fluxes."""
    residual_m3s: float
    worst_imbalance: float
    """The largest share of its inflow that any solved state fails to pass on."""


@dataclass(frozen=True)
class InterpolationError:
    """How far habitat may be off for being interpolated between solved discharges, as shares (0.01 is 1 %).

    Each step's figure is the change that the last halving of its interval made to the WUA of any stage (with
    no species, to the wetted area or volume). It measures the coarser ladder, so it usually overstates the
    error that is left.
    """

    mean: float = 0.0
    """Over time."""
    largest: float = 0.0
    largest_at_m3s: float | None = None
    """None if every discharge was solved exactly."""


@dataclass(frozen=True, eq=False)
class FlowResult:
    """The flow in one reach."""

    mesh: Mesh
    series: FlowSeries
    """Its states lie on the mesh's nodes, in order of rising discharge."""
    state_discharges_m3s: Floats
    """What the reach receives in each state."""
    natural_m3s: Floats
    """By step, before any withdrawal."""
    withdrawal_m3s: Floats
    """By step."""
    balance: WaterBalance
    interpolation: InterpolationError
    warnings: tuple[str, ...] = ()
    temperature: Hydrograph | None = None
    """Of the water, degrees C."""
    origin: str = ""
    """The other solver whose results these are, if any. They come without a balance."""

    def mean(self, by_step: Floats) -> Floats:
        """The mean over time of values shaped (step, ...)."""
        return np.average(by_step, axis=0, weights=self.series.durations_s)

    def weights_at(self, step: int) -> dict[int, float]:
        """The states that a step lies between, with their weights."""
        weights: dict[int, float] = {}
        for state, weight in zip(self.series.between[step], self.series.weights[step], strict=True):
            if weight > 0:
                weights[int(state)] = weights.get(int(state), 0.0) + float(weight)
        return weights

    def field_at(self, step: int, name: str) -> Floats:
        """A field of the states, by node, at one step."""
        states = self.series.states
        return np.sum([w * states[k].fields[name] for k, w in self.weights_at(step).items()], axis=0)

    def median_step(self) -> int:
        """A step whose discharge is exceeded half of the time."""
        order = np.argsort(self.series.discharge_m3s, kind="stable")
        elapsed = np.cumsum(self.series.durations_s[order])
        return int(order[np.searchsorted(elapsed, elapsed[-1] / 2)])
