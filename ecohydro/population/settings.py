"""The keys of a species that say how its numbers are projected."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    field_validator,
    model_validator,
)

from ecohydro.core.settings import Settings


def _expecting(what: str) -> WrapValidator:
    """One message for a key that takes several forms, in place of one for each form."""

    def validate(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(value)
        except ValidationError:
            raise ValueError(f"Expected {what}") from None

    return WrapValidator(validate)


Count = Annotated[float, Field(ge=0, strict=True)]
Share = Annotated[float, Field(ge=0, le=1, strict=True)]
Level = Annotated[float, Field(ge=-1, le=1, strict=True)]
ClassNumber = Annotated[int, Field(ge=1, strict=True)]
Fish = Annotated[
    Count | dict[str, Count], _expecting("a number of fish, 0 or more, or a table of them by reach")
]
FishByClass = Annotated[
    Count | tuple[Count, ...] | dict[str, Count | tuple[Count, ...]],
    _expecting("a number of fish, 0 or more, a list of them by class, or a table of either by reach"),
]


class StockingSettings(Settings):
    """Fish released at the end of every year of the study."""

    model_config = ConfigDict(populate_by_name=True)

    number: Fish
    """Fish released each year: a total that the reaches share, or a table by reach."""
    class_: ClassNumber = Field(default=1, alias="class")
    """The class of the matrix model that they join. The logistic model has no classes."""
    survival: Share = 1.0
    """The share that survives release."""


class LogisticSettings(Settings):
    """The logistic model, in which WUA sets the capacity."""

    alternatives = (("alpha", "growth_rate"),)

    initial: Fish
    """Fish at the start: a total that the reaches share, or a table by reach."""
    stage: str = "adult"
    """The life stage whose habitat drives the model."""
    step: Literal["year", "month"] = "year"
    """The length of a step."""
    alpha: Count | None = None
    """Growth in a step for each unit by which OSI has changed since the step before."""
    growth_rate: Count | None = None
    """The intrinsic rate of the ordinary Verhulst form, in place of `alpha`, per year."""
    beta: float = Field(gt=0, strict=True)
    """Capacity, fish per m2 of WUA."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.alpha is None and self.growth_rate is None:
            raise ValueError("Give `alpha` or `growth_rate`")
        return self


class LimitSettings(Settings):
    """A Beverton-Holt limit on the young that join the first class each year."""

    recruits_per_m2: float = Field(gt=0, strict=True)
    """The most young that a year can give, fish per m2 of that year's mean WUA."""
    stage: str | None = None
    """The life stage whose WUA counts. That of the first class, if left out."""


class MatrixSettings(Settings):
    """The yearly matrix model, in which OSI scales a life table."""

    initial: FishByClass
    """Fish at the start: a total, which takes the stable age distribution, or a list by class. The reaches
    share them, unless a table gives either form for each reach."""
    fecundity: tuple[Count, ...] = Field(min_length=1)
    """For each class, the fish that one of its members adds to the first class, per year."""
    survival: tuple[Share, ...] = Field(min_length=1)
    """For each class, the share that lives to join the next, per year. The last class keeps its survivors."""
    classes: dict[str, tuple[ClassNumber, ClassNumber]]
    """The first and last class of each life stage, whose OSI scales their survival."""
    spawning_stage: str = "spawning"
    """The life stage whose OSI in the spawning months scales fecundity."""
    a: Annotated[Level | Literal["steady"] | None, _expecting('a number from -1 to 1, or "steady"')] = None
    """The spawning OSI at which fecundity is that of the life table. Left out, it is the baseline's mean;
    `"steady"` finds the value that holds the baseline steady."""
    b: Annotated[
        Level | dict[str, Level] | Literal["steady"] | None,
        _expecting('a number from -1 to 1, a table of them by stage, or "steady"'),
    ] = None
    """The OSI at which survival is that of the life table: a number, a table by stage, or as for `a`."""
    limit: LimitSettings | None = None
    """Density dependence. There is none, if left out."""

    @model_validator(mode="after")
    def _same_length(self) -> Self:
        if len(self.fecundity) != len(self.survival):
            raise ValueError(
                f"`fecundity` has {len(self.fecundity)} classes and `survival` has {len(self.survival)}. "
                "Give one value of each for every class"
            )
        return self


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, dict | StockingSettings) else value


class PopulationSettings(Settings):
    """A species' population models and what they have in common."""

    spawning_months: tuple[Annotated[int, Field(ge=1, le=12, strict=True)], ...] = ()
    """Every month in which it spawns, from 1 for January. The whole year, if left out."""
    logistic: LogisticSettings | None = None
    """The logistic model."""
    matrix: MatrixSettings | None = None
    """The matrix model."""
    stocking: Annotated[tuple[StockingSettings, ...], BeforeValidator(_listed)] = ()
    """Yearly releases: one table, or a list of them."""

    @field_validator("spawning_months")
    @classmethod
    def _each_once(cls, months: tuple[int, ...]) -> tuple[int, ...]:
        if len(set(months)) < len(months):
            raise ValueError("List each month once")
        return months
