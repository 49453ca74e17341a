"""`ecohydro info`."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import ecohydro
from ecohydro.cli.console import show, warn
from ecohydro.core.errors import InputError

_STUDY_KEY = re.compile(r"`(\w+)`(?: \(in a study.*\))?")
_CODES = {"222": "wall", "455": "discharge", "544": "stage", "555": "discharge and stage", "444": "free"}

_Lines = Iterator[tuple[str, object]]


def _option(help_text: str, metavar: str) -> Any:
    return typer.Option(help=help_text, metavar=metavar, show_default=False)


def info(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A mesh, result, .cli file or gauge record.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")] = False,
    mesh: Annotated[
        Path | None, _option("The mesh of a .cli file, to number its boundaries.", "FILE")
    ] = None,
    column: Annotated[str | None, _option("The heading of a record's discharge.", "HEADING")] = None,
    unit: Annotated[
        str | None, _option("The unit, if the heading gives none: m3/s, cfs, ...", "UNIT")
    ] = None,
    date_order: Annotated[str | None, _option("The order in 01/02/2024: dmy, mdy or ymd.", "ORDER")] = None,
    decimal: Annotated[str | None, _option("The decimal mark: . or ,", "MARK")] = None,
    sheet: Annotated[str | None, _option("The sheet of a workbook.", "NAME")] = None,
    encoding: Annotated[str | None, _option("The code page, such as cp1250.", "NAME")] = None,
    station: Annotated[str | None, _option("The station, if a download holds several.", "ID")] = None,
) -> None:
    """Show what a mesh, a result, a boundary file or a gauge record holds."""
    options: dict[str, Any] = {"date_order": date_order, "decimal": decimal, "station": station}
    try:
        facts = ecohydro.info(
            file, mesh=mesh, column=column, unit=unit, sheet=sheet, encoding=encoding, **options
        )
    except InputError as error:
        raise InputError(
            *(replace(fault, remedy=_with_flags(fault.remedy)) for fault in error.faults)
        ) from None
    warn(facts["warnings"])
    if as_json:
        show(json.dumps(facts, indent=2, allow_nan=False))
        return
    lines = {"mesh": _mesh_lines, "boundaries": _boundary_lines, "record": _record_lines}[facts["kind"]]
    for label, value in lines(facts):
        show(f"{label:11} {value}")


def _with_flags(remedy: str) -> str:
    """A remedy that names a key of the study, with this command's flag for it."""

    def both(key: re.Match[str]) -> str:
        flag = "column" if key[1] == "columns" else key[1].replace("_", "-")
        return f"--{flag}" if key[0].endswith("`") else f"--{flag} here, or {key[0]}"

    return _STUDY_KEY.sub(both, remedy)


def _span(ends: list[float], decimals: int, unit: str = "") -> str:
    return " to ".join(dict.fromkeys(f"{round(end, decimals):.12g}" for end in ends)) + unit


def _mesh_lines(facts: dict[str, Any]) -> _Lines:
    yield "Format", facts["format"] + (f", {facts['precision']} precision" if "precision" in facts else "")
    if facts["title"]:
        yield "Title", facts["title"]
    yield "Nodes", f"{facts['nodes']:,}"
    yield "Elements", f"{facts['elements']:,} {facts['element_type']}"
    area = facts["area_m2"]
    yield "Area", "unknown" if area is None else f"{area:,.0f} m2" if area >= 1000 else f"{area:.4g} m2"
    yield "x", _span(facts["x_range"], 3)
    yield "y", _span(facts["y_range"], 3)
    if facts["crs"] or facts["unit"] != "m":
        yield "Coordinates", ", ".join(filter(None, (facts["unit"], facts["crs"])))
    yield "Bed", "none" if facts["bed_min"] is None else _span([facts["bed_min"], facts["bed_max"]], 3, " m")
    yield "Variables", ", ".join(facts["variables"]) or "none"
    times = f", at {_span(facts['time_range_s'], 3, ' s')}" if facts["frames"] else ""
    since = f" after {facts['start'].replace('T', ' ')}" if times and facts["start"] else ""
    yield "Frames", f"{facts['frames']}{times}{since}"
    for each in facts["materials"]:
        yield (
            f"Material {each['number']}",
            ", ".join(filter(None, (each["name"], f"{each['elements']:,} elements"))),
        )
    for each in facts["lines"]:
        place = "on the outline" if each["on_outline"] else "inside the mesh"
        yield (
            f"Line {each['number']}",
            ", ".join(filter(None, (each["name"], f"{each['edges']:,} edges {place}"))),
        )


def _named(code: str) -> str:
    return f"{code} ({_CODES[code]})" if code in _CODES else code


def _boundary_lines(facts: dict[str, Any]) -> _Lines:
    yield "Format", "TELEMAC boundary conditions"
    yield "Rows", f"{facts['rows']:,}"
    yield "Codes", "; ".join(f"{_named(code)} at {count:,} nodes" for code, count in facts["codes"].items())
    if facts["boundaries"] is None and facts["open_rows"]:
        yield "Boundaries", "their numbers depend on the mesh: add --mesh FILE"
    for each in facts["boundaries"] or ():
        nodes = f"{each['nodes']} nodes from {each['first_node']} to {each['last_node']}"
        parts = (each["name"], _named(each["code"]), f"{each['length_m']:.5g} m", nodes)
        yield f"Boundary {each['number']}", ", ".join(filter(None, parts))


def _record_lines(facts: dict[str, Any]) -> _Lines:
    yield "Format", "discharge record" + f" from {facts['format']}" * (facts["format"] != "table")
    if facts["station"]:
        yield "Station", facts["station"]
    yield "Period", f"{facts['first']} to {facts['last']}"
    yield (
        "Values",
        f"{facts['count']:,}" + (f", and {facts['missing']:,} rows without" if facts["missing"] else ""),
    )
    if facts["flags"]:
        yield "Flags", ", ".join(f"{count:,} {flag}" for flag, count in facts["flags"].items())
    yield "Mean", f"{facts['mean_m3s']:.6g} m3/s"
    yield "Range", f"{facts['min_m3s']:.6g} to {facts['max_m3s']:.6g} m3/s"
