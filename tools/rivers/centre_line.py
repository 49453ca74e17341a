"""The course of a river in plan."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import PchipInterpolator

from ecohydro_solvers.arrays import Floats


@dataclass(frozen=True, eq=False)
class CentreLine:
    """A line given by its heading, in radians anticlockwise from east, at finely spaced stations (m)."""

    stations: Floats
    heading: Floats
    origin: tuple[float, float] = (0.0, 0.0)

    def curvature(self, station: Floats) -> Floats:
        """1/m, positive where the river turns left."""
        return np.interp(station, self.stations, np.gradient(self.heading, self.stations))

    def locate(self, station: Floats, offset: Floats) -> tuple[Floats, Floats]:
        """x and y of points that lie `offset` metres to the left of the line."""
        east, north = (
            np.interp(station, self.stations, cumulative_trapezoid(part, self.stations, initial=0)) + start
            for part, start in zip((np.cos(self.heading), np.sin(self.heading)), self.origin, strict=True)
        )
        heading = np.interp(station, self.stations, self.heading)
        return east - offset * np.sin(heading), north + offset * np.cos(heading)


def smooth_step(value: Floats, start: float, end: float) -> Floats:
    """0 before `start` and 1 after `end`, with no kink at either."""
    share = np.clip((value - start) / (end - start), 0, 1)
    return share**2 * (3 - 2 * share)


def meander(
    length_m: float, wavelength_m: float, swing_deg: float, straight_m: float, origin: tuple[float, float]
) -> CentreLine:
    """A sine-generated curve (Langbein and Leopold 1966) that runs east, between two straight ends.

    The wavelength is measured along the channel, and the swing is the largest angle to the valley.
    """
    stations = np.linspace(0, length_m, 4001)
    phase = 2 * np.pi * (stations - length_m / 2) / wavelength_m
    from_end = np.minimum(stations, length_m - stations)
    bending = smooth_step(from_end, straight_m, straight_m + wavelength_m / 4)
    turn = cumulative_trapezoid(-np.sin(phase) * bending, phase, initial=0)
    return CentreLine(stations, np.radians(swing_deg) * (1 + turn - turn[len(turn) // 2]), origin)


def through(station: Floats, stations: Sequence[float], values: Sequence[float]) -> Floats:
    """A smooth curve through the given points, which never overshoots them."""
    return np.asarray(PchipInterpolator(stations, values)(station))
