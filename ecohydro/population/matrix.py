"""The matrix model over a study's period."""

from collections.abc import Mapping, Sequence

import numpy as np

from ecohydro.core.errors import ComputationError
from ecohydro.population.laws import dominant_eigenvalue, stable_ages
from ecohydro.population.life_table import LifeTable, Years, fertile_classes
from ecohydro.population.matrix_notes import matrix_notes, reach_warnings, table_warnings
from ecohydro.population.projection import Conditions, Period, Projection
from ecohydro.population.reaches import (
    baseline_habitat,
    domain_warnings,
    reach_shares,
    released,
    sharing_notes,
)
from ecohydro.population.settings import MatrixSettings
from ecohydro.population.steady import is_steady, steady_ages, steady_offset
from ecohydro.population.steps import Steps
from ecohydro_solvers.arrays import Floats


def project_matrix(scenario: Conditions, baseline: Conditions, period: Period) -> Projection:
    """The stock of each reach by class, for settings that have passed `population_faults`."""
    settings, stocking = scenario.settings.matrix, scenario.settings.stocking
    assert settings is not None
    reaches, before = tuple(scenario.habitat), baseline_habitat(scenario, baseline)
    steps = Steps.of(period, "year")
    wua = sum(steps.means(before, "wua_m2", stage).mean(axis=-1) for stage in settings.classes)
    shares = reach_shares(np.asarray(wua))

    table, initial = _start(scenario, baseline, steps, shares)
    stocked = np.zeros((*shares.shape, len(settings.survival)))
    for plan in stocking:
        stocked[..., plan.class_ - 1] += released(plan, reaches, shares)

    years = Years.of(settings, scenario.habitat, steps, scenario.settings.spawning_months)
    numbers = table.project(initial, years, len(steps), stocked)
    _refuse_overflow(numbers, reaches, steps)

    found = {
        "initial": initial.sum(axis=-1),
        "stocked_per_year": stocked.sum(axis=-1),
        **_parameters(table, years, len(steps)),
    }
    parameters = {
        name: np.broadcast_to(value, numbers.shape[:2]).astype(float) for name, value in found.items()
    }
    notes = [
        *matrix_notes(settings, parameters, bool(stocking)),
        *steps.notes(),
        *sharing_notes(settings.initial, stocking, reaches, shares),
    ]
    warnings = [
        *steps.warnings("matrix"),
        *table_warnings(settings, scenario.settings.spawning_months, len(steps)),
        *reach_warnings(settings, reaches, numbers, parameters, years),
        *domain_warnings(scenario, baseline, table.stages[-1]),
    ]
    if baseline.settings.matrix and not _comparable(settings, baseline.settings.matrix):
        warnings.append(
            "This scenario's classes or spawning stage differ from the baseline's, so its initial ages and "
            "any steady levels come from its own life table."
        )
    classes = tuple(str(number + 1) for number in range(len(table.stages)))
    return Projection(
        "matrix",
        reaches,
        steps.dates,
        numbers,
        classes,
        table.stages,
        parameters,
        tuple(notes),
        tuple(warnings),
    )


def _start(
    scenario: Conditions, baseline: Conditions, steps: Steps, shares: Floats
) -> tuple[LifeTable, Floats]:
    """The scenario's life table and first stock.

    The levels and the initial ages come from the baseline's settings, or they would undo what a scenario
    changes.
    """
    settings, reaches = scenario.settings.matrix, tuple(scenario.habitat)
    assert settings is not None
    reference, months = settings, scenario.settings.spawning_months
    if inherited := _comparable(settings, baseline.settings.matrix):
        reference, months = inherited, baseline.settings.spawning_months
    usual = Years.of(reference, baseline_habitat(scenario, baseline), steps, months)
    offset = _offset(settings, reference, usual, reaches, shares)
    initial = _initial(settings, reaches, shares, _ages(reference, usual, offset))
    return LifeTable.of(settings, usual, offset), initial


def _parameters(table: LifeTable, years: Years, count: int) -> dict[str, Floats]:
    capped = [(table.uncapped_survival(years, year) > 1).any(axis=-1) for year in range(count)]
    return {
        "a": table.a,
        **{f"b_{stage}": level for stage, level in table.b.items()},
        "eigenvalue": dominant_eigenvalue(table.fecundity, table.survival),
        "eigenvalue_in_mean_habitat": dominant_eigenvalue(*table.rates(years.mean())),
        "years_with_capped_survival": np.sum(capped, axis=0),
    }


def _comparable(settings: MatrixSettings, baseline: MatrixSettings | None) -> MatrixSettings | None:
    """The baseline's table, if it describes the same classes."""
    if baseline and (baseline.classes, baseline.spawning_stage) == (
        settings.classes,
        settings.spawning_stage,
    ):
        if fertile_classes(baseline) or not fertile_classes(settings):
            return baseline
        return baseline.model_copy(update={"fecundity": settings.fecundity, "survival": settings.survival})
    return None


def _offset(
    settings: MatrixSettings, reference: MatrixSettings, usual: Years, reaches: Sequence[str], shares: Floats
) -> float | Floats:
    if not is_steady(reference):
        reference = reference.model_copy(update={"a": settings.a, "b": settings.b})
    if not is_steady(reference):
        return 0.0
    any_ages = np.full(len(reference.survival), 1 / len(reference.survival))
    return steady_offset(reference, usual, _initial(reference, reaches, shares, any_ages).sum(axis=-1))


def _ages(reference: MatrixSettings, usual: Years, offset: float | Floats) -> Floats:
    """The stable age distribution in the baseline's mean habitat."""
    if not fertile_classes(reference):
        return np.zeros(len(reference.survival))  # there is none, and the checks ask for numbers by class
    table = LifeTable.of(reference, usual, offset)
    if is_steady(reference):
        return steady_ages(table, usual)
    fecundity, survival = table.rates(usual.mean())
    return stable_ages(survival, dominant_eigenvalue(fecundity, survival))


def _initial(settings: MatrixSettings, reaches: Sequence[str], shares: Floats, ages: Floats) -> Floats:
    """The first stock, shaped (member, reach, class)."""
    shape = np.broadcast_shapes((*shares.shape, 1), ages.shape)
    ages, initial = np.broadcast_to(ages, shape), np.empty(shape)
    for index, reach in enumerate(reaches):
        if isinstance(settings.initial, Mapping):
            fish, share = settings.initial.get(reach, 0.0), np.ones(1)
        else:
            fish, share = settings.initial, shares[:, index, None]
        initial[:, index] = share * (np.array(fish) if isinstance(fish, tuple) else fish * ages[:, index])
    return initial


def _refuse_overflow(numbers: Floats, reaches: Sequence[str], steps: Steps) -> None:
    if (lost := np.argwhere(~np.isfinite(numbers))).size:
        _, reach, date, _ = lost[lost[:, 2].argmin()]
        raise ComputationError(
            f"The matrix model's stock in reach {reaches[reach]} grew beyond any number by "
            f"{steps.dates[date]}. `fecundity` probably counts eggs, where it should count the young that "
            "join the first class."
        )
