"""`optimise`: the least stocking, flow or other number that meets a target."""

from pathlib import Path

from ecohydro.core.progress import Progress, silent
from ecohydro.decision.findings import answer_fields
from ecohydro.decision.optimisation import OptimisationResult, check_searches, search
from ecohydro.report.decisions.optimisation import write_optimisation
from ecohydro.study.bench import open_bench
from ecohydro.study.file.reading import read_study
from ecohydro.study.frames import write_frames
from ecohydro.study.preparation import prepare
from ecohydro.study.shared import Shared

REPORT = "optimisation.html"
TABLES = {f"{name}.csv": name for name in ("optimum", "trade_off")}


def optimise(
    study: str | Path,
    output: str | Path | None = None,
    progress: Progress = silent,
    scheduler: str | None = None,
) -> OptimisationResult:
    """Answer each of the study's `optimise` tables, and write tables and a report.

    That no value meets a target is an answer, not an error.

    The arguments are those of `run`. The default `output` is the same too, so that solved flows are shared.
    Raises `InputError` before anything is solved, and `ComputationError` if a flow cannot be solved.
    """
    read, shared = read_study(study), Shared()
    prepare(read, list(read.scenarios), shared)
    checked = check_searches(read, shared)
    with open_bench(read, shared, output, [REPORT, *TABLES], progress, scheduler, "optimise") as bench:
        searches = {name: search(bench, name, *own) for name, own in checked.items()}
        warnings = [warning for one in searches.values() for warning in one.warnings]
        fields = answer_fields(bench, [one.scenario for one in searches.values()], warnings, REPORT)
        result = OptimisationResult(searches=searches, **fields)
        write_frames({file: getattr(result, name) for file, name in TABLES.items()}, bench.folder.scratch)
        write_optimisation(result, bench.folder.scratch / REPORT)
        bench.folder.publish()
    return result
