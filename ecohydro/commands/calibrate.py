"""`calibrate`: numbers of a study fitted to observations."""

from pathlib import Path

from ecohydro.core.progress import Progress, silent
from ecohydro.decision.calibration.fitted_study import FITTED_STUDY, write_fitted
from ecohydro.decision.calibration.results import CalibrationResult
from ecohydro.decision.calibration.stage import calibrate_all, check_calibrations
from ecohydro.decision.findings import answer_fields
from ecohydro.report.decisions.calibration import write_calibration
from ecohydro.study.bench import open_bench
from ecohydro.study.file.reading import read_study
from ecohydro.study.frames import write_frames
from ecohydro.study.preparation import prepare
from ecohydro.study.shared import Shared

REPORT = "calibration.html"
TABLES = {f"calibration_{name}.csv": name for name in ("parameters", "skill", "values")}


def calibrate(
    study: str | Path,
    output: str | Path | None = None,
    progress: Progress = silent,
    scheduler: str | None = None,
) -> CalibrationResult:
    """Fit what the study's `calibrate` tables name, and write the fitted study, tables and a report.

    The arguments are those of `run`. The default `output` is the same too, so that solved flows are shared.
    Raises `InputError` before anything is solved, and `ComputationError` if a flow cannot be solved.
    """
    read, shared = read_study(study), Shared()
    prepare(read, list(read.scenarios), shared)
    scenarios = check_calibrations(read, shared)
    with open_bench(
        read, shared, output, [REPORT, FITTED_STUDY, *TABLES], progress, scheduler, "calibrate"
    ) as bench:
        fits, fitted, warnings = calibrate_all(bench)
        folder = bench.folder
        fields = answer_fields(bench, scenarios, warnings, REPORT, observations=True)
        result = CalibrationResult(fits=fits, fitted_study=folder.path / FITTED_STUDY, **fields)
        write_fitted(fitted, read, folder.scratch, folder.path)
        write_frames({file: getattr(result, name) for file, name in TABLES.items()}, folder.scratch)
        write_calibration(result, folder.scratch / REPORT)
        folder.publish()
    return result
