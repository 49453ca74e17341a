"""One hour in the life of every fish: choose a patch, feed or rest, and grow."""

from typing import NamedTuple

import numpy as np

from ecohydro.ecology.individuals import laws
from ecohydro_solvers.arrays import Bools, Floats, Ints
from ecohydro_solvers.jit import inlined, kernel

RULES = ("intake-then-safety", "intake", "safety", "random")
BOTH, INTAKE, SAFETY, RANDOM = range(4)
DEAD = -1
EATEN_J, WASTED_J, RESPIRED_J, FEEDING_H, WITHOUT_ROOM_H, DISPLACED = range(6)
"""The columns of a fish's account."""
ACCOUNTS = 6


class Fish(NamedTuple):
    """By fish. All but the last three change."""

    patch: Ints
    mass_g: Floats
    length_cm: Floats
    account: Floats
    territory_m2: Floats
    mass_a: Floats
    mass_b: Floats


class Water(NamedTuple):
    """By patch, at one discharge."""

    wet_m2: Floats
    flowing_m2: Floats
    depth_cm: Floats
    speed_cm_s: Floats
    predators: Floats
    """Their number, shaped (patch, gape class)."""
    first_link: Ints
    neighbour: Ints
    joined: Bools
    """By link."""
    centres: Floats


class Hour(NamedTuple):
    """What holds everywhere."""

    light: float
    """The share of the hour that is day."""
    temperature: float
    appetite: float
    standard_j_day: float
    """Of a fish of 1 g."""
    mass_exponent: float


class Biology(NamedTuple):
    """What holds throughout."""

    rule: int
    by_prey_size: bool
    clearness: float
    nine_in_ten: float
    one_in_ten: float
    per_speed: float
    per_share_squared: float
    resting_speed_share: float
    prey_j_g: float
    """Per gram of wet mass."""
    waste_share: float
    fish_j_g: float
    least_mass_g: float


class Prey(NamedTuple):
    """By class."""

    length_mm: Floats
    wet_mass_g: Floats
    per_m3: Floats


