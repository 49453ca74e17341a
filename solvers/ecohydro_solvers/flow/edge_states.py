"""The water just outside an open boundary, from what is prescribed and the wave that leaves the reach.

Each function takes the depth (m) and outward velocity (m/s) inside, and returns those on the boundary.
"""

import math

from ecohydro_solvers.flow.problem import GRAVITY
from ecohydro_solvers.jit import bare_kernel, inlined


@inlined
def specific_force(depth: float, velocity: float) -> float:
    """h u^2 + g h^2/2, in m3/s2."""
    return depth * (velocity * velocity + 0.5 * GRAVITY * depth)


@bare_kernel
def at_depth(depth: float, velocity: float, outside: float) -> tuple[float, float]:
    """Under a prescribed depth: a bore if it is higher, else a drawdown as far as critical flow."""
    wave, wave_outside = math.sqrt(GRAVITY * depth), math.sqrt(GRAVITY * outside)
    if outside > depth:
        jump = (outside - depth) * math.sqrt(0.5 * GRAVITY * (depth + outside) / (depth * outside + 1e-100))
        behind = max(velocity - jump, -wave_outside)
        swept_out = outside * behind > depth * velocity and velocity > wave
        return (depth, velocity) if swept_out else (outside, behind)
    if velocity >= wave:
        return depth, velocity
    invariant = velocity + 2.0 * wave
    wave_outside = max(wave_outside, invariant / 3.0)
    return wave_outside * wave_outside / GRAVITY, max(invariant - 2.0 * wave_outside, -wave_outside)


@bare_kernel
def at_discharge(depth: float, velocity: float, inflow: float, jet_depth: float) -> tuple[float, float]:
    """Under a prescribed inflow per width q (m2/s): the root c of 2 c - g q/c^2 = u + 2 sqrt(g h).

    Inflow is at most critical, unless it comes as a jet of a given depth with the greater specific force.
    An outflow that the reach cannot supply is a free overfall.
    """
    invariant = velocity + 2.0 * math.sqrt(GRAVITY * depth)
    critical = (GRAVITY * abs(inflow)) ** (1 / 3)
    if inflow < 0.0 and invariant <= 3.0 * critical:
        return at_depth(depth, velocity, 0.0)
    wave = max(0.5 * invariant, critical)
    if wave <= 0.0:
        return 0.0, 0.0
    if invariant > critical:
        for _ in range(30):
            change = (2.0 * wave - GRAVITY * inflow / wave**2 - invariant) / (
                2.0 + 2.0 * GRAVITY * inflow / wave**3
            )
            wave -= change
            if abs(change) < 1e-9 * wave:
                break
    outside = wave * wave / GRAVITY
    if (
        inflow > 0.0
        and 0.0 < GRAVITY * jet_depth < critical * critical
        and specific_force(jet_depth, inflow / jet_depth) > specific_force(outside, inflow / outside)
    ):
        outside = jet_depth
    return outside, -inflow / outside
