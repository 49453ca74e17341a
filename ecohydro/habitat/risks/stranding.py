"""Rates of fall, and the area that they leave dry or cut off too fast for fish to follow."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ecohydro.core.states import FlowSeries
from ecohydro.habitat.risks.network import Network
from ecohydro.habitat.risks.settings import Stranding
from ecohydro.habitat.risks.water import by_step, flowing, in_months, level_and_depth
from ecohydro_solvers.arrays import Floats

_CM_H = 100 * 3600


@dataclass(frozen=True, eq=False)
class StrandingRisk:
    """By step, what happens as the river falls from the step before. All is 0 outside the months at risk."""

    fall_cm_h: Floats
    """The fall of the level, as a mean over the cells that lose their water, or else over all wet cells."""
    dewatered_m2: Floats
    area_m2: Floats
    """The part of the dewatered area where the level falls too fast."""
    share: Mapping[str, Floats]
    """By stage, the share of its fish that is on that part. They lie where the fall found them, in proportion
    to usable area, so the shares of one unbroken fall sum to no more than 1."""


def stranding_risk(
    settings: Stranding, flow: FlowSeries, network: Network, hsi: Callable[[int], Floats], wet_depth_m: float
) -> StrandingRisk:
    """`hsi` gives a state's suitability for the stages at risk, shaped (stage, cell), by its index."""

    def of_state(index: int) -> Floats:
        state = flow.states[index]
        return level_and_depth(network, state, flowing(network, state, wet_depth_m))

    water, suitability, area = by_step(flow, of_state), by_step(flow, hsi), flow.states[0].area
    found = np.zeros((3 + len(settings.stages), len(flow.times)))
    changes = (np.diff(flow.between, axis=0) != 0).any(axis=1) | (np.diff(flow.weights, axis=0) != 0).any(
        axis=1
    )
    origin = 0
    for step in (np.flatnonzero(changes & in_months(flow.times[1:], settings.months)) + 1).tolist():
        origin = origin if found[0, step - 1] > 0 else step - 1
        (level, depth), (next_level, next_depth) = water(step - 1), water(step)
        wet = depth > wet_depth_m
        # A ramp is in short steps, and its first fall does not take as long as the plateau before it.
        fall = _CM_H * (level - next_level) / flow.durations_s[step - 1 : step + 1].min()
        lost = wet & (next_depth <= wet_depth_m) & (fall > 0)
        where = lost if lost.any() else wet
        stranding = lost & (fall.round(9) > settings.fall_cm_h)
        mean_fall = fall[where] @ area[where] / max(area[where].sum(), 1e-300)
        found[:3, step] = max(mean_fall, 0), area[lost].sum(), area[stranding].sum()
        if stranding.any():
            usable = suitability(origin) * (area * (water(origin)[1] > wet_depth_m))
            found[3:, step] = usable[:, stranding].sum(axis=1) / np.maximum(usable.sum(axis=1), 1e-300)
    return StrandingRisk(found[0], found[1], found[2], dict(zip(settings.stages, found[3:], strict=True)))
