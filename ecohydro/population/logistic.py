"""The logistic model over a study's period."""

import numpy as np

from ecohydro.population.laws import logistic_step
from ecohydro.population.projection import Conditions, Period, Projection
from ecohydro.population.reaches import (
    baseline_habitat,
    by_reach,
    domain_warnings,
    reach_shares,
    released,
    sharing_notes,
)
from ecohydro.population.settings import LogisticSettings
from ecohydro.population.steps import Steps
from ecohydro_solvers.arrays import Floats


def project_logistic(scenario: Conditions, baseline: Conditions, period: Period) -> Projection:
    """The total stock of each reach, for settings that have passed `population_faults`."""
    settings, stocking = scenario.settings.logistic, scenario.settings.stocking
    assert settings is not None
    reaches, before = tuple(scenario.habitat), baseline_habitat(scenario, baseline)
    steps = Steps.of(period, settings.step)
    capacity = settings.beta * steps.means(scenario.habitat, "wua_m2", settings.stage)
    if settings.alpha is not None:
        first = steps.means(before, "osi", settings.stage)[..., :1]
        osi, first = np.broadcast_arrays(steps.means(scenario.habitat, "osi", settings.stage), first)
        growth = settings.alpha * np.diff(osi, prepend=first[..., :1])
        rate = {"alpha": settings.alpha}
    else:
        assert settings.growth_rate is not None
        growth = np.full(capacity.shape, settings.growth_rate / steps.per_year)
        rate = {"growth_rate": settings.growth_rate}
    shares = reach_shares(steps.means(before, "wua_m2", settings.stage).mean(axis=-1))
    initial = by_reach(settings.initial, reaches, shares)
    stocked = sum((released(plan, reaches, shares) for plan in stocking), np.zeros_like(shares))

    numbers = logistic_numbers(initial, capacity[..., : len(steps)], growth, stocked, steps.per_year)

    above = numbers[..., :-1] > capacity[..., : len(steps)]
    parameters = {
        **rate,
        "beta": settings.beta,
        "initial": initial,
        "stocked_per_year": stocked,
        "mean_capacity": capacity.mean(axis=-1),
        "steps_above_capacity": above.sum(axis=-1),
    }
    notes = [_form(settings), *steps.notes(), *sharing_notes(settings.initial, stocking, reaches, shares)]
    if stocking:
        notes.append(
            "The logistic model adds stocked fish after each year's last step. It has no classes, so a "
            "stocked fish that survives release counts as much as any other."
        )
    warnings = steps.warnings("logistic")
    warnings += _capacity_warnings(reaches, above, capacity[..., : len(steps)] == 0, settings)
    if settings.alpha is not None:
        warnings += domain_warnings(scenario, baseline, settings.stage)
        if stocked.any():
            warnings.append(
                "With `alpha` the logistic model has no steady death rate, so stocked fish pile up and their "
                "benefit may be overstated. Judge stocking by `growth_rate` or the matrix model."
            )
    return Projection(
        "logistic",
        reaches,
        steps.dates,
        numbers[..., None],
        ("total",),
        (settings.stage,),
        {name: np.broadcast_to(value, numbers.shape[:2]).astype(float) for name, value in parameters.items()},
        tuple(notes),
        tuple(warnings),
    )


def logistic_numbers(
    initial: Floats, capacity: Floats, growth: Floats, stocked: Floats, per_year: int
) -> Floats:
    """The stock at the start and after each step, which is the last axis of `capacity` and `growth`.

    `stocked` fish are added after every `per_year` steps.
    """
    shape = np.broadcast_shapes(initial.shape, capacity.shape[:-1], growth.shape[:-1], stocked.shape)
    numbers = np.empty((*shape, capacity.shape[-1] + 1))
    numbers[..., 0] = initial
    for step in range(capacity.shape[-1]):
        numbers[..., step + 1] = logistic_step(numbers[..., step], capacity[..., step], growth[..., step])
        if (step + 1) % per_year == 0:
            numbers[..., step + 1] += stocked
    return numbers


def _form(settings: LogisticSettings) -> str:
    capacity = f"Its capacity is {settings.beta:g} fish per m2 of {settings.stage} WUA"
    if settings.alpha is None:
        return (
            "The logistic model has the ordinary Verhulst form, with a growth rate of "
            f"{settings.growth_rate:g} a year. {capacity}. The stock always moves towards that capacity, so "
            "stocking has no lasting effect."
        )
    return (
        f"The logistic model has the form of Yao (2016): growth is {settings.alpha:g} times the change in "
        f"{settings.stage} OSI from one {settings.step} to the next. {capacity}. In steady habitat the stock "
        "does not change, however far it is from that capacity, and stocked fish never die."
    )


def _capacity_warnings(
    reaches: tuple[str, ...], above: np.ndarray, empty: np.ndarray, settings: LogisticSettings
) -> list[str]:
    warnings = []
    for index, reach in enumerate(reaches):
        # The Verhulst form crosses its capacity in the ordinary course of things.
        if settings.alpha and (over := above[:, index]).any():
            warnings.append(
                f"In reach {reach} the logistic stock was above capacity in {over.sum()} of {over.size} "
                "steps. There growth was taken as |r|, so that it fell towards capacity."
            )
        if (none := empty[:, index]).any():
            warnings.append(
                f"Reach {reach} had no usable {settings.stage} area in {none.sum()} of {none.size} steps. "
                "The logistic model lets no fish outlive such a step, and only stocking brings them back."
            )
    return warnings
