"""The water balance of a ladder by the solver's own fluxes, and what its user should be warned of."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ecohydro.core.states import FlowSeries
from ecohydro.hydraulics.driven import DrivenReach
from ecohydro.study.flow.results import InterpolationError, WaterBalance
from ecohydro_solvers.arrays import Floats
from ecohydro_solvers.flow.problem import SteadyFlow

_NUMBER = re.compile(r"\d[\d.e+-]*")


def water_balance(
    reach: DrivenReach, series: FlowSeries, flows: Sequence[SteadyFlow], withdrawal_m3s: Floats
) -> WaterBalance:
    """The means over the period."""
    first = len(reach.settings.inflows)
    outflow = series.interpolate(np.array([-flow.discharges.boundaries[first:].sum() for flow in flows]))
    by_step = [reach.forcing.natural_m3s, withdrawal_m3s, outflow]
    natural, withdrawn, out = (float(np.average(each, weights=series.durations_s)) for each in by_step)
    return WaterBalance(natural, withdrawn, out, natural - withdrawn - out, max(map(_imbalance, flows)))


def _imbalance(flow: SteadyFlow) -> float:
    exchanges = np.concatenate([flow.discharges.boundaries, flow.discharges.sources])
    entering = exchanges[exchanges > 0].sum()
    return float(abs(exchanges.sum()) / entering) if entering > 1e-9 else 0.0


def flow_warnings(
    reach: DrivenReach,
    series: FlowSeries,
    flows: Sequence[SteadyFlow],
    discharges: Floats,
    error: InterpolationError,
) -> Iterator[str]:
    """Each kind of the solver's notes once, and an interpolation that missed its tolerance."""
    kinds: dict[str, list[tuple[float, str]]] = {}
    for state in np.unique(series.between):
        for note in flows[state].notes:
            kinds.setdefault(_NUMBER.sub("", note), []).append((discharges[state], note))
    for notes in kinds.values():
        (lowest, note), highest = notes[0], notes[-1][0]
        others = (
            f" It is much the same in {len(notes) - 1} more of the solved flows, up to {highest:.4g} m3/s."
        )
        yield f"At {lowest:.3g} m3/s: {note}{others * (len(notes) > 1)}"
    if error.largest > reach.settings.ladder.tolerance:
        yield (
            f"Habitat jumps near {error.largest_at_m3s:.3g} m3/s, where interpolation may be "
            f"{error.largest:.0%} off although the solved discharges are 2% apart. "
            f"The mean over time is {error.mean:.1%}. A finer mesh along the shore smooths it."
        )
