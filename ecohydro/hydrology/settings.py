"""The study keys for records and withdrawals."""

from typing import Any, Self

from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from ecohydro.core.settings import InputPath, Settings


class Record(Settings):
    """A table of dates and values, daily or finer. A file name alone stands for `{ file = ... }`."""

    file: InputPath
    """The table."""
    column: str | None = None
    """The column of values, if the table has several."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str) else given


class Series(Settings):
    """A value over time. A number alone stands for `{ value = ... }`, and a text for `{ file = ... }`."""

    alternatives = (("value", "file", "record"), ("value", "column", "record"))

    value: float | None = None
    """A constant."""
    file: InputPath | None = None
    """A table of dates and values, daily or finer."""
    column: str | None = None
    """The column of values in `file`, if it has several."""
    record: str | None = None
    """The name of one of the study's `records`."""
    scale: PositiveFloat = 1.0
    """A factor on every value, such as a ratio of catchment areas."""

    @model_validator(mode="before")
    @classmethod
    def _from_scalar(cls, given: Any) -> Any:
        if isinstance(given, str):
            return {"file": given}
        return {"value": given} if isinstance(given, int | float) else given

    @model_validator(mode="after")
    def _has_values(self) -> Self:
        self.require_one("value", "file", "record")
        return self


class Withdrawal(Settings):
    """Water taken from an inflow before it enters the reach."""

    max_m3s: NonNegativeFloat
    """The most that is taken, m3/s."""
    minimum_flow_m3s: NonNegativeFloat = 0.0
    """Nothing is taken that would leave less than this in the river, m3/s."""
