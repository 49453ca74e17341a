"""Reading and checking every input of every scenario, so that no fault waits until after a solve."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ecohydro.core.errors import Fault, raise_faults
from ecohydro.core.gathering import Faults
from ecohydro.study.ecology.stage import check_ecology
from ecohydro.study.file.keys import dotted, leaves
from ecohydro.study.file.reading import Study
from ecohydro.study.flow.inputs import FlowInputs, load_flow_inputs
from ecohydro.study.habitat.stage import HabitatInputs, check_scorable, load_habitat_inputs
from ecohydro.study.outputs.schedule import map_steps
from ecohydro.study.population.stage import species_faults
from ecohydro.study.provenance import source_faults
from ecohydro.study.settings import Scenario
from ecohydro.study.shared import Shared


@dataclass(frozen=True, eq=False)
class ScenarioInputs:
    """One scenario, ready to compute."""

    settings: Scenario
    reaches: Mapping[str, FlowInputs]
    species: Mapping[str, HabitatInputs]


def prepare(study: Study, names: list[str], shared: Shared) -> dict[str, ScenarioInputs]:
    """The inputs of these scenarios, of which the first is the baseline, or all their faults together."""
    prepared: dict[str, ScenarioInputs] = {}
    located: dict[Fault, list[str]] = {}
    for name in names:
        scenario, faults = study.scenarios[name], Faults()
        prepared[name] = load_scenario(scenario.settings, prepared.get(names[0]), shared, faults)
        for fault in dict.fromkeys(study.text.locate(fault, scenario.lineage) for fault in faults.found):
            located.setdefault(fault, []).append(name)
    overall = [study.text.locate(fault) for fault in (*_unused_records(study), *source_faults(study))]
    raise_faults([*(_in_scenarios(fault, held, names) for fault, held in located.items()), *overall])
    return prepared


def load_scenario(
    settings: Scenario, baseline: ScenarioInputs | None, shared: Shared, faults: Faults
) -> ScenarioInputs:
    """What can be read of a scenario. It is whole only if nothing was added to `faults`."""
    reaches: dict[str, FlowInputs] = {}
    species: dict[str, HabitatInputs] = {}
    inputs = ScenarioInputs(settings, reaches, species)
    baseline = baseline or inputs
    for name, reach in settings.reaches.items():
        if flow := faults.attempt(dotted(("reaches", name)), load_flow_inputs, reach, settings, shared):
            reaches[name] = flow
            faults.attempt(
                "maps", map_steps, flow.reach.forcing.times, settings.maps, len(flow.reach.model.mesh.x)
            )
    for name, own in settings.species.items():
        key = dotted(("species", name))
        if not (habitat := faults.attempt(key, load_habitat_inputs, own, shared)):
            continue
        species[name] = habitat
        for flow in reaches.values():
            faults.attempt(key, check_scorable, habitat.model, flow.sample_state())
        before = baseline.species.get(name, habitat).model.stages
        faults.add(key, *species_faults(name, settings, habitat.model.stages, baseline.settings, before))
    check_ecology(settings, shared, faults, baseline.settings)
    return inputs


def _in_scenarios(fault: Fault, held: list[str], names: list[str]) -> Fault:
    """Name the scenarios that have a fault, unless all do or its place already says so."""
    if held == names or "scenarios." in (fault.place or ""):
        return fault
    which = f"scenario{'s' * (len(held) > 1)} {', '.join(held)}"
    return Fault(fault.cause, fault.remedy, fault.file, f"{fault.place} ({which})" if fault.place else which)


def _unused_records(study: Study) -> Iterator[Fault]:
    all_settings = [scenario.settings for scenario in study.scenarios.values()]
    used = {value for settings in all_settings for key, value in leaves(settings) if key[-1] == "record"}
    for name, scenario in study.scenarios.items():
        for record in scenario.settings.records:
            if record not in used:
                remedy = f'Use it, as in discharge = {{ record = "{record}" }}, or take it out'
                fault = Fault("Nothing uses this record", remedy, place=dotted(("records", record)))
                yield study.text.locate(fault, study.scenarios[name].lineage)
