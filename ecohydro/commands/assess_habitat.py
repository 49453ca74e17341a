"""`assess_habitat`: fish habitat from another solver's results."""

import tomllib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ecohydro.core.errors import Fault, bad_input, raise_faults
from ecohydro.core.gathering import Faults
from ecohydro.core.progress import Progress, silent
from ecohydro.core.states import DEPTH, GRAIN_SIZE, SPEED
from ecohydro.formats.frames import Variable
from ecohydro.formats.results.reading import Result, read_result
from ecohydro.formats.text import read_text
from ecohydro.formats.ugrid import ugrid_writer
from ecohydro.habitat.curves import SUBSTRATE_CLASS
from ecohydro.habitat.loading import load_habitat_model
from ecohydro.habitat.model import HabitatModel, missing_variables
from ecohydro.habitat.risks.settings import RiskSettings
from ecohydro.habitat.settings import HabitatSettings
from ecohydro.habitat.units import standard_unit
from ecohydro.habitat.variables import SUBSTRATE
from ecohydro.hydraulics.settings import Substrate
from ecohydro.hydraulics.site_settings import Results, SiteField
from ecohydro.report.layout import write_document
from ecohydro.report.result_page import assessment_document
from ecohydro.study.file.keys import leaves
from ecohydro.study.file.validation import validated
from ecohydro.study.flow.result_states import Frame, mesh_with_variables, shore_warnings, terrain_fields
from ecohydro.study.flow.site import mapped_fields
from ecohydro.study.flow.substrate import bed_material
from ecohydro.study.folder import output_folder
from ecohydro.study.habitat.assessment import (
    COLUMNS,
    Assessment,
    Scored,
    file_names,
    in_order,
    scoring_warnings,
)
from ecohydro.study.outputs.tables import write_csv

REPORT, TABLE = "report.html", "habitat.csv"
_MOST_MAPS = 40


def assess_habitat(
    results: str | Path | Iterable[str | Path],
    species: str | Path | Mapping[str, Any],
    output: str | Path | None = None,
    *,
    d50_mm: float | None = None,
    combine: str | None = None,
    discharges_m3s: Sequence[float] | None = None,
    last: bool = False,
    shoreline: str | None = None,
    substrate_classes: str | None = None,
    without: Iterable[str] = (),
    fields: Mapping[str, Any] | None = None,
    variables: Mapping[str, str] | None = None,
    unit: str | None = None,
    crs: str | None = None,
    progress: Progress = silent,
) -> Assessment:
    """Score every frame of results of TELEMAC, HEC-RAS 2D, UGRID netCDF, ANUGA, VTU or XDMF.

    `species` is a name of the library, a table of curves, a HABBY `.xml`, a `.fis`, or a species' habitat
    keys as a `.toml` file or a mapping. `combine`, `shoreline` and `substrate_classes` override those keys,
    and `without` leaves variables' curves out. `discharges_m3s` go with the results in the order given; with
    them, or with `last`, only last frames are scored. `fields` are as a reach's, `variables` name the files'
    arrays by quantity, and `unit` ("m" or "ft") and `crs` serve for files that state none.

    Returns the table as `.habitat`, with `.warnings`. Files are written only if `output` names a folder.
    """
    paths = [Path(path) for path in ([results] if isinstance(results, str | Path) else results)]
    flags = {"combine": combine, "shoreline": shoreline, "substrate_classes": substrate_classes}
    name, settings = _species(species, {key: value for key, value in flags.items() if value is not None})
    here, faults = Path(), Faults()
    given = validated(Results, _result_keys(paths, discharges_m3s, variables, unit), here)
    substrate = None if d50_mm is None else validated(Substrate, {"d50_mm": d50_mm}, here)
    maps = {key: faults.attempt(key, validated, SiteField, own, here) for key, own in (fields or {}).items()}
    read = [faults.attempt("", read_result, path, given.variables, given.length_unit, crs) for path in paths]
    faults.raise_any()
    site = {key: own for key, own in maps.items() if own}
    model, warnings = _model(settings, list(without), SUBSTRATE_CLASS in site)
    files = []
    for label, own, result in zip(file_names(paths), given.files, filter(None, read), strict=True):
        frames = [Frame(result, index) for index in range(len(result.times_s))]
        if own.discharge_m3s is not None:
            frames = [Frame.at(result, None, own.discharge_m3s)]
        scored, doubts = _scored(label, frames[-1:] if last else frames, model, substrate, site)
        files.append(scored)
        warnings += doubts
    ordered = in_order(files)
    warnings += scoring_warnings(ordered, progress)
    notes = (f"The bed's median grain size is {d50_mm:g} mm everywhere.",) if d50_mm else ()
    found = Assessment(
        name, model, ordered, notes, tuple(dict.fromkeys(warnings)), Path(output) if output else None
    )
    if found.folder:
        named = [value for table in (settings, *site.values()) for _, value in leaves(table)]
        _write(found, found.folder, [*paths, *(value for value in named if isinstance(value, Path))])
    return found


def _species(
    species: str | Path | Mapping[str, Any], overrides: dict[str, str]
) -> tuple[str, HabitatSettings]:
    if isinstance(species, Mapping):
        return "fish", validated(HabitatSettings, {**species, **overrides}, Path())
    path = Path(species)
    if path.suffix.lower() != ".toml":
        key = "fuzzy" if path.suffix.lower() == ".fis" else "curves"
        table = {key: path if path.is_file() else str(species)}
        return path.stem, validated(HabitatSettings, table | overrides, Path())
    try:
        keys = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise bad_input(f"This is not sound TOML: {error}", "Correct it", file=path) from None
    faults = Faults()
    settings = faults.attempt("", validated, HabitatSettings, keys | overrides, path.parent)
    raise_faults(replace(fault, file=path) for fault in faults.found)
    assert settings
    return path.stem, settings


