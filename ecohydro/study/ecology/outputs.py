"""These models' own tables, and their part of the summary."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ecohydro.study.ecology.stage import STAGES
from ecohydro.study.outputs.tables import write_csv
from ecohydro.study.results import ScenarioResult, StudyResult
from ecohydro.study.settings import Scenario


def ecology_tables(scenarios: Iterable[Scenario]) -> list[str]:
    """The names of the files that these scenarios add."""
    models = dict.fromkeys(model for settings in scenarios for model in settings.ecology_models)
    return [name for model in models for name in STAGES[model].TABLES]


def write_ecology_tables(result: StudyResult, folder: Path) -> None:
    """Write the files of `ecology_tables`."""
    for model, stage in STAGES.items():
        runs = {name: one.ecology[model] for name, one in result.scenarios.items() if model in one.ecology}
        for file, rows_of in stage.TABLES.items() if runs else ():
            blocks = [rows_of(run.detail) for run in runs.values()]
            columns = ["scenario", *blocks[0].columns]
            named = (block.assign(scenario=name) for name, block in zip(runs, blocks, strict=True))
            write_csv(folder / file, columns, named)


def ecology_summary(scenario: ScenarioResult) -> dict[str, Any]:
    """By model, the mean and the standard deviation over the runs of each headline figure."""
    return {
        model: {
            name: {"mean": float(values.mean()), "sd": float(values.std(ddof=int(len(values) > 1)))}
            for name, values in run.outcomes.items()
        }
        for model, run in scenario.ecology.items()
    }
