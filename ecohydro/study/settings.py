"""The tables of a study file, composed from those of the stages."""

from datetime import date
from typing import Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from ecohydro.core.settings import Settings
from ecohydro.ecology.settings import EcologySettings
from ecohydro.formats.table_file import TableFile
from ecohydro.habitat.settings import HabitatSettings
from ecohydro.hydraulics.settings import Reach
from ecohydro.population.settings import PopulationSettings
from ecohydro.study.ensemble.settings import Ensemble
from ecohydro.study.outputs.settings import Outputs
from ecohydro.study.questions import Calibration, Optimisation, Sensitivity
from ecohydro.study.references.settings import ReferenceGroup

FORMAT = 1


class Source(Settings):
    """Where an input comes from. A kind alone stands for `{ kind = ... }`."""

    kind: Literal["published", "measured", "substitute", "generated", "fitted"]
    """How far it can be trusted."""
    note: str = ""
    """The citation, the survey, or what it stands in for."""

    @classmethod
    def as_table(cls, given: Any) -> Any:
        return {"kind": given} if isinstance(given, str) else given


class Maps(Settings):
    """The maps over time that a run writes."""

    every: Literal["step", "day", "month", "year"] | None = None
    """How often. By default as often as gives no more than 40 maps."""
    formats: tuple[Literal["netcdf", "selafin", "vtu", "geotiff", "geopackage"], ...] = ("netcdf",)
    """The files to write. An empty list writes none."""
    years: tuple[int, ...] = Field(default=(), max_length=4)
    """Up to four years for which the report maps speed, suitability and fish. It then also draws the
    discharge record, and each class of fish over time."""
    pixel_m: float | None = Field(None, gt=0)
    """The size of a GeoTIFF's pixels, m. By default about half the mesh's median edge."""


class Species(HabitatSettings, PopulationSettings):
    """A species: its habitat and its population models."""


class Scenario(EcologySettings):
    """The keys of a study, any of which a scenario can override."""

    start: date
    """The first day."""
    end: date
    """The last day."""
    records: dict[str, TableFile] = Field(default_factory=dict)
    """Records that several reaches or boundaries share, by name."""
    reaches: dict[str, Reach] = Field(default_factory=dict)
    """By name."""
    species: dict[str, Species] = Field(default_factory=dict)
    """By name."""
    maps: Maps = Maps()
    """The maps over time."""

    @field_validator("end")
    @classmethod
    def _follows_start(cls, end: date, info: ValidationInfo) -> date:
        if end < info.data.get("start", end):
            raise ValueError(
                f"{end} is before the start, {info.data['start']}. Give the last day of the study"
            )
        return end

    @model_validator(mode="after")
    def _has_a_river(self) -> Self:
        if not self.reaches and (self.species or self.individuals or not self.ecology_models):
            raise ValueError(
                "The study has no reaches. Add one as [reaches.NAME]: only [shoals], [community] and "
                "[occupancy] need none"
            )
        return self


class Heading(Settings):
    """The keys that speak of the study as a whole."""

    format: int
    """The version of the study file's layout: 1."""
    title: str | None = None
    """By default the study's name."""
    reconstruction: str = ""
    """If the study rebuilds another's from incomplete inputs, a statement of that for the first page."""
    references: dict[str, ReferenceGroup] = Field(default_factory=dict)
    """Figures, claims and observations to set beside the results, in groups by title."""
    sources: dict[str, Source] = Field(default_factory=dict)
    """Where inputs come from, by file name or dotted key."""
    scenarios: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Overrides on the study's keys, by name. The first is the baseline."""
    outputs: Outputs = Field(default_factory=Outputs)
    """The workbook, and figures as files."""
    ensemble: Ensemble = Field(default_factory=Ensemble)
    """How uncertainty is sampled."""
    calibrate: dict[str, Calibration] = Field(default_factory=dict)
    """What `calibrate` fits, by name and in order."""
    optimise: dict[str, Optimisation] = Field(default_factory=dict)
    """What `optimise` searches for, by name."""
    sensitivity: Sensitivity = Field(default_factory=Sensitivity)
    """What `sensitivity` varies."""


class Derivation(Settings):
    """The keys that a scenario has besides its overrides."""

    extends: str | None = None
    """The scenario to start from, in place of the base study."""
    remove: tuple[str, ...] = ()
    """Dotted keys to take out before the overrides apply."""
    description: str = ""
    """For the report."""
