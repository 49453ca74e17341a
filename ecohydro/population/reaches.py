"""How reaches share the initial stock and stocked fish, and how they are set against the baseline."""

from collections.abc import Mapping, Sequence

import numpy as np

from ecohydro.population.members import by_member, by_member_and_item
from ecohydro.population.steps import HabitatRecord
from ecohydro_solvers.arrays import Floats

Habitat = Mapping[str, HabitatRecord]
"""By reach."""


def reach_shares(wua_m2: Floats) -> Floats:
    """Each reach's part of WUA shaped (member, reach). Reaches share equally if none has any."""
    weights = np.where(wua_m2.sum(axis=1, keepdims=True) > 0, wua_m2, 1.0)
    return weights / weights.sum(axis=1, keepdims=True)


def by_reach(fish: float | Mapping[str, float], reaches: Sequence[str], shares: Floats) -> Floats:
    """A total, or a table by reach, as fish shaped (member, reach)."""
    if isinstance(fish, Mapping):
        return by_member_and_item(fish.get(reach, 0.0) for reach in reaches)[:, 0]
    return by_member(fish) * shares


def sharing_notes(
    totals: Mapping[str, Sequence[object]], reaches: Sequence[str], shares: Floats
) -> list[str]:
    """Which of these, each under its name, were totals that had to be divided among the reaches, and how."""
    shared = [name for name, given in totals.items() if any(isinstance(one, float | tuple) for one in given)]
    if len(reaches) == 1 or not shared:
        return []
    parts = ", ".join(
        f"{reach} {share:.1%}" for reach, share in zip(reaches, shares.mean(axis=0), strict=True)
    )
    return [f"The reaches share {' and '.join(shared)} by the baseline's mean WUA: {parts}."]


def domain_warnings(habitat: Habitat, baseline: Habitat, stage: str) -> list[str]:
    """Name the reaches whose OSI cannot be set against the baseline's, since it divides by another area."""
    warnings = []
    for reach, record in habitat.items():
        own, base = _domain_m2(record, stage), _domain_m2(baseline[reach], stage)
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