def _result_keys(
    paths: list[Path],
    discharges: Sequence[float] | None,
    variables: Mapping[str, str] | None,
    unit: str | None,
) -> dict[str, Any]:
    if not paths or len({path.resolve() for path in paths}) < len(paths):
        raise bad_input("No result is given, or one is given twice", "Name each result once")
    if discharges is not None and len(discharges) != len(paths):
        cause = f"There are {len(paths)} results and {len(discharges)} discharges"
        raise bad_input(cause, "Give one discharge for each result, in the same order")
    if discharges is not None and not all(0 <= value < np.inf for value in discharges):
        raise bad_input("A discharge is negative or not a number", "Give 0 or more, in m3/s")
    stated = [None] * len(paths) if discharges is None else [float(value) for value in discharges]
    files = [{"file": path, "discharge_m3s": value} for path, value in zip(paths, stated, strict=True)]
    return {"files": files, "variables": dict(variables or {}), "length_unit": unit}


def _model(settings: HabitatSettings, without: list[str], mapped: bool) -> tuple[HabitatModel, list[str]]:
    if asked := [key for key in RiskSettings.model_fields if key in settings.model_fields_set]:
        raise bad_input(
            f"`{asked[0]}` needs a study's period", "Take it out, or give these results to a study"
        )
    model, warnings = load_habitat_model(settings), []
    if without:
        dropped = {
            name
            for word in without
            for name in (SUBSTRATE if word == "substrate" else standard_unit(word)[:1])
        }
        if not dropped & model.variables or not model.variables - dropped:
            remedy = f"Name some, but not all, of: {', '.join(sorted(model.variables))}"
            raise bad_input(f"{', '.join(without)} cannot be left out", remedy)
        settings = settings.model_copy(
            update={
                "variables": tuple(sorted(model.variables - dropped)),
                "weights": {
                    name: weight
                    for name, weight in settings.weights.items()
                    if standard_unit(name)[0] not in dropped
                },
            }
        )
        model = load_habitat_model(settings)
        if dropped & model.variables:
            raise bad_input("A variable cannot be left out of fuzzy rules or a table", "Give it with --field")
    classes = {
        own.values
        for stage in model.stages.values()
        for own in stage.curves
        if own.variable == SUBSTRATE_CLASS
    }
    unnamed = any(
        "no class system" in fault.cause for fault in missing_variables(model, (DEPTH, SPEED, GRAIN_SIZE))
    )
    if unnamed and not mapped and classes == {tuple(range(1, 9))}:
        model = load_habitat_model(settings.model_copy(update={"substrate_classes": "cemagref"}))
        warnings.append(
            "The eight substrate classes of the curves are taken as Cemagref's. --substrate-classes "
            "confirms or changes that."
        )
    return model, [*model.warnings, *warnings]


def _scored(
    name: str,
    frames: list[Frame],
    model: HabitatModel,
    substrate: Substrate | None,
    maps: Mapping[str, SiteField],
) -> tuple[Scored, list[str]]:
    result = frames[0].result
    mesh = mesh_with_variables(result, substrate, maps)
    material, site = bed_material(mesh, substrate), mapped_fields(mesh, maps, result.layout.faces)
    fields = {**material.fields, **site.fields, **terrain_fields(result, model.subcell)}
    moving = {
        key: own.variable for key, own in maps.items() if own.variable and key in fields and not own.classes
    }
    scored = Scored(name, frames, fields, moving, model.on(mesh))
    state = scored.state(-1)
    raise_faults(_for_the_command(missing_variables(model, state.fields), result))
    return scored, [*result.notes, *material.warnings, *site.warnings, *shore_warnings(result, model.subcell)]


def _for_the_command(faults: Iterable[Fault], result: Result) -> Iterator[Fault]:
    """The faults with the command's remedies in place of a study's."""
    for fault in faults:
        if "no substrate" in fault.cause:
            remedy = "Give --d50-mm, or score depth and velocity alone with --without substrate"
        elif "no class system" in fault.cause:
            remedy = "Give --substrate-classes: cemagref, yao or wentworth"
        else:
            remedy = f"Give it with --field NAME=VALUE. The result holds {', '.join(result.contents.arrays)}"
        yield Fault(fault.cause, remedy, result.path)


def _write(found: Assessment, path: Path, inputs: list[Path]) -> None:
    with output_folder(path, inputs) as folder:
        maps = {f"maps/{own.name}.nc": own for own in found.files}
        folder.claim([REPORT, TABLE, *maps])
        write_csv(folder.scratch / TABLE, COLUMNS, [found.habitat])
        for name, own in maps.items():
            _write_maps(found, own, folder.scratch / name)
        write_document(assessment_document(found), folder.scratch / REPORT)
        folder.publish()


def _write_maps(found: Assessment, own: Scored, path: Path) -> None:
    variables = [Variable(DEPTH, "m", "Depth"), Variable(SPEED, "m s-1", "Speed")]
    variables += [Variable(f"hsi_{stage}", "1", f"HSI of {found.species}, {stage}") for stage in found.stages]
    with ugrid_writer(path, own.result.mesh, variables, title=own.name, start=own.result.start) as write:
        for index in np.unique(np.linspace(len(own.frames) - 1, 0, _MOST_MAPS).round().astype(int)).tolist():
            state = own.state(index)
            hsi = {f"hsi_{stage}": values for stage, values in own.model.hsi(state).items()}
            wet = np.any(
                [state.fields[DEPTH] > own.model.wet_depth_m, *(v > 0 for v in hsi.values())], axis=0
            )
            write(own.frames[index].time_s, {**state.fields, **hsi}, wet)
