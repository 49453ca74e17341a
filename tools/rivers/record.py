"""Daily discharge records."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.signal import lfilter

from ecohydro_solvers.arrays import Floats, Ints

Days = NDArray[np.datetime64]


def days_of(first_year: int, last_year: int) -> Days:
    """Every day of the years, both included."""
    return np.arange(f"{first_year}-01-01", f"{last_year + 1}-01-01", dtype="datetime64[D]")


def season(days: Days, peak_day: int) -> Floats:
    """1 on a day of the year, and -1 half a year later."""
    day_of_year = (days - days.astype("datetime64[Y]")).astype(float) + 1
    return np.cos(2 * np.pi * (day_of_year - peak_day) / 365.25)


def storms(chance: Floats, rng: np.random.Generator) -> Floats:
    """Daily rain of exponential depth, averaging 1 on a wet day, from each day's chance of being wet."""
    occurs, size = rng.random((2, len(chance)))
    return np.where(occurs < chance, -np.log1p(-size), 0.0)


def drain(inflow: Floats, recession_days: float) -> Floats:
    """The outflow of a linear reservoir that starts at the mean inflow."""
    kept = np.exp(-1 / recession_days)
    outflow, _ = lfilter([1 - kept], [1, -kept], inflow, zi=[kept * inflow.mean()])
    return np.asarray(outflow)


def with_statistics(shape: Floats, least: float, mean: float, greatest: float) -> Floats:
    """A record that ranks its days as `shape` does, bent by a power law to this range and mean."""
    share = (shape - shape.min()) / np.ptp(shape)
    power = brentq(lambda power: np.mean(share**power) - (mean - least) / (greatest - least), 0.01, 100)
    return np.asarray(least + (greatest - least) * share**power)


def month_numbers(days: Days) -> Ints:
    """The month of each day, counted from 0 for the first day's."""
    months = days.astype("datetime64[M]").astype(np.int64)
    return np.asarray(months - months[0])


def write_record(path: Path, days: Days, discharge_m3s: Floats) -> None:
    """As a gauge would publish it, to 10 litres a second."""
    rows = (f"{day},{discharge:.2f}\n" for day, discharge in zip(days, discharge_m3s, strict=True))
    path.write_text("date,discharge_m3s\n" + "".join(rows), encoding="utf-8", newline="\n")
