"""The sheets of an xlsx workbook as rows of text. No formula is evaluated: its saved result is read."""

import warnings
import zipfile
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from ecohydro.core.errors import InputError, bad_input
from ecohydro.formats.text import LARGEST_TEXT_BYTES, opened, quoted

MOST_CELLS = 20_000_000
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(head: bytes) -> bool:
    return head.startswith((_ZIP, _OLD_EXCEL))


def read_sheets(path: Path, sheet: str | None = None) -> dict[str, list[list[str]]]:
    """The rows of the named sheet, or of every visible one, from row 1."""
    import openpyxl

    with opened(path) as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of styles and extensions that openpyxl drops.
        try:
            with zipfile.ZipFile(stream) as archive:
                if sum(entry.file_size for entry in archive.infolist()) > LARGEST_TEXT_BYTES:
                    raise _too_large(path)
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
            return {each.title: _rows(path, each) for each in _chosen(path, book.worksheets, sheet)}
        except InputError:
            raise
        except Exception as error:  # zipfile, zlib, the XML parser and openpyxl each have their own.
            raise bad_input(
                "The file is not a sound xlsx workbook: it is damaged, has a password, or is of another kind",
                "Save it again as xlsx or CSV",
                file=path,
            ) from error


def _chosen(path: Path, sheets: list[Any], name: str | None) -> list[Any]:
    if name is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    if named := [sheet for sheet in sheets if sheet.title.casefold() == name.casefold()]:
        return named
    titles = ", ".join(quoted(sheet.title) for sheet in sheets)
    raise bad_input(f"There is no sheet {quoted(name)}", f"Set `sheet` to one of {titles}", file=path)


def _rows(path: Path, sheet: Any) -> list[list[str]]:
    sheet.reset_dimensions()  # Some programs declare a wrong size, which would cut the table.
    rows, cells = [], 0
    for row in sheet.iter_rows(values_only=True):
        cells += len(row) + 10
        if cells > MOST_CELLS:
            raise _too_large(path)
        rows.append([_text(value) for value in row])
    return rows


def _text(value: object) -> str:
    if isinstance(value, datetime):
        return (value + timedelta(seconds=0.5)).isoformat(timespec="seconds")
    if isinstance(value, float) and repr(value)[-4:-3] == "." and "e" not in repr(value):
        return f"{value!r}0"  # A stored 1.234 is never a thousand, and as 1.2340 it cannot be taken for one.
    return "" if value is None else str(value).strip()


def _too_large(path: Path) -> InputError:
    limit = f"{LARGEST_TEXT_BYTES // 10**6} MB unpacked or {MOST_CELLS // 10**6} million cells a sheet"
    return bad_input(f"The workbook exceeds the limit of {limit}", "Save the table alone as CSV", file=path)
