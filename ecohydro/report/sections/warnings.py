"""Everything that the run found doubtful."""

from collections.abc import Iterator

from ecohydro.report.blocks import Block, Caution, Paragraph
from ecohydro.study.results import StudyResult

TITLE, PLACE = "Warnings", 70


def blocks(result: StudyResult) -> Iterator[Block]:
    yield Caution(result.warnings) if result.warnings else Paragraph("The run gave no warnings.")
