"""Running the stages of each scenario in turn: flow, habitat, populations."""

from collections.abc import Iterator, Mapping
from functools import partial

from ecohydro.core.progress import Progress
from ecohydro.study.ecology.stage import run_ecology
from ecohydro.study.file.overrides import changes
from ecohydro.study.file.reading import Study
from ecohydro.study.flow.drivers import reach_flow
from ecohydro.study.flow.solving import SteadyFlows
from ecohydro.study.flow.stage import wetted
from ecohydro.study.habitat.stage import habitat_over_time, usable_areas
from ecohydro.study.population.stage import Habitats, project_all
from ecohydro.study.preparation import ScenarioInputs
from ecohydro.study.results import ReachResult, ScenarioResult
from ecohydro.study.shared import Shared


def compute(
    study: Study,
    prepared: Mapping[str, ScenarioInputs],
    flows: SteadyFlows,
    shared: Shared,
    progress: Progress,
) -> dict[str, ScenarioResult]:
    """The results of prepared scenarios, of which the first is the baseline."""
    reaches = {
        name: compute_reaches(name, inputs, flows, shared, progress) for name, inputs in prepared.items()
    }
    first = next(iter(prepared))
    baseline, baseline_habitats = prepared[first].settings, habitats_of(reaches[first])
    ecology = {}
    for done, (name, inputs) in enumerate(prepared.items()):
        if inputs.settings.ecology_models:
            progress("Running the fish models", done, len(prepared))
            ecology[name] = run_ecology(
                inputs.settings, None, 0, shared, reaches[name], baseline, reaches[first]
            )
            progress("Running the fish models", done + 1, len(prepared))
    return {
        name: ScenarioResult(
            name=name,
            settings=inputs.settings,
            changes=changes(inputs.settings, baseline),
            reaches=reaches[name],
            populations=project_all(inputs.settings, habitats_of(reaches[name]), baseline, baseline_habitats),
            description=study.scenarios[name].description,
            ecology=ecology.get(name, {}),
        )
        for name, inputs in prepared.items()
    }


def compute_reaches(
    scenario: str, inputs: ScenarioInputs, flows: SteadyFlows, shared: Shared, progress: Progress
) -> dict[str, ReachResult]:
    """The flow and habitat of each reach. What `shared` has seen before is not computed again."""
    models = {habitat.key: habitat.model for habitat in inputs.species.values()}
    measure = partial(usable_areas, tuple(models.values())) if models else wetted
    results = {}
    for name, reach in inputs.reaches.items():
        key, where = (reach.key, sorted(models)), f"reach {name}, scenario {scenario}"
        flow = shared(reach_flow, reach, measure, flows, where, progress, key=key)
        habitat = {
            species: shared(habitat_over_time, own.model, flow, key=(key, own.key))
            for species, own in inputs.species.items()
        }
        results[name] = ReachResult(flow, habitat)
    return results


def habitats_of(reaches: Mapping[str, ReachResult]) -> Habitats:
    """The habitat series of a scenario, as the population models take them."""
    species = next(iter(reaches.values())).habitat if reaches else {}
    return {own: {name: reach.habitat[own].series for name, reach in reaches.items()} for own in species}


def scenario_warnings(scenario: ScenarioResult, baseline: ScenarioResult) -> Iterator[tuple[str, str]]:
    """Each warning of a scenario, after what it is about."""
    own, other = scenario.settings, baseline.settings
    if (own.start, own.end) != (other.start, other.end):
        yield "Period", "It differs from the baseline's, so differences may come from the years alone."
    for name, reach in scenario.reaches.items():
        yield from ((f"Reach {name}", warning) for warning in reach.flow.warnings)
        for species, habitat in reach.habitat.items():
            yield from ((f"Species {species}", warning) for warning in habitat.model.warnings)
            yield from ((f"Species {species}, reach {name}", warning) for warning in habitat.series.warnings)
    for species, models in scenario.populations.items():
        for model, projection in models.items():
            yield from ((f"Species {species}, {model} model", warning) for warning in projection.warnings)
    for model, run in scenario.ecology.items():
        yield from ((f"The {model} model", warning) for warning in run.warnings)


def merged_warnings(by_scenario: Mapping[str, list[tuple[str, str]]]) -> tuple[str, ...]:
    """Each warning once, with the scenarios that have it unless all do."""
    holders: dict[tuple[str, str], list[str]] = {}
    for name, warnings in by_scenario.items():
        for warning in dict.fromkeys(warnings):
            holders.setdefault(warning, []).append(name)
    return tuple(
        f"{subject}{'' if len(names) == len(by_scenario) else ' (' + ', '.join(names) + ')'}: {text}"
        for (subject, text), names in holders.items()
    )
