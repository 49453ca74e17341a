"""`sensitivity`: which numbers of a study matter most."""

from pathlib import Path

from ecohydro.core.progress import Progress, silent
from ecohydro.decision.findings import answer_fields, under
from ecohydro.decision.sensitivity import SensitivityResult, analyse, design_of
from ecohydro.report.decisions.sensitivity import write_sensitivity
from ecohydro.study.bench import open_bench
from ecohydro.study.file.reading import read_study
from ecohydro.study.frames import write_frames
from ecohydro.study.preparation import prepare
from ecohydro.study.shared import Shared

REPORT = "sensitivity.html"
TABLES = {f"sensitivity_{name}.csv": name for name in ("one_way", "morris", "sobol")}


def sensitivity(
    study: str | Path,
    output: str | Path | None = None,
    progress: Progress = silent,
    scheduler: str | None = None,
) -> SensitivityResult:
    """Vary the numbers that the study's `sensitivity` table names, and write tables and a report.

    The arguments are those of `run`. The default `output` is the same too, so that solved flows are shared.
    Raises `InputError` before anything is solved, and `ComputationError` if a flow cannot be solved.
    """
    read, shared = read_study(study), Shared()
    prepare(read, list(read.scenarios), shared)
    design = under(read, "sensitivity", design_of, read, shared)
    with open_bench(read, shared, output, [REPORT, *TABLES], progress, scheduler, "sensitivity") as bench:
        tables, notes, warnings = analyse(bench, design)
        fields = answer_fields(bench, [design.scenario], warnings, REPORT)
        result = SensitivityResult(
            scenario=design.scenario, parameters=design.parameters, notes=tuple(notes), **tables, **fields
        )
        write_frames({file: getattr(result, name) for file, name in TABLES.items()}, bench.folder.scratch)
        write_sensitivity(result, bench.folder.scratch / REPORT)
        bench.folder.publish()
    return result
