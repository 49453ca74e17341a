"""What one fish sees, catches and spends. Lengths are in cm, speeds in cm/s, masses in g, and prey in mm.

Unless another source is named, these are the laws of inSTREAM 6. They are compiled into the hourly loop, and
can be called like any function.
"""

import math

from ecohydro_solvers.jit import inlined

_LOG_9 = math.log(9)
_MOST_ACTIVITY = 20.0
"""The exponent is held to this, so that a fish in a torrent starves and nothing overflows."""


@inlined
def top_speed(length: float, temperature: float) -> float:
    """The highest sustained speed."""
    return (2.8 * length + 21) * (-0.0029 * temperature**2 + 0.084 * temperature + 0.37)


@inlined
def pursuit_speed(length: float) -> float:
    """The highest sustained speed of Hughes and Dill (1990), which knows no temperature."""
    return 36.23 * length**0.19


@inlined
def detection_distance(length: float) -> float:
    """For any prey, in clear water by day."""
    return 4 + 2 * length


@inlined
def reaction_distance(length: float, prey_mm: float) -> float:
    """For prey of one size (Hughes and Dill 1990)."""
    return 12 * prey_mm * (1 - math.exp(-0.2 * length))


@inlined
def is_edible(length: float, prey_mm: float) -> bool:
    """Between what the gill rakers hold and what the mouth takes (Wankowski 1979)."""
    return 0.115 * length < prey_mm < 4.515 * length


@inlined
def capture_success(speed_share: float, nine_in_ten: float, one_in_ten: float) -> float:
    """The share of prey that is caught where the water runs at `speed_share` of the top speed."""
    return 1 / (
        1 + math.exp(min(-_LOG_9 * (1 - 2 * (speed_share - nine_in_ten) / (one_in_ten - nine_in_ten)), 500))
    )


@inlined
def searched_m3_h(distance: float, depth: float, speed: float) -> float:
    """The water that passes a window twice `distance` wide, and as high as that or the depth."""
    return 3600e-6 * 2 * distance * min(distance, depth) * speed


@inlined
def handling_h(distance: float, pursuit: float, speed: float) -> float:
    """The time to swim out to a prey and to drift back."""
    return (distance / pursuit + distance / speed) / 3600


@inlined
def largest_ration(mass: float, appetite: float) -> float:
    """Cmax, wet g a day."""
    return 0.628 * mass**0.7 * appetite


@inlined
def activity_factor(speed: float, top: float, per_speed: float, per_share_squared: float) -> float:
    """Respiration at a swimming speed, over standard respiration."""
    return math.exp(min(per_speed * speed + per_share_squared * (speed / top) ** 2, _MOST_ACTIVITY))
