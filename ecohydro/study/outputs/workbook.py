"""A run's tables as one xlsx workbook. No cell is ever a formula."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, datetime
from itertools import islice
from pathlib import Path
from typing import Any

from ecohydro.study.outputs.tables import TABLES
from ecohydro.study.results import StudyResult

WORKBOOK = "results.xlsx"
ROWS_A_SHEET = 1_000_000
"""Excel's limit is a little higher. A longer table goes on in further sheets."""
_NAMES = {"scenario", "reach", "species", "stage", "model", "file", "name", "segment", "site"}
_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?", re.ASCII)
_DATE = re.compile(r"(19|[2-9]\d)\d\d-\d\d-\d\d(T\d\d:\d\d:\d\d)?", re.ASCII)
"""Excel has no dates before 1900, so those stay text."""
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_workbook(result: StudyResult, folder: Path) -> None:
    """A sheet about the run, and one for each CSV file that is in the folder."""
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    about = [
        ("Study", result.title),
        ("Period", f"{result.start} to {result.end}"),
        ("Baseline", result.baseline.name),
    ]
    about += [(f"Version of {name}", version) for name, version in result.versions.items()]
    about += [("Warning", warning) for warning in result.warnings]
    _add_sheet(book, "about", ["name", "text"], about)
    for path in sorted(folder.glob("*.csv"), key=lambda each: (each.name not in TABLES, each.name)):
        with path.open(encoding="utf-8", newline="") as file:
            rows = csv.reader(file)
            headings, part = next(rows, []), 1
            while block := list(islice(rows, ROWS_A_SHEET)):
                _add_sheet(book, path.stem[:27] + f" {part}" * (part > 1), headings, block)
                part += 1
    with (folder / WORKBOOK).open("wb") as file:
        book.save(file)


def _add_sheet(book: Any, title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    for number, heading in enumerate(headings, 1):
        sheet.column_dimensions[get_column_letter(number)].width = max(len(heading) + 3, 20)
    top = [_text_cell(sheet, heading) for heading in headings]
    for cell in top:
        cell.font = Font(bold=True)
    sheet.append(top)
    named = [heading in _NAMES for heading in headings]
    for row in rows:
        sheet.append([_cell(sheet, text, is_name) for text, is_name in zip(row, named, strict=False)])


def _cell(sheet: Any, text: str, is_name: bool) -> Any:
    if not is_name and _NUMBER.fullmatch(text) and math.isfinite(number := float(text)):
        return number
    if not is_name and _DATE.fullmatch(text):
        with suppress(ValueError):
            return datetime.fromisoformat(text) if "T" in text else date.fromisoformat(text)
    if text[:1].isalnum() and text.isascii() and text.isprintable():
        return text
    # The apostrophe that guards a CSV file's cell is not needed where a cell has a type.
    return _text_cell(sheet, re.sub(r"^'(?=\s*[=+@-])", "", text)) if text else None


def _text_cell(sheet: Any, text: str) -> Any:
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, _UNWRITABLE.sub(" ", text))
    cell.data_type, cell.quotePrefix = "s", True
    return cell
