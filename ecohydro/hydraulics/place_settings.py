"""The ways in which a study says where an open boundary lies."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from ecohydro.core.settings import InputPath, Settings


class BoundaryLine(Settings):
    """A stretch of the mesh's outline, by a line that is drawn along it or across it."""

    alternatives = (("line", "file"), ("line", "name"), ("line", "layer"))

    line: Annotated[tuple[tuple[float, float], ...], Field(min_length=2)] | None = None
    """x and y of its ends, and of any points between, m. The list alone stands for `{ line = ... }`."""
    file: InputPath | None = None
    """A GIS file that holds the line."""
    name: str | None = None
    """The name of the line, if the file holds several."""
    layer: str | None = None
    """The layer, if the file holds several."""

    @model_validator(mode="after")
    def _has_line(self) -> "BoundaryLine":
        self.require_one("line", "file")
        return self


def _as_place(given: Any, info: Any) -> Any:
    """A table is checked on its own, so that its faults are not mixed with those of a number or a name."""
    if isinstance(given, list | tuple):
        if len(given) < 2 or not all(isinstance(point, list | tuple) and len(point) == 2 for point in given):
            raise ValueError("This is not a line. Give its two ends: [[x, y], [x, y]]")
        given = {"line": given}
    return BoundaryLine.model_validate(given, context=info.context) if isinstance(given, dict) else given


BoundaryPlace = Annotated[int | str | BoundaryLine, BeforeValidator(_as_place)]
