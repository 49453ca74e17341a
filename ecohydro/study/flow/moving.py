"""A study's moving bed: the spin-up, a chain of steady flows year by year, and coupled unsteady periods."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ecohydro.core.progress import Progress
from ecohydro.hydraulics.chained import Chained, Settling
from ecohydro.hydraulics.marched import Coupled
from ecohydro.hydraulics.snapshots import unpacked_text
from ecohydro.hydraulics.tasks import Task
from ecohydro.study.flow.bed_history import bed_history, bed_warnings
from ecohydro.study.flow.inputs import FlowInputs
from ecohydro.study.flow.parts import Part, by_kind, imbalance, joined
from ecohydro.study.flow.results import FlowResult
from ecohydro.study.flow.resuming import Done, run_in_turn
from ecohydro.study.flow.resurfacing import Resurfaced, Rows, on_newest_beds
from ecohydro.study.flow.solving import SteadyFlows
from ecohydro.study.flow.stage import Measure
from ecohydro.study.flow.surface import Surface, surface_of
from ecohydro.study.flow.unsteady import marched_part, readings, starved_intakes, stored_states
from ecohydro_solvers.arrays import Floats

_SMALL_SHARE = 0.25
"""An error is measured against the value, or against this share of its mean if that is more."""
_LARGE_ERROR = 0.1


def bed_tasks(inputs: FlowInputs, where: str) -> Iterator[Task]:
    """The years of the spin-up, and then the pieces of the study."""
    bed, reach = inputs.bed, inputs.reach
    assert bed
    law = bed.law, bed.law_key
    if before := bed.spin_up:
        for count, year in enumerate(before.years, 1):
            yield Settling(
                before.reach, year, where, before.problem, *law, bed.tolerance, count == len(before.years)
            )
    for piece in inputs.pieces:
        if piece.period is None:
            yield Chained(reach, piece, where, bed.during(reach, piece), *law, bed.tolerance)
        else:
            assert inputs.gauges and reach.settings.unsteady
            factor = reach.settings.unsteady.morphological_factor
            yield Coupled(reach, piece, where, bed.during(reach, piece), *law, inputs.gauges, factor)


def moving_bed_flow(
    inputs: FlowInputs, measure: Measure, flows: SteadyFlows, where: str, progress: Progress
) -> FlowResult:
    """No stored piece depends on `measure`, which only serves to say how well habitat is interpolated."""
    tasks, name = list(bed_tasks(inputs, where)), f"Moving the bed in {where}"
    finished = list(run_in_turn(tasks, ("", dict), flows, lambda done: progress(name, done, len(tasks))))
    settling = [done for done in finished if isinstance(done.task, Settling)]
    own = finished[len(settling) :]
    surface = surface_of(inputs, own)
    chained = [done for done in own if isinstance(done.task, Chained)]
    parts = [_chain_part(inputs, own, surface, measure, flows)] if chained else []
    parts += [marched_part(inputs, done, flows, surface.state) for done in own if done not in chained]
    history = bed_history(inputs, surface, settling[-1] if settling else None, own)
    warnings = [
        *inputs.warnings,
        *_notes(settling + chained),
        *starved_intakes(inputs, own),
        *bed_warnings(history),
    ]
    return replace(joined(inputs.reach, parts, warnings), bed=history, readings=readings(inputs, own))


def _chain_part(
    inputs: FlowInputs, pieces: Sequence[Done], surface: Surface, measure: Measure, flows: SteadyFlows
) -> Part:
    """All the steady pieces together, since a step may lie between states of earlier ones."""
    years = [done for done in pieces if done.task.piece.period is None]

    def whole(name: str) -> np.ndarray:
        return np.concatenate([year.results[name] for year in years])

    forcing, steps = inputs.reach.forcing, np.concatenate([year.task.piece.indices for year in years])
    # The last state of a year's file is its exact check, if there is one.
    files = [
        stored_states(inputs, year, len(year.results["seconds"]) + 1, flows, surface.state) for year in years
    ]
    stored: list[Rows] = [partial(file.rows, k) for file in files for k in range(len(file) - 1)]
    stored += [partial(surface.dry_rows, done) for done in pieces]
    seconds = np.append(whole("seconds"), [done.task.span[-1] for done in pieces])
    known = forcing.times[0] + seconds.round().astype("timedelta64[s]")
    opened = np.concatenate(
        [np.repeat(year.task.piece.steps.start, len(year.task.piece.steps)) for year in years]
    )
    renewed = np.maximum(forcing.times[steps].astype("datetime64[M]"), forcing.times[opened])
    pairs, between = on_newest_beds(whole("between"), known, renewed)
    states, weights, exchanges = (
        Resurfaced(stored, pairs, surface.state),
        whole("weights"),
        whole("exchanges"),
    )

    checks, errors = {}, np.full(len(steps), np.nan)
    for year, file in zip(years, files, strict=True):
        if year.results["checked"][0]:
            last = int(np.searchsorted(steps, year.task.piece.steps[-1]))
            near = zip(between[last], weights[last], strict=True)
            checks[last] = measure(file[-1]), sum(w * measure(states[k]) for k, w in near if w)
    if checks:
        errors[list(checks)] = _errors(*np.array(list(checks.values())).swapaxes(0, 1))
    boundaries = slice(len(inputs.reach.settings.inflows), len(inputs.reach.model.problem.boundaries))
    outflow = -exchanges[pairs[:, 1], boundaries].sum(axis=1)
    return Part(
        steps=steps,
        states=states,
        state_discharges_m3s=forcing.supplied(whole("forcing"))[pairs[:, 1]],
        state_times=known[pairs[:, 0]],
        between=between,
        weights=weights,
        outflow_m3s=(weights * outflow[between]).sum(axis=1),
        imbalance=max(map(imbalance, exchanges)),
        errors=errors,
        warnings=tuple(_error_warnings(errors[~np.isnan(errors)])),
        repeats=len(pairs) - len(np.unique(pairs[:, 1])),
    )


def _errors(exact: Floats, interpolated: Floats) -> Floats:
    """By check, the largest relative miss of any measured quantity."""
    scale = np.maximum(np.maximum(exact, interpolated), _SMALL_SHARE * exact.mean(axis=0))
    return (abs(exact - interpolated) / np.maximum(scale, np.finfo(float).tiny)).max(axis=1)


def _error_warnings(errors: Floats) -> Iterator[str]:
    if errors.size and errors.mean() > _LARGE_ERROR:
        yield (
            f"On the moving bed, habitat between the solved flows was {errors.mean():.0%} off on the days "
            "that were checked. Lower `sediment.tolerance`."
        )


def _notes(years: Sequence[Done]) -> Iterator[str]:
    """Each kind of the solver's notes once."""

    def when(done: Done) -> str:
        year = done.task.reach.forcing.times[done.task.piece.steps.start].item().year
        return "the spin-up" if isinstance(done.task, Settling) else str(year)

    for notes in by_kind(
        (when(done), note) for done in years for note in unpacked_text(done.results["notes"])
    ):
        first, *others = dict.fromkeys(label for label, _ in notes)
        more = f" It is much the same in {len(others)} more year{'s' * (len(others) > 1)}." * bool(others)
        yield f"In {first}: {notes[0][1]}{more}"
