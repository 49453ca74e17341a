"""The picture in the README, from the quickstart's own report: `python -m tools.pictures`."""

import io
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

import ecohydro
from ecohydro.report.blocks import Figure
from ecohydro.report.drawing import house_style
from ecohydro.report.page import study_document

SHOWN = ("Suitability for trout (spawning)", "Number of trout against time")
"""The start of each figure's alternative text."""


def _pixels(figure: Figure) -> np.ndarray:
    buffer = io.BytesIO()
    with house_style():
        figure.draw().savefig(buffer, format="png", dpi=170)
    return np.asarray(Image.open(buffer).convert("RGB"))


def generate(path: Path) -> None:
    """Run the case, and set two of its figures one above the other."""
    with tempfile.TemporaryDirectory() as folder:
        sections = study_document(ecohydro.run("quickstart", folder)).sections
        figures = [block for section in sections for block in section.blocks if isinstance(block, Figure)]
        rows = [_pixels(figure) for figure in figures if figure.alt.startswith(SHOWN)]
    framed = [np.pad(row, ((16, 8), (24, 24), (0, 0)), constant_values=255) for row in rows]
    Image.fromarray(np.concatenate(framed)).save(path, optimize=True)


if __name__ == "__main__":
    generate(Path(__file__).parent.parent / "docs" / "images" / "quickstart.png")
