"""How reaches share the initial stock and stocked fish, and how they are set against the baseline."""

from collections.abc import Mapping, Sequence

import numpy as np

from ecohydro.population.projection import Conditions, HabitatRecord
from ecohydro.population.settings import StockingSettings
from ecohydro_solvers.arrays import Floats


def baseline_habitat(scenario: Conditions, baseline: Conditions) -> dict[str, HabitatRecord]:
    """The baseline's habitat, in the order of the scenario's reaches."""
    return {reach: baseline.habitat[reach] for reach in scenario.habitat}


def reach_shares(wua_m2: Floats) -> Floats:
    """Each reach's part of WUA shaped (member, reach). Reaches share equally if none has any."""
    weights = np.where(wua_m2.sum(axis=1, keepdims=True) > 0, wua_m2, 1.0)
    return weights / weights.sum(axis=1, keepdims=True)


def by_reach(fish: float | Mapping[str, float], reaches: Sequence[str], shares: Floats) -> Floats:
    """A total, or a table by reach, as fish shaped (member, reach)."""
    if isinstance(fish, Mapping):
        return np.broadcast_to([float(fish.get(reach, 0)) for reach in reaches], shares.shape)
    return fish * shares


def released(plan: StockingSettings, reaches: Sequence[str], shares: Floats) -> Floats:
    """The fish of a plan that survive release each year, shaped (member, reach)."""
    return plan.survival * by_reach(plan.number, reaches, shares)


def sharing_notes(
    initial: object, stocking: Sequence[StockingSettings], reaches: Sequence[str], shares: Floats
) -> list[str]:
    """Which totals were divided among the reaches, and how."""
    shared = [] if isinstance(initial, Mapping) else ["the initial stock"]
    if any(not isinstance(plan.number, Mapping) for plan in stocking):
        shared.append("the stocked fish")
    if len(reaches) == 1:
        return []
    notes = ["No fish move between reaches."]
    if shared:
        parts = ", ".join(
            f"{reach} {share:.1%}" for reach, share in zip(reaches, shares.mean(axis=0), strict=True)
        )
        notes.append(f"The reaches share {' and '.join(shared)} by the baseline's mean WUA: {parts}.")
    return notes


def domain_warnings(scenario: Conditions, baseline: Conditions, stage: str) -> list[str]:
    """Name the reaches whose OSI cannot be set against the baseline's, since it divides by another area."""
    warnings = []
    for reach, record in scenario.habitat.items():
        own, base = _domain_m2(record, stage), _domain_m2(baseline.habitat[reach], stage)
        if own and base and abs(own / base - 1) > 0.005:
            warnings.append(
                f"Reach {reach} covers {own:,.0f} m2 here and {base:,.0f} m2 in the baseline. OSI divides "
                "by that area, so part of the change in fish comes from the meshes' extent. Mesh the same "
                "ground in both."
            )
    return warnings


def _domain_m2(record: HabitatRecord, stage: str) -> float:
    osi = record.osi[stage].mean()
    return float(record.wua_m2[stage].mean() / osi) if osi > 0 else 0.0
