"""The units that a curve's variable may be given in, and the ranges that give a wrong unit away."""

import re
from dataclasses import dataclass

import numpy as np

from ecohydro.core.states import DEPTH, SPEED
from ecohydro.formats.tables import Column
from ecohydro.habitat.curves import GRAIN_SIZE_CURVE, SUBSTRATE_CLASS, TEMPERATURE, Curve

_AND_BEYOND = (30.48, 99, 99.9, 99.99, 100, 999, 1000, 9999)
"""Last values by which published curves mean "and beyond". The first is 100 ft."""


@dataclass(frozen=True)
class Quantity:
    """Something that most sets of curves score."""

    variable: str
    """Its name in the unit that the models use."""
    words: tuple[str, ...]
    """What people call it. The first begins its names."""
    units: dict[str, float]
    """The factor from each unit to that of `variable`."""
    extent: tuple[float, float]
    """The least and the most that a real curve's last point is likely to be."""
    latest_peak: float
    """The value by which a real curve has reached its peak."""

    @property
    def names(self) -> list[str]:
        return [f"{self.words[0]}_{unit}" for unit in self.units]


QUANTITIES = (
    Quantity(DEPTH, ("depth", "water_depth"), {"m": 1, "cm": 0.01, "ft": 0.3048}, (0.05, 29.9), 8),
    Quantity(SPEED, ("velocity", "speed"), {"m_s": 1, "cm_s": 0.01, "ft_s": 0.3048}, (0.04, 10), 4),
    Quantity(
        GRAIN_SIZE_CURVE,
        ("grain_size", "d50"),
        {"mm": 1, "cm": 10, "m": 1000, "in": 25.4},
        (1.5, 12_000),
        2100,
    ),
)


def plain_name(text: str) -> str:
    """A variable's name without its typography: `Velocity (m/s)` is `velocity_m_s`."""
    return re.sub(r"[\W_]+", "_", text.casefold()).strip("_")


def standard_unit(name: str) -> tuple[str, float]:
    """The variable that a name stands for, and the factor on its values. Other names are a user's fields."""
    for quantity in QUANTITIES:
        for word in quantity.words:
            for unit, factor in quantity.units.items():
                if plain_name(name) == f"{word}_{unit}":
                    return quantity.variable, factor
    return (plain_name(name) if plain_name(name) in (SUBSTRATE_CLASS, TEMPERATURE) else name), 1


def measured_column(variable: str) -> Column:
    """The column of a table that holds a variable, in any unit that its heading states."""
    for quantity, unit in zip(QUANTITIES, ("m", "m/s", "mm"), strict=True):
        if quantity.variable == variable:
            return Column(variable, aliases=quantity.words, unit=unit)
    return Column(variable)


def names_with_units(name: str) -> list[str]:
    """What to write for a known quantity that is named without a unit. Empty for any other name."""
    if plain_name(name) == "substrate":
        return [SUBSTRATE_CLASS, GRAIN_SIZE_CURVE]
    return next((quantity.names for quantity in QUANTITIES if plain_name(name) in quantity.words), [])


def implausible(curve: Curve) -> tuple[str, list[str]] | None:
    """Why a curve seems to be in another unit than it says, with the names that state a unit."""
    quantity = next((quantity for quantity in QUANTITIES if quantity.variable == curve.variable), None)
    if quantity is None:
        return None
    *_, before, last = curve.values
    level = curve.suitability[-1] == curve.suitability[-2]
    far = before > 0 and last > 4 * before and np.isclose(last, _AND_BEYOND, rtol=1e-3).any()
    peak = curve.values[int(np.argmax(curve.suitability))]
    if (before if level or far else last) > quantity.extent[1] or last < quantity.extent[0]:
        return f"runs to {curve.variable} = {last:g}", quantity.names
    if peak > quantity.latest_peak:
        return f"first peaks at {curve.variable} = {peak:g}", quantity.names
    return None
