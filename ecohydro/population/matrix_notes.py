"""What a reader should know about a matrix projection, in sentences."""

from collections.abc import Collection, Mapping, Sequence
from math import gcd, log

import numpy as np

from ecohydro.population.catch_curve import robson_chapman
from ecohydro.population.laws import dominant_eigenvalue
from ecohydro.population.lengths import advancement, length_notes
from ecohydro.population.life_table import Years, fertile_classes
from ecohydro.population.settings import MatrixSettings
from ecohydro.population.steady import is_steady
from ecohydro_solvers.arrays import Floats

RUNAWAY = 10
"""A stock has run away once it is this many times the fish that were put in, and collapsed at its inverse."""


def matrix_notes(settings: MatrixSettings, parameters: Mapping[str, Floats], stocked: bool) -> list[str]:
    """The method."""
    b = ", ".join(f"{_span(parameters[f'b_{stage}'])} for {stage}" for stage in settings.classes)
    notes = [
        "The matrix model's life table has a dominant eigenvalue of "
        f"{_span(parameters['eigenvalue'], '.4f')}: by itself it multiplies the stock by that each year. In "
        "this scenario's mean habitat the factor is "
        f"{_span(parameters['eigenvalue_in_mean_habitat'], '.4f')}.",
        f"Fecundity is the life table's at a spawning OSI of a = {_span(parameters['a'])} "
        f"({_origin(settings.a)}), and survival at an OSI of b = {b} ({_origin(settings.b)}). Better "
        "habitat raises them, worse lowers them.",
    ]
    if settings.limit:
        notes.append(
            f"A {settings.limit.form.title()} limit keeps each year's young below "
            f"{settings.limit.recruits_per_m2:g} per m2 of WUA. The eigenvalues hold for a stock far below "
            "it."
        )
    else:
        notes.append("The matrix model has no density dependence: fish never crowd each other.")
    if settings.step == "month":
        notes.append(
            "Each month's survival is the twelfth root of the yearly one at that month's OSI. Fish age, "
            "and the young join them, at each year's end, so the stock falls through the year and then "
            "jumps."
        )
    notes += length_notes(settings)
    if given := settings.catch_curve:
        curve = robson_chapman(given.catch, given.first_age)
        notes.append(
            f"An initial total takes its ages from a catch curve (Robson and Chapman 1961): from age "
            f"{curve.first_age.item():.0f} on the catch gives a yearly survival of "
            f"{curve.survival.item():.3f} (standard error {curve.standard_error.item():.3f}), which is "
            "taken to hold for younger fish too."
        )
    elif any(not isinstance(fish, tuple) and fish > 0 for fish in _initials(settings)):
        notes.append("An initial total takes the stable age distribution of the baseline's mean habitat.")
    if stocked:
        notes.append("Stocked fish that survive release join their class at the end of their step.")
    return notes


def table_warnings(settings: MatrixSettings, spawning_months: Collection[int], years: int) -> list[str]:
    """What is doubtful in the life table itself."""
    fertile = fertile_classes(settings)
    if not fertile:
        return [
            "No fish of the life table lives to spawn, so only stocking can keep the stock from dying out."
        ]
    warnings = []
    if not spawning_months:
        warnings.append(
            "No `spawning_months` are given, so fecundity follows the spawning OSI of the whole year."
        )
    spawns_again = fertile[-1] == len(settings.survival) and settings.survival[-1] > 0
    advance = advancement(settings)
    if (cycle := gcd(*fertile)) > 1 and not spawns_again and advance is None:
        warnings.append(
            f"Fish spawn only in class {', '.join(map(str, fertile))}, so the stock is {cycle} lines that "
            f"never mix, and a good or bad year echoes every {cycle} years. Compare means over whole cycles."
        )
    growth = dominant_eigenvalue(np.array(settings.fecundity), np.array(settings.survival), advance).item()
    if not spawns_again and growth <= settings.survival[-1] * (1 + 1e-9):
        warnings.append(
            "The last class does not spawn and outlasts the rest, so a stable stock is all in that class. "
            "Lower its survival, or give `initial` by class."
        )
    if not is_steady(settings) and not settings.limit and years * abs(log(growth)) > log(2):
        warnings.append(
            f"The life table alone makes the stock {'grow' if growth > 1 else 'fall'} by "
            f"{abs(growth - 1):.1%} a year, so much of the trend is not the habitat's doing. Compare "
            "scenarios with each other, or set "
            '`a` and `b` to "steady".'
        )
    return warnings


def reach_warnings(
    settings: MatrixSettings,
    reaches: Sequence[str],
    numbers: Floats,
    parameters: Mapping[str, Floats],
    years: Years,
    moving: bool,
) -> list[str]:
    """What is doubtful in the course that each reach's stock took."""
    totals, count = numbers.sum(axis=-1), numbers.shape[2] - 1
    put_in = totals[..., 0] + parameters["survive_release"]
    if moving:  # a reach may hold fish that were put into any other
        put_in = np.broadcast_to(put_in.sum(axis=1, keepdims=True), put_in.shape)
    warnings = []
    for index, reach in enumerate(reaches if count else ()):
        peak, last = totals[:, index].max(axis=-1), totals[:, index, -1]
        if not settings.limit and (peak > RUNAWAY * put_in[:, index]).any():
            warnings.append(
                f"In reach {reach} the matrix model runs away, to {peak.max():.3g} fish: over {RUNAWAY} "
                "times those that were put in. Nothing in it stops growth. Check the life table, `a` and "
                "`b`, or set a `limit`."
            )
        if (last < totals[:, index, 0] / RUNAWAY).any():
            warnings.append(f"In reach {reach} the matrix model's stock ends below 1/{RUNAWAY} of its start.")
        if capped := parameters["steps_with_capped_survival"][:, index].max():
            warnings.append(
                f"In reach {reach} habitat would have raised a survival above 1 in {capped:.0f} of {count} "
                f"{settings.step}s. It was capped at 1."
            )
        yearly = {**years.osi, settings.spawning_stage: years.spawning}
        if empty := [stage for stage, osi in yearly.items() if (osi[:, index] == 0).any()]:
            warnings.append(
                f"Reach {reach} has steps with no usable area for {', '.join(empty)}. The matrix model's "
                "rates only scale with OSI and do not fall to zero then, so it may overstate the stock."
            )
    return warnings


def _initials(settings: MatrixSettings) -> list[float | tuple[float, ...]]:
    return list(settings.initial.values()) if isinstance(settings.initial, dict) else [settings.initial]


def _origin(level: object) -> str:
    if level is None:
        return "the baseline's mean"
    if isinstance(level, dict):
        return "as given, and the baseline's mean where not"
    return (
        "found so that an unstocked baseline with steady ages ends as it starts"
        if level == "steady"
        else "as given"
    )


def _span(values: Floats, form: str = ".3f") -> str:
    low, high = format(values.min(), form), format(values.max(), form)
    return low if low == high else f"{low} to {high}"
