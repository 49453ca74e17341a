"""The study keys for what a run writes besides its report and its tables."""

from typing import Literal

from ecohydro.core.settings import Settings


class Outputs(Settings):
    """Files for the office."""

    workbook: bool = False
    """Also write every table, and the warnings, to `results.xlsx`."""
    figures: tuple[Literal["png", "svg", "pdf"], ...] = ()
    """Also write each figure of the report to `figures/`, in these formats."""
