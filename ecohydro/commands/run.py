"""`run`: a study from its inputs to its report."""

from collections.abc import Iterable
from pathlib import Path

from ecohydro.core.errors import ComputationError
from ecohydro.core.progress import Progress, silent
from ecohydro.report.page import write_report
from ecohydro.study.cases import study_name
from ecohydro.study.computation import compute, merged_warnings, scenario_warnings
from ecohydro.study.ecology.outputs import ecology_tables, write_ecology_tables
from ecohydro.study.file.reading import read_study
from ecohydro.study.flow.solving import SteadyFlows
from ecohydro.study.folder import output_folder
from ecohydro.study.outputs.maps import map_files, write_maps
from ecohydro.study.outputs.summary import SUMMARY, versions, write_summary
from ecohydro.study.outputs.tables import TABLES, write_tables
from ecohydro.study.preparation import prepare
from ecohydro.study.provenance import input_files, named_files
from ecohydro.study.results import StudyResult
from ecohydro.study.shared import Shared
from ecohydro.study.store import Store

REPORT = "report.html"


def run(
    study: str | Path,
    output: str | Path | None = None,
    scenarios: str | Iterable[str] | None = None,
    progress: Progress = silent,
) -> StudyResult:
    """Compute a study and write its outputs.

    `study` is a TOML file, a folder that holds `study.toml`, or the name of a shipped case. `output` is by
    default `<study name>-results` in the working directory; flows that an earlier run left there are reused.
    `scenarios` limits the run to these and the baseline. `progress` is called with the name of a task, how
    much of it is done, and its total.

    Raises `InputError` before anything is solved, and `ComputationError` if a flow cannot be solved.
    """
    read, shared = read_study(study), Shared()
    names = read.chosen([scenarios] if isinstance(scenarios, str) else list(scenarios or ()))
    prepared = prepare(read, names, shared)
    inputs = input_files(read, names)
    path = Path(output or f"{study_name(read.path)}-results")
    maps = [file for name, scenario in prepared.items() for file in map_files(name, scenario)]
    with output_folder(path, list(named_files(read, read.scenarios))) as folder:
        folder.claim(
            [REPORT, SUMMARY, *TABLES, *maps, *ecology_tables(each.settings for each in prepared.values())]
        )
        try:
            with SteadyFlows(Store(folder.state)) as flows:
                results = compute(read, prepared, flows, shared, progress)
        except ComputationError as error:
            kept = f"Finished flows are kept in {folder.state}."
            earlier = " The outputs beside it are those of an earlier run." * (path / SUMMARY).exists()
            raise ComputationError(f"{error} {kept}{earlier}") from error
        baseline = results[names[0]]
        result = StudyResult(
            title=read.title,
            start=baseline.settings.start,
            end=baseline.settings.end,
            scenarios=results,
            inputs=inputs,
            sources=read.sources,
            warnings=merged_warnings({n: list(scenario_warnings(s, baseline)) for n, s in results.items()}),
            versions=versions(),
            flows_solved=len(flows.solved),
            flows_reused=len(flows.reused),
            folder=path,
        )
        _write_outputs(result, folder.scratch, progress)
        folder.publish()
    return result


def _write_outputs(result: StudyResult, folder: Path, progress: Progress) -> None:
    reaches = [(scenario, reach) for scenario in result.scenarios.values() for reach in scenario.reaches]
    task, total = "Writing the tables, maps and report", 2 * len(reaches) + 1
    progress(task, 0, total)
    write_tables(result, folder)
    write_ecology_tables(result, folder)
    write_summary(result, folder)
    for done, (scenario, reach) in enumerate(reaches, 1):
        progress(task, done, total)
        write_maps(scenario, reach, result.title, folder)
    progress(task, len(reaches) + 1, total)
    write_report(result, folder / REPORT)
    progress(task, total, total)