@kernel
def live_hour(
    fish: Fish,
    order: Ints,
    luck: Floats,
    water: Water,
    hour: Hour,
    prey: Prey,
    gapes_cm: Floats,
    biology: Biology,
) -> None:
    """Fish take their turns in `order`. `luck`, uniform from 0 to 1, settles each one's ties."""
    patch, mass, length, account, territory, mass_a, mass_b = fish
    wet, flowing, depth, speed, predators, first_link, neighbour, joined, centres = water
    prey_mm, prey_g, prey_m3 = prey
    free, company = flowing.copy(), np.zeros(len(wet))
    for one in range(len(patch)):
        if patch[one] != DEAD and wet[patch[one]] <= 0:
            patch[one] = _nearest_water(patch[one], wet, centres)
            account[one, DISPLACED] += 1
        if patch[one] != DEAD:
            company[patch[one]] += 1
    ties, tied_rates = np.empty(len(wet), dtype=np.int64), np.empty(len(wet))
    sight, density = np.empty(len(prey_mm)), np.empty(len(prey_mm))
    feeds = hour.light > 0
    for one in order:
        home, size = patch[one], length[one]
        if home == DEAD:
            continue
        top, pursuit, ration, drift_g_m3 = laws.top_speed(size, hour.temperature), 0.0, 0.0, 0.0
        if feeds:
            ration = laws.largest_ration(mass[one], hour.appetite) / 24
            for k in range(len(prey_mm)):
                density[k] = prey_m3[k] * laws.is_edible(size, prey_mm[k])
                drift_g_m3 += density[k] * prey_g[k]
            if biology.by_prey_size:
                pursuit, per_mm = (
                    laws.pursuit_speed(size),
                    biology.clearness * laws.reaction_distance(size, 1.0),
                )
                for k in range(len(prey_mm)):
                    sight[k] = per_mm * prey_mm[k]
        distance = biology.clearness * laws.detection_distance(size)
        company[home] -= 1

        # The last turn of this loop is the fish's own patch. With nothing to eat, a feeder stays there.
        stop, count, best = first_link[home + 1], 0, (-1.0, 0.0)
        for link in range(first_link[home] if feeds or biology.rule >= SAFETY else stop, stop + 1):
            there = home if link == stop else neighbour[link]
            if link < stop and not (joined[link] and wet[there] > 0):
                continue
            rate = 0.0
            if feeds and free[there] > territory[one] and speed[there] > 0:
                if biology.by_prey_size:
                    rate = _by_prey_size(sight, density, prey_g, pursuit, depth[there], speed[there])
                else:
                    rate = drift_g_m3 * laws.searched_m3_h(distance, depth[there], speed[there])
                rate *= laws.capture_success(speed[there] / top, biology.nine_in_ten, biology.one_in_ten)
            score = (0.0, 0.0 if biology.rule == RANDOM else rate)
            if biology.rule == SAFETY or (biology.rule == BOTH and rate > 0 and rate >= ration):
                hunters = 0.0
                for k in range(len(gapes_cm)):
                    hunters += predators[there, k] * (size <= gapes_cm[k])
                score = (1.0, -hunters / (company[there] + 1))
            if score > best:
                best, count = score, 0
            if score == best:
                ties[count], tied_rates[count] = there, rate
                count += 1
        chosen = min(int(luck[one] * count), count - 1)
        there = ties[chosen]

        share, eaten, respired = _budget(
            mass[one], tied_rates[chosen], ration, speed[there], top, hour, biology
        )
        account[one, WITHOUT_ROOM_H] += hour.light * (free[there] <= territory[one])
        if share > 0:
            free[there] -= territory[one]
        account[one, EATEN_J] += eaten
        account[one, WASTED_J] += eaten * biology.waste_share
        account[one, RESPIRED_J] += respired
        account[one, FEEDING_H] += share
        mass[one] += (eaten * (1 - biology.waste_share) - respired) / biology.fish_j_g
        if mass[one] < biology.least_mass_g:
            patch[one] = DEAD
            continue
        patch[one] = there
        company[there] += 1
        if share > 0:  # a fish that loses mass keeps its length
            length[one] = max(size, (mass[one] / mass_a[one]) ** (1 / mass_b[one]))


@inlined
def _by_prey_size(
    sight: Floats, density: Floats, mass: Floats, pursuit: float, depth: float, speed: float
) -> float:
    """Wet g an hour that a fish goes after, if it sees nothing in pursuit (Holling's disc equation)."""
    offered, busy = 0.0, 0.0
    for k in range(len(sight)):
        met = density[k] * laws.searched_m3_h(sight[k], depth, speed)
        offered += met * mass[k]
        busy += met * laws.handling_h(sight[k], pursuit, speed)
    return offered / (1 + busy)


@inlined
def _budget(
    mass: float, rate: float, ration: float, speed: float, top: float, hour: Hour, biology: Biology
) -> tuple[float, float, float]:
    """The share of the hour that is spent feeding, and the joules eaten and respired."""
    standard = hour.standard_j_day * mass**hour.mass_exponent / 24
    k, m = biology.per_speed, biology.per_share_squared
    resting = standard * laws.activity_factor(biology.resting_speed_share * speed, top, k, m)
    if rate <= 0:
        return 0.0, 0.0, resting
    effort = standard * laws.activity_factor(speed, top, k, m) - resting
    worthwhile = rate * biology.prey_j_g * (1 - biology.waste_share) > effort
    share = hour.light * min(1.0, ration / rate) * worthwhile
    return share, share * rate * biology.prey_j_g, resting + share * effort


@kernel
def _nearest_water(dry: int, wet_m2: Floats, centres: Floats) -> int:
    nearest, least = DEAD, 1e300
    for patch in range(len(wet_m2)):
        squared = (centres[patch, 0] - centres[dry, 0]) ** 2 + (centres[patch, 1] - centres[dry, 1]) ** 2
        if wet_m2[patch] > 0 and squared < least:
            nearest, least = patch, squared
    return nearest
