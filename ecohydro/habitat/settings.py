"""The keys of a species that say how its habitat is scored."""

from typing import Literal

from pydantic import Field, field_validator

from ecohydro.core.settings import Settings
from ecohydro.formats.table_file import TableFile

Rule = Literal["geometric-mean", "arithmetic-mean", "product", "minimum"]
GradedBed = Literal["fractions", "mean", "median", "dominant"]
ClassSystemName = Literal["cemagref", "yao", "wentworth"]


class CurveFile(TableFile):
    """A table of curves. The file's name alone will do, unless it holds a choice of them."""

    species: str | None = None
    """The species to take from a table that holds several."""
    source: str | tuple[str, ...] = ()
    """The source, or a list of sources, whose curves to take."""
    check_units: bool = True
    """Refuse curves whose range suggests the wrong unit. Turn it off for a fish of very deep water."""

    @field_validator("unit")
    @classmethod
    def _no_unit(cls, unit: str | tuple[str, ...]) -> str | tuple[str, ...]:
        if unit:
            raise ValueError("A curve's unit belongs in its variable's name, such as depth_cm. Remove `unit`")
        return unit


class HabitatSettings(Settings):
    """How a species' habitat is scored."""

    curves: CurveFile
    """A table of suitability curves, with the columns `stage`, `variable`, `value` and `suitability`, and
    optionally `species` and `source`."""
    stages: tuple[str, ...] | None = Field(default=None, min_length=1)
    """The life stages to score. All those of the table, if left out."""
    variables: tuple[str, ...] | None = Field(default=None, min_length=1)
    """The variables to score, as the table names them. All those of the table, if left out."""
    substrate_classes: ClassSystemName | None = None
    """The class system of the `substrate_class` curves, which turns a grain size into a class."""
    combine: Rule = "geometric-mean"
    """How the suitabilities of a cell's variables make its HSI."""
    wet_depth_m: float = Field(default=0.01, ge=0, le=1)
    """A cell no deeper than this is dry and has HSI 0, m."""
    graded_bed: GradedBed = "fractions"
    """How a bed of several sizes is scored: by the mean of its `fractions`' suitabilities, or by its `mean`
    size, `median` size or `dominant` class."""
