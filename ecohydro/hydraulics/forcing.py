"""What drives a reach in each step: its discharges after withdrawal, and its stages."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from difflib import get_close_matches
from typing import Literal

import numpy as np

from ecohydro.core.errors import bad_input
from ecohydro.core.gathering import Faults
from ecohydro.formats.table_file import TableFile
from ecohydro.formats.tables import DISCHARGE, STAGE, Column
from ecohydro.hydraulics.settings import Reach
from ecohydro.hydrology.records import Hydrograph, Times, common_steps, constant, read_record
from ecohydro.hydrology.settings import Series, Withdrawal
from ecohydro.hydrology.withdrawal import left_in_river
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
        faults.attempt(d.key, _hydrograph, d.series, DISCHARGE if d.sign else STAGE, records, start, end)
        for d in drivers
    ]
    faults.raise_any()
    hydrographs = [hydrograph for hydrograph in read if hydrograph]
    times, durations = common_steps(hydrographs, end)
    natural = np.column_stack([hydrograph.at(times) for hydrograph in hydrographs])
    warnings = [warning for hydrograph in hydrographs for warning in hydrograph.warnings]
    values = natural.copy()
    for k, driver in enumerate(drivers):
        if rule := driver.withdrawal:
            values[:, k] = left_in_river(natural[:, k], rule.max_m3s, rule.minimum_flow_m3s)
            if rule.max_m3s > 0 and (values[:, k] == natural[:, k]).all():
                warnings.append(
                    f"Nothing is ever withdrawn from {driver.key}: it never exceeds the minimum flow of "
                    f"{rule.minimum_flow_m3s:g} m3/s."
                )
    supply = natural[:, [driver.sign > 0 for driver in drivers]].sum(axis=-1)
    return Forcing(drivers, times, durations, values, supply, tuple(warnings))


def _hydrograph(
    series: Series, column: Column, records: Mapping[str, TableFile], start: date, end: date
) -> Hydrograph:
    if series.value is not None:
        if series.value < 0 and column is DISCHARGE:
            raise bad_input(
                "The discharge is negative", "Give 0 or more: an outflow or intake takes water out"
            )
        return constant(series.value * series.scale, start, end)
    if series.record is not None and series.record not in records:
        near = get_close_matches(series.record, records, n=1)
        remedy = f"Write {near[0]} if that is what is meant" if near else "Add it to the study's [records]"
        raise bad_input(f"There is no record {series.record}", remedy, place="record")
    if series.file and not series.file.exists() and series.file.name in records:
        name = series.file.name
        raise bad_input(f"{name} is a record, and not a file", f'Write {{ record = "{name}" }}')
    hydrograph = read_record(series if series.record is None else records[series.record], column, start, end)
    return replace(hydrograph, values=hydrograph.values * series.scale)
