"""What drives a reach in each step: its discharges after withdrawal, and its stages."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from ecohydro.core.gathering import Faults
from ecohydro.formats.table_file import TableFile
from ecohydro.formats.tables import DISCHARGE, STAGE
from ecohydro.hydraulics.settings import Reach
from ecohydro.hydrology.records import Times, common_steps
from ecohydro.hydrology.series import read_series
from ecohydro.hydrology.settings import Series, Withdrawal
from ecohydro.hydrology.withdrawal import withdraw
from ecohydro_solvers.arrays import Floats

Role = Literal["inflow", "outflow", "stage", "outfall", "intake"]
_SIGNS: Mapping[Role, int] = {"inflow": 1, "outfall": 1, "outflow": -1, "intake": -1, "stage": 0}


@dataclass(frozen=True)
class Driver:
    """A value of a reach that can change over time."""

    key: str
    """Below the reach."""
    role: Role
    index: int
    """Among the problem's boundaries or, for an outfall or intake, its sources."""
    series: Series
    withdrawal: Withdrawal | None = None

    @property
    def sign(self) -> int:
        """1 if it supplies water, -1 if it draws water, and 0 for a stage."""
        return _SIGNS[self.role]


@dataclass(frozen=True, eq=False)
class Forcing:
    """The drivers of one reach over the period."""

    drivers: tuple[Driver, ...]
    times: Times
    durations_s: Floats
    values: Floats
    """Shaped (step, driver): m3/s, never negative, or m."""
    natural_m3s: Floats
    """By step, the supply before any withdrawal."""
    warnings: tuple[str, ...] = ()

    def supplied(self, values: Floats) -> Floats:
        """What the reach receives, m3/s, for values with the drivers on their last axis."""
        return values[..., [driver.sign > 0 for driver in self.drivers]].sum(axis=-1)

    def drawn(self, values: Floats) -> Floats:
        """What intakes, and outflows with a discharge, take from it."""
        return values[..., [driver.sign < 0 for driver in self.drivers]].sum(axis=-1)


def drivers_of(reach: Reach) -> Iterator[Driver]:
    """A reach's drivers, the inflows first."""
    for index, (name, inflow) in enumerate(reach.inflows.items()):
        yield Driver(f"inflows.{name}.discharge", "inflow", index, inflow.discharge, inflow.withdrawal)
    for index, (name, outflow) in enumerate(reach.outflows.items(), len(reach.inflows)):
        if outflow.discharge:
            yield Driver(f"outflows.{name}.discharge", "outflow", index, outflow.discharge)
        if outflow.stage:
            yield Driver(f"outflows.{name}.stage", "stage", index, outflow.stage)
    for index, (name, outfall) in enumerate(reach.outfalls.items()):
        yield Driver(f"outfalls.{name}.discharge", "outfall", index, outfall.discharge)
    for index, (name, intake) in enumerate(reach.intakes.items(), len(reach.outfalls)):
        yield Driver(f"intakes.{name}.discharge", "intake", index, intake.discharge)


def read_forcing(
    drivers: tuple[Driver, ...], records: Mapping[str, TableFile], start: date, end: date
) -> Forcing:
    """Read the drivers' records and apply the withdrawals. Faults have their places below the reach's key."""
    faults = Faults()
    read = [
        faults.attempt(d.key, read_series, d.series, DISCHARGE if d.sign else STAGE, records, start, end)
        for d in drivers
    ]
    faults.raise_any()
    hydrographs = [hydrograph for hydrograph in read if hydrograph]
    times, durations = common_steps(hydrographs, end)
    natural = np.column_stack([hydrograph.at(times) for hydrograph in hydrographs])
    warnings = [warning for hydrograph in hydrographs for warning in hydrograph.warnings]
    values = natural.copy()
    for k, driver in enumerate(drivers):
        key = driver.key.removesuffix("discharge") + "withdrawal"
        rule = driver.withdrawal
        if rule and (taken := faults.attempt(key, withdraw, rule, times, natural[:, k], durations)):
            values[:, k] = taken.left_m3s
            if taken.idle:
                warnings.append(f"Nothing is ever withdrawn from {driver.key}: {taken.idle}.")
    faults.raise_any()
    supply = natural[:, [driver.sign > 0 for driver in drivers]].sum(axis=-1)
    return Forcing(drivers, times, durations, values, supply, tuple(warnings))
