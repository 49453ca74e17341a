"""The report of a run."""

from collections.abc import Callable, Iterable
from pathlib import Path

from ecohydro.report.blocks import Block, Document, Section
from ecohydro.report.comparison import reaches_of
from ecohydro.report.layout import write_document
from ecohydro.report.sections import (
    fish,
    habitat,
    habitat_over_time,
    inputs,
    limits,
    maps,
    scenarios,
    summary,
    warnings,
    water,
)
from ecohydro.report.wording import counted, period
from ecohydro.study.results import StudyResult

SECTIONS: dict[str, Callable[[StudyResult], Iterable[Block]]] = {
    "Finding": summary.blocks,
    "Scenarios": scenarios.blocks,
    "Maps": maps.blocks,
    "Habitat and discharge": habitat.blocks,
    "Habitat over time": habitat_over_time.blocks,
    "Fish numbers": fish.blocks,
    "Water balance": water.blocks,
    "Warnings": warnings.blocks,
    "Inputs and assumptions": inputs.blocks,
    "Limits of the models": limits.blocks,
}
"""By title, in order. A section that yields nothing for a study is left out."""


def study_document(result: StudyResult) -> Document:
    """The report's content. No figure is drawn yet."""
    scope = counted(len(result.scenarios), "scenario"), counted(len(reaches_of(result)), "reach", "reaches")
    versions = ", ".join(f"{name} {version}" for name, version in result.versions.items())
    return Document(
        title=result.title,
        subtitle=" · ".join([period(result.start, result.end), *scope]),
        sections=[Section(title, tuple(blocks(result))) for title, blocks in SECTIONS.items()],
        footer=f"Computed with {versions}.",
    )


def write_report(result: StudyResult, path: Path) -> None:
    """Write the report as one offline HTML file."""
    write_document(study_document(result), path)
