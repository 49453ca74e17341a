"""The CSV files of a run."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from ecohydro.study.habitat.outputs import DISCHARGE_COLUMNS, SERIES_COLUMNS, discharge_blocks, series_blocks
from ecohydro.study.population.outputs import COLUMNS, number_blocks
from ecohydro.study.results import StudyResult

TABLES = ("habitat.csv", "habitat_by_discharge.csv", "population.csv")


def write_tables(result: StudyResult, folder: Path) -> None:
    """Write the files of `TABLES`."""
    series, by_discharge, population = (folder / name for name in TABLES)
    all_times = [flow.series.times for *_, flow, _ in result.habitats()]
    daily = all((times == times.astype("datetime64[D]")).all() for times in all_times)
    write_csv(series, SERIES_COLUMNS, series_blocks(result.habitats()), daily=daily)
    write_csv(by_discharge, DISCHARGE_COLUMNS, discharge_blocks(result.habitats()))
    write_csv(population, COLUMNS, number_blocks(result.projections()))
    for name, table in result.habitat_tables.items():
        write_csv(folder / f"{name}.csv", list(table.columns), [table], daily=daily)
    for name, table in result.flow_tables.items():
        whole_days = bool((table["date"] == table["date"].dt.normalize()).all())
        write_csv(folder / f"{name}.csv", list(table.columns), [table], daily=whole_days)


def write_csv(
    path: Path, columns: Sequence[str], blocks: Iterable[pd.DataFrame], *, daily: bool = True
) -> None:
    """UTF-8 with ISO dates and ten digits, one block of rows at a time."""
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(columns) + "\n")
        for block in blocks:
            cells = [_cells(block[column], daily) for column in columns]
            file.writelines(",".join(row) + "\n" for row in zip(*cells, strict=True))


def _cells(column: pd.Series, daily: bool) -> list[str]:
    values = column.to_numpy()
    if values.dtype.kind == "f":
        return ["" if value != value else f"{value:.10g}" for value in values.tolist()]
    if values.dtype.kind == "M":
        return values.astype("datetime64[D]" if daily else "datetime64[s]").astype(str).tolist()
    texts = {value: _text(str(value)) for value in set(values)}
    return [texts[value] for value in values]


def _text(text: str) -> str:
    if text.lstrip().startswith(("=", "+", "-", "@")):
        text = f"'{text}"  # or a spreadsheet would run it as a formula
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',"\r\n') else text
