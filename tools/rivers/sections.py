"""The shape of a bed, as heights in metres at a station along the river and an offset to its left."""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ecohydro_solvers.arrays import Floats


def channel(across: Floats, lean: Floats) -> Floats:
    """Depth below the banks, as a share of the greatest.

    `across` runs from -1 at the right bank to 1 at the left. A `lean` of 0 gives a broad, even section;
    towards 1 or -1 the deepest point moves to the left or right bank, with a point bar opposite.
    """
    inside = np.clip(across, -1, 1)
    peak = 0.55 * lean
    skewed = (inside - peak) / (1 - peak * inside)
    return 1 - np.abs(skewed) ** (3.2 - 1.7 * np.abs(lean))


def valley_side(beyond_bank_m: Floats, slope: float, steepening_per_m: float) -> Floats:
    """Height above the bank. It only rises away from the river, so it holds no hollows."""
    distance = np.maximum(beyond_bank_m, 0)
    return slope * distance + steepening_per_m * distance**2


def mound(station: Floats, offset: Floats, centre: tuple[float, float], size: tuple[float, float]) -> Floats:
    """A bar of height 1, which falls to 1/e at `size` metres along and across from its centre."""
    return np.exp(-(((station - centre[0]) / size[0]) ** 2) - ((offset - centre[1]) / size[1]) ** 2)


def undulation(
    station: Floats, offset: Floats, wavelengths_m: tuple[float, float], rng: np.random.Generator
) -> Floats:
    """A smooth random surface of unit variance, with wavelengths between the two given."""
    waves = 24
    size, direction, phase = rng.random((3, waves, 1))
    shortest, longest = wavelengths_m
    distance = station * np.cos(np.pi * direction) + offset * np.sin(np.pi * direction)
    angle = 2 * np.pi * (distance / (shortest * (longest / shortest) ** size) + phase)
    return np.sqrt(2 / waves) * np.cos(angle).sum(axis=0)


def ups_and_downs(station: Floats, wavelengths_m: tuple[float, float], rng: np.random.Generator) -> Floats:
    """A smooth random series along the river, of about unit variance, with wavelengths between the two."""
    waves = 12
    size, phase = rng.random((2, waves, 1))
    shortest, longest = wavelengths_m
    angle = 2 * np.pi * (station / (shortest * (longest / shortest) ** size) + phase)
    return np.sqrt(2 / waves) * np.cos(angle).sum(axis=0)


def water_level(station: Floats, conveyance_m3s: Floats, discharge_m3s: float) -> Floats:
    """The height of the water above that at the last station, if friction alone makes it fall."""
    fall = cumulative_trapezoid((discharge_m3s / conveyance_m3s) ** 2, station, initial=0)
    return np.asarray(fall[-1] - fall)
