"""The study keys for what a reach takes from elsewhere: mapped fields, and another solver's results."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator, model_validator

from ecohydro.core.settings import InputPath, Settings
from ecohydro.formats.table_file import TableFile


class SiteField(Settings):
    """A map of something that habitat scores, such as cover. A number alone stands for `{ value = ... }`."""

    alternatives = (("value", "variable", "polygons", "points"),)

    value: float | None = None
    """The same everywhere."""
    variable: str | None = None
    """The variable of the mesh or result file that holds it."""
    polygons: InputPath | None = None
    """A GIS file of polygons in the mesh's coordinates. Where they overlap, the later one holds."""
    points: TableFile | None = None
    """A table with the columns `x` and `y`. Each cell takes the nearest point."""
    attribute: str = "value"
    """The attribute of the polygons, or the column of the points."""
    radius_m: PositiveFloat | None = None
    """How far a point reaches, m. By default three times the points' usual spacing."""
    default: float | str | None = None
    """The value or class where no polygon or point reaches. Left out, every cell must be reached."""
    classes: Literal["cemagref", "yao", "wentworth"] | dict[str, float] | None = None
    """The system of substrate classes that the map uses, or the number that each of its names stands for."""

    @classmethod
    def as_table(cls, given: Any) -> Any:
        return {"value": given} if isinstance(given, int | float) else given

    @model_validator(mode="after")
    def _has_source(self) -> Self:
        self.require_one(*self.alternatives[0])
        return self


class ResultFile(Settings):
    """One result of another solver. The file's name alone will do for a run in time."""

    file: InputPath
    """The file."""
    discharge_m3s: NonNegativeFloat | None = None
    """The steady discharge that it was solved for, m3/s."""
    time_s: float | None = None
    """With a discharge, the time of the frame to take, s. By default the last."""
    start: datetime | None = None
    """For a run in time, the moment of its time zero. By default the one in the file."""

    @classmethod
    def as_table(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str | Path) else given

    @field_validator("start")
    @classmethod
    def _as_written(cls, start: datetime | None) -> datetime | None:
        return start and start.replace(tzinfo=None)


class Results(Settings):
    """Another solver's results, in place of a mesh to solve on. A list stands for `{ files = ... }`."""

    files: Annotated[tuple[ResultFile, ...], Field(min_length=1)]
    """Either all at steady discharges or all runs in time, on one mesh, in any order."""
    variables: dict[str, str] = Field(default_factory=dict)
    """The files' own names for quantities that are not recognised: `{ depth_m = "h2" }`."""
    length_unit: Literal["m", "ft"] | None = None
    """The unit of files that do not state theirs, as VTU and XDMF do not."""
    beyond: Literal["refuse", "hold"] = "refuse"
    """What to do on days whose discharge lies outside the results': `hold` takes the nearest result."""

    @classmethod
    def as_table(cls, given: Any) -> Any:
        if isinstance(given, str | Path):
            return {"files": [given]}
        return {"files": given} if isinstance(given, list | tuple) else given

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if len({file.discharge_m3s is None for file in self.files}) > 1:
            raise ValueError("Only some results have a discharge. Give `discharge_m3s` for all or for none")
        if any(file.time_s is not None and file.discharge_m3s is None for file in self.files):
            raise ValueError("`time_s` picks a frame for a steady discharge. Give `discharge_m3s` with it")
        return self
