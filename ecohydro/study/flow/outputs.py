"""The flow stage's part of the summary and of the maps."""

from dataclasses import asdict
from typing import Any

from ecohydro.core.states import BED, DEPTH, SHEAR_STRESS, SPEED, VELOCITY_X, VELOCITY_Y
from ecohydro.formats.frames import Variable
from ecohydro.study.flow.results import FlowResult
from ecohydro_solvers.arrays import Floats

LEVEL = "level_m"
MAP_VARIABLES = (
    Variable(VELOCITY_X, "m s-1", "Velocity", "x"),
    Variable(VELOCITY_Y, "m s-1", "Velocity", "y"),
    Variable(DEPTH, "m", "Depth"),
    Variable(LEVEL, "m", "Water level"),
    Variable(BED, "m", "Bed level", on_land=True),
    Variable(SPEED, "m s-1", "Speed"),
    Variable(SHEAR_STRESS, "Pa", "Bed shear stress"),
)


def flow_maps(flow: FlowResult, step: int) -> dict[Variable, Floats]:
    """The water at one step."""
    fields = {v.name: flow.field_at(step, v.name) for v in MAP_VARIABLES if v.name != LEVEL}
    fields[LEVEL] = fields[BED] + fields[DEPTH]
    return {variable: fields[variable.name] for variable in MAP_VARIABLES}


def flow_summary(flow: FlowResult) -> dict[str, Any]:
    """The headline numbers of one reach."""
    received = flow.series.discharge_m3s
    return {
        "mean_discharge_m3s": float(flow.mean(received)),
        "min_discharge_m3s": float(received.min()),
        "max_discharge_m3s": float(received.max()),
        "water_balance": asdict(flow.balance),
        "solved_discharges_m3s": flow.state_discharges_m3s.tolist(),
        "interpolation_error": asdict(flow.interpolation),
    }
