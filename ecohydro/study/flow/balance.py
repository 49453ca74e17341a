"""The water balance of a ladder by the solver's own fluxes, and what its user should be warned of."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ecohydro.core.states import FlowSeries
from ecohydro.hydraulics.boundaries import conditions
from ecohydro.hydraulics.driven import DrivenReach
from ecohydro.hydraulics.ladder import Rung
from ecohydro.study.flow.results import InterpolationError, WaterBalance
from ecohydro_solvers.arrays import Floats
from ecohydro_solvers.flow.problem import RatingCurve, SteadyFlow


def intakes_m3s(
    reach: DrivenReach, series: FlowSeries, rungs: Sequence[Rung], flows: Sequence[SteadyFlow]
) -> dict[str, tuple[Floats, Floats]]:
    """By key, what each intake asks for and what it gets in each step: less where its cells run dry."""
    set_to = np.array([[source.discharge for source in reach.problem(r.values).sources] for r in rungs])
    short = series.interpolate(np.array([flow.discharges.sources for flow in flows]) - set_to)
    asked = reach.forcing.values
    return {
        driver.key: (asked[:, k], np.maximum(asked[:, k] - short[:, driver.index], 0))
        for k, driver in enumerate(reach.forcing.drivers)
        if driver.role == "intake"
    }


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
    """Each doubt once, with the discharges that it holds for."""
    doubts: dict[str, list[float]] = {}
    for state in np.unique(series.between):
        for doubt in dict.fromkeys(_doubts(reach, flows[state])):
            doubts.setdefault(doubt, []).append(discharges[state])
    for doubt, at in doubts.items():
        span = f"{at[0]:.3g}" if len(at) == 1 else f"{len(at)} discharges from {at[0]:.3g} to {at[-1]:.4g}"
        yield f"At {span} m3/s: {doubt}"
    if error.largest > reach.settings.ladder.tolerance:
        yield (
            f"Habitat jumps near {error.largest_at_m3s:.3g} m3/s, where interpolation may be "
            f"{error.largest:.0%} off although the solved discharges are 2% apart. "
            f"The mean over time is {error.mean:.1%}. A finer mesh along the shore smooths it."
        )


def _doubts(reach: DrivenReach, flow: SteadyFlow) -> Iterator[str]:
    yield from flow.notes
    if flow.averaged and not flow.notes:
        yield "The flow never comes to rest, so its mean over time is used."
    if len(reach.open_outflows) > 1:
        for key, flux in zip(conditions(reach.settings), flow.discharges.boundaries, strict=True):
            rating = reach.open_outflows.get(key)
            if isinstance(rating, RatingCurve) and not (
                0.99 * rating.discharges[0] - 1e-9 <= -flux <= 1.01 * rating.discharges[-1]
            ):
                yield f"The share of {key} lies beyond its rating curve, whose end level was held. Extend it."


def intake_warnings(intakes: Mapping[str, tuple[Floats, Floats]], durations_s: Floats) -> Iterator[str]:
    """The intakes that get less than they ask for."""
    for key, by_step in intakes.items():
        asked, got = (np.average(each, weights=durations_s) for each in by_step)
        if got < 0.99 * asked:
            yield (
                f"{key} asks for a mean of {asked:.3g} m3/s and gets {got:.3g}, since its cells run dry. "
                "Move it to deeper water, or widen its radius_m."
            )
