"""What a mesh, a result, a boundary file or a gauge record holds."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import ValidationError

from ecohydro.core.errors import InputError, bad_input
from ecohydro.formats import selafin
from ecohydro.formats.boundary_file import WALL, is_boundary_file, read_boundary_rows
from ecohydro.formats.grids import NoHeadingsError
from ecohydro.formats.mesh_faults import geometry_faults, looks_like_degrees
from ecohydro.formats.mesh_quality import has_level
from ecohydro.formats.meshes import read_mesh
from ecohydro.formats.outline import signed_areas
from ecohydro.formats.tables import DATE, DISCHARGE, Table, TableFile, read_table
from ecohydro.formats.text import first_bytes, read_text
from ecohydro.formats.workbooks import is_workbook

_SHAPES = {3: "triangles", 4: "quadrilaterals", 6: "prisms"}


def info(
    path: Path | str,
    *,
    mesh: Path | str | None = None,
    column: str | None = None,
    unit: str | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> dict[str, Any]:
    """Describe a file, whose kind is told from its content. Every value can be written as JSON.

    All kinds give `kind` and `warnings`. A mesh or result gives `nodes`, `elements`, `area_m2`, `bed_min`,
    `bed_max`, `variables` and `frames`. A gauge record gives `first`, `last`, `count` and `mean_m3s`. A
    TELEMAC boundary file gives `rows` and `codes`, and with its `mesh` the numbered `boundaries`.

    The other arguments settle what a gauge record leaves open; `column` is the heading of its discharge.
    """
    path = Path(path)
    head = first_bytes(path)
    if selafin.is_selafin(head):
        return _mesh_info(selafin.read_selafin(path))
    if not is_workbook(head) and (is_boundary_file(_text(path, encoding)) or path.suffix.lower() == ".cli"):
        return _boundary_info(path, mesh)
    try:
        source = TableFile(
            file=path,
            columns={DISCHARGE.name: column} if column else {},
            unit=unit or (),
            date_order=date_order,
            decimal=decimal,
            sheet=sheet,
            encoding=encoding,
        )
    except ValidationError as error:
        first = error.errors()[0]
        raise bad_input(first["msg"], "Correct the option", place=str(first["loc"][0])) from None
    return _record_info(source)


def _text(path: Path, encoding: str | None) -> str:
    try:
        return read_text(path, encoding)
    except InputError:
        if encoding or b"\0" not in first_bytes(path):
            raise
        raise bad_input(
            "The content is not that of a known format, or its start is damaged",
            "Give a SELAFIN mesh or result, a TELEMAC boundary file, or a gauge record as CSV or xlsx",
            file=path,
        ) from None


def _mesh_info(file: selafin.Selafin) -> dict[str, Any]:
    corners = file.elements.shape[1]
    # The first layer of prisms stands on the 2D mesh.
    plan = (
        file.elements[: len(file.elements) // max(file.planes - 1, 1), :3] if corners == 6 else file.elements
    )
    bed = file.values(selafin.BOTTOM, 0) if file.has(selafin.BOTTOM) else None
    levels = np.empty(0) if bed is None else bed[has_level(bed)]
    area = float(np.abs(signed_areas(file.x, file.y, plan)).sum())
    warnings = []
    if bed is not None and len(levels) < len(bed):
        warnings.append(f"The bed has no level at {len(bed) - len(levels)} of {len(bed)} nodes.")
    try:
        warnings += [str(fault) for fault in geometry_faults(file.mesh())]
    except InputError as error:
        warnings += [str(fault) for fault in error.faults]
    return {
        "kind": "mesh",
        "format": "SELAFIN",
        "title": file.title,
        "precision": "double" if file.real.itemsize == 8 else "single",
        "nodes": len(file.x),
        "elements": len(file.elements),
        "element_type": _SHAPES.get(corners, f"{corners} nodes each"),
        "area_m2": None if looks_like_degrees(file.x, file.y, plan, bed) else area,
        "x_range": [float(file.x.min()), float(file.x.max())],
        "y_range": [float(file.y.min()), float(file.y.max())],
        "bed_min": float(levels.min()) if len(levels) else None,
        "bed_max": float(levels.max()) if len(levels) else None,
        "variables": list(file.names_in_file),
        "frames": len(file.times_s),
        "time_range_s": file.times_s[[0, -1]].tolist() if len(file.times_s) else None,
        "start": file.start.isoformat() if file.start else None,
        "warnings": warnings,
    }


def _boundary_info(path: Path, mesh_path: Path | str | None) -> dict[str, Any]:
    rows = read_boundary_rows(path)
    codes, counts = np.unique(rows.codes, axis=0, return_counts=True)
    boundaries = None
    if mesh_path is not None:
        mesh = read_mesh(mesh_path, path)
        boundaries = [
            {
                "number": boundary.number,
                "code": boundary.code,
                "nodes": len(boundary.nodes),
                "first_node": int(mesh.node_ids[boundary.nodes[0]]),
                "last_node": int(mesh.node_ids[boundary.nodes[-1]]),
                "length_m": float(np.hypot(*np.diff([mesh.x[boundary.nodes], mesh.y[boundary.nodes]])).sum()),
            }
            for boundary in mesh.boundaries
        ]
    return {
        "kind": "boundaries",
        "rows": len(rows.nodes),
        "open_rows": int((rows.codes[:, 0] != WALL).sum()),
        "codes": {"".join(map(str, code)): int(count) for code, count in zip(codes, counts, strict=True)},
        "boundaries": boundaries,
        "warnings": [],
    }


def _read_record(source: TableFile) -> Table:
    try:
        return read_table(source, [DATE, replace(DISCHARGE, gaps=True)])
    except NoHeadingsError as error:
        fault = error.faults[0]
        cause = f"The file is neither SELAFIN, a .cli nor a table of dates and discharges. {fault.cause}"
        remedy = f"Head a record's columns {DATE.name} and {DISCHARGE.name}, or name the latter with `column`"
        raise InputError(replace(fault, cause=cause, remedy=remedy)) from None


def _record_info(source: TableFile) -> dict[str, Any]:
    table = _read_record(source)
    dates, discharge = table.dates(DATE.name), table.numbers(DISCHARGE.name)
    known = ~np.isnan(discharge)
    if not known.any():
        raise bad_input("No row has a discharge", "Check that it is the right file", file=source.file)
    whole_days = bool((dates == dates.astype("datetime64[D]")).all())
    first, last = (
        str(moment.astype("datetime64[D]") if whole_days else moment)
        for moment in (dates[known].min(), dates[known].max())
    )
    steps = np.diff(dates).astype(np.int64)
    warnings = list(table.warnings)
    for rows, what in (
        (np.flatnonzero(discharge < 0), "The discharge is negative"),
        (np.flatnonzero(steps == 0) + 1, "The date repeats the one before"),
        (np.flatnonzero(steps < 0) + 1, "The date is earlier than the one before"),
    ):
        if len(rows):
            warnings.append(f"{what} in {len(rows)} of {len(table)} rows, first on {table.place(rows[0])}.")
    return {
        "kind": "record",
        "first": first,
        "last": last,
        "count": int(known.sum()),
        "missing": int((~known).sum()),
        "mean_m3s": float(discharge[known].mean()),
        "min_m3s": float(discharge[known].min()),
        "max_m3s": float(discharge[known].max()),
        "warnings": warnings,
    }
