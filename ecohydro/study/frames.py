"""Data frames as CSV files."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from ecohydro.study.outputs.tables import write_csv


def write_frames(frames: Mapping[str, pd.DataFrame | None], folder: Path) -> None:
    """Write each frame that has rows under its name. A number that does not apply is an empty cell."""
    for name, frame in frames.items():
        if frame is not None and len(frame):
            write_csv(folder / name, list(frame.columns), [frame])
