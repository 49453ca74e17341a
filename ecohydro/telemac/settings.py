"""A TELEMAC-2D steering file as typed settings, with TELEMAC's defaults for the keywords left out."""

from collections.abc import Callable, Mapping
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, ValidationInfo

from ecohydro.core.errors import Fault, InputError
from ecohydro.telemac.keywords import keyword_table, plain, recognise
from ecohydro.telemac.steering import Statement, read_steering, to_number, to_truth

Words = tuple[str, ...]

_STARTS = {
    "ZERO ELEVATION": ("ZERO ELEVATION", "COTE NULLE"),
    "CONSTANT ELEVATION": ("CONSTANT ELEVATION", "COTE CONSTANTE"),
    "ZERO DEPTH": ("ZERO DEPTH", "HAUTEUR NULLE"),
    "CONSTANT DEPTH": ("CONSTANT DEPTH", "HAUTEUR CONSTANTE"),
    "SPECIAL": ("SPECIAL", "PARTICULAR", "PARTICULIERES"),
    "TPXO SATELLITE ALTIMETRY": ("TPXO SATELLITE ALTIMETRY", "ALTIMETRIE SATELLITE TPXO"),
}
_EQUATIONS = {
    "SAINT-VENANT FE": ("SAINT VENANT FE", "SAINT VENANT EF"),
    "SAINT-VENANT FV": ("SAINT VENANT FV", "SAINT VENANT VF"),
    "BOUSSINESQ": ("BOUSSINESQ",),
}


def _one(words: Words) -> str:
    if len(words) != 1:
        raise ValueError("Give one value")
    return words[0]


def _numbers(words: Words) -> tuple[float, ...]:
    numbers = tuple(number for number in map(to_number, words) if number is not None)
    if len(numbers) < len(words):
        raise ValueError("Give numbers, with a point for decimals and ; between values")
    return numbers


def _number(words: Words) -> float:
    return _numbers((_one(words),))[0]


def _truth(words: Words) -> bool:
    truth = to_truth(_one(words))
    if truth is None:
        raise ValueError("Give YES or NO")
    return truth


def _file(words: Words, info: ValidationInfo) -> Path | None:
    if not any(words):
        return None
    folder: Path = info.data["path"].parent
    return folder / _one(words).replace("\\", "/")


def _choice(spellings: Mapping[str, Words]) -> Callable[[Words], str]:
    def choose(words: Words) -> str:
        for name, known in spellings.items():
            if plain(_one(words)).startswith(known):
                return name
        raise ValueError("Give one of " + ", ".join(f"'{name}'" for name in spellings))

    return choose


Number = Annotated[float, BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_number)]
Numbers = Annotated[tuple[float, ...], BeforeValidator(_numbers)]
Wholes = Annotated[tuple[int, ...], BeforeValidator(_numbers)]
Truth = Annotated[bool, BeforeValidator(_truth)]
Text = Annotated[str, BeforeValidator(";".join)]
File = Annotated[Path | None, BeforeValidator(_file)]


class ModelSettings(BaseModel):
    """The keywords that ecohydro acts on. A field's alias is its English keyword; units are SI."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    path: Path
    stated: Mapping[str, Statement]
    """Every keyword in the file, by its English name."""
    warnings: tuple[str, ...]

    title: Text = Field(alias="TITLE")
    geometry_file: File = Field(alias="GEOMETRY FILE")
    boundary_file: File = Field(alias="BOUNDARY CONDITIONS FILE")
    bed_smoothings: Whole = Field(alias="BOTTOM SMOOTHINGS", ge=0)
    equations: Annotated[str, BeforeValidator(_choice(_EQUATIONS))] = Field(alias="EQUATIONS")

    time_step: Number = Field(alias="TIME STEP", gt=0)
    steps: Whole = Field(alias="NUMBER OF TIME STEPS", ge=0)
    stated_duration: Number = Field(alias="DURATION", ge=0)
    variable_step: Truth = Field(alias="VARIABLE TIME-STEP")
    frame_period: Whole = Field(alias="GRAPHIC PRINTOUT PERIOD", gt=0)
    first_frame_step: Whole = Field(alias="NUMBER OF FIRST TIME STEP FOR GRAPHIC PRINTOUTS")
    origin_date: Wholes = Field(alias="ORIGINAL DATE OF TIME", min_length=3, max_length=3)
    origin_hour: Wholes = Field(alias="ORIGINAL HOUR OF TIME", min_length=3, max_length=3)

    initial_conditions: Annotated[str, BeforeValidator(_choice(_STARTS))] = Field(alias="INITIAL CONDITIONS")
    initial_level: Number = Field(alias="INITIAL ELEVATION")
    initial_depth: Number = Field(alias="INITIAL DEPTH", ge=0)
    continued: Truth = Field(alias="COMPUTATION CONTINUED")
    previous_file: File = Field(alias="PREVIOUS COMPUTATION FILE")
    previous_record: Whole = Field(alias="RECORD NUMBER FOR RESTART", ge=-1)
    time_reset: Truth = Field(alias="INITIAL TIME SET TO ZERO")

    discharges: Numbers = Field(alias="PRESCRIBED FLOWRATES")
    levels: Numbers = Field(alias="PRESCRIBED ELEVATIONS")
    velocity_profiles: Wholes = Field(alias="VELOCITY PROFILES")
    series_file: File = Field(alias="LIQUID BOUNDARIES FILE")
    rating_kinds: Wholes = Field(alias="STAGE-DISCHARGE CURVES")
    rating_file: File = Field(alias="STAGE-DISCHARGE CURVES FILE")

    friction_law: Whole = Field(alias="LAW OF BOTTOM FRICTION")
    friction_value: Number = Field(alias="FRICTION COEFFICIENT", ge=0)
    friction_by_zone: Truth = Field(alias="FRICTION DATA")
    friction_file: File = Field(alias="FRICTION DATA FILE")
    zones_file: File = Field(alias="ZONES FILE")
    wall_law: Whole = Field(alias="LAW OF FRICTION ON LATERAL BOUNDARIES")
    wall_value: Number = Field(alias="ROUGHNESS COEFFICIENT OF BOUNDARIES", ge=0)
    wall_regime: Whole = Field(alias="TURBULENCE REGIME FOR SOLID BOUNDARIES", ge=1, le=2)

    advection_scheme: Whole = Field(alias="SCHEME FOR ADVECTION OF VELOCITIES")
    diffusion: Truth = Field(alias="DIFFUSION OF VELOCITY")
    diffusion_form: Whole = Field(alias="OPTION FOR THE DIFFUSION OF VELOCITIES", ge=1, le=2)
    turbulence_model: Whole = Field(alias="TURBULENCE MODEL")
    viscosity: Number = Field(alias="VELOCITY DIFFUSIVITY", ge=0)
    elder: Numbers = Field(alias="NON-DIMENSIONAL DISPERSION COEFFICIENTS", min_length=2, max_length=2)
    coriolis: Truth = Field(alias="CORIOLIS")
    coriolis_parameter: Number = Field(alias="CORIOLIS COEFFICIENT")
    gravity: Number = Field(alias="GRAVITY ACCELERATION")

    source_x: Numbers = Field(alias="ABSCISSAE OF SOURCES")
    source_y: Numbers = Field(alias="ORDINATES OF SOURCES")
    source_nodes: Wholes = Field(alias="GLOBAL NUMBERS OF SOURCE NODES")
    source_regions_file: File = Field(alias="SOURCE REGIONS DATA FILE")
    source_discharges: Numbers = Field(alias="WATER DISCHARGE OF SOURCES")
    source_u: Numbers = Field(alias="VELOCITIES OF THE SOURCES ALONG X")
    source_v: Numbers = Field(alias="VELOCITIES OF THE SOURCES ALONG Y")
    sources_file: File = Field(alias="SOURCES FILE")
    rain: Truth = Field(alias="RAIN OR EVAPORATION")
    rain_mm_day: Number = Field(alias="RAIN OR EVAPORATION IN MM PER DAY")
    rain_hours: Number = Field(alias="DURATION OF RAIN OR EVAPORATION IN HOURS", ge=0)

    weirs: Whole = Field(alias="NUMBER OF WEIRS", ge=0)
    weir_type: Annotated[Literal[1, 2], BeforeValidator(_number)] = Field(alias="TYPE OF WEIRS")
    weirs_file: File = Field(alias="WEIRS DATA FILE")
    culverts: Whole = Field(alias="NUMBER OF CULVERTS", ge=0)
    culvert_option: Annotated[Literal[1, 2], BeforeValidator(_number)] = Field(alias="OPTION FOR CULVERTS")
    culverts_file: File = Field(alias="CULVERTS DATA FILE")

    section_nodes: Wholes = Field(alias="CONTROL SECTIONS")
    sections_file: File = Field(alias="SECTIONS INPUT FILE")

    fortran_file: File = Field(alias="FORTRAN FILE")
    tracers: Whole = Field(alias="NUMBER OF TRACERS", ge=0)
    coupling: Text = Field(alias="COUPLING WITH")
    gaia_file: File = Field(alias="GAIA STEERING FILE")
    sisyphe_file: File = Field(alias="SISYPHE STEERING FILE")

    @property
    def duration(self) -> float:
        """Seconds to simulate. With a fixed step TELEMAC takes the longer of its two ways to say so."""
        if self.stated_duration and (self.variable_step or self.equations == "SAINT-VENANT FV"):
            return self.stated_duration
        return max(self.steps, int(self.stated_duration / self.time_step + 0.5)) * self.time_step

    @property
    def origin(self) -> datetime | None:
        """The date of time zero, if the file gives one that exists."""
        if "ORIGINAL DATE OF TIME" not in self.stated:
            return None
        (year, month, day), (hour, minute, second) = self.origin_date, self.origin_hour
        try:
            return datetime(year, month, day, hour, minute, second)
        except ValueError:
            return None

    @property
    def named_inputs(self) -> tuple[Path, ...]:
        """The steering file and every file that it names for TELEMAC to read."""
        names = (
            name
            for keyword, statement in self.stated.items()
            if "FILE" in keyword and not any(word in keyword for word in ("RESULT", "OUTPUT", "RESTART"))
            for name in statement.values
        )
        return (self.path, *(self.path.parent / name.replace("\\", "/") for name in names if name))

    def quoted(self, keyword: str) -> str:
        """A keyword and its values as the file has them, or else the English keyword."""
        statement = self.stated.get(keyword)
        return f"{statement.keyword} = {';'.join(statement.values)}" if statement else keyword

    def fault(self, keyword: str, cause: str, remedy: str) -> Fault:
        """A fault at the line of a keyword, if the file states it."""
        statement = self.stated.get(keyword)
        return Fault(cause, remedy, self.path, f"line {statement.line}" if statement else None)

    def required(self, keyword: str, path: Path | None) -> Path:
        """The file that a keyword names, which must be there."""
        if path is None:
            raise InputError(self.fault(keyword, f"{keyword} is not given", f"Add {keyword} = its name"))
        if not path.is_file():
            cause = f"{self.quoted(keyword)}: there is no file {path}"
            raise InputError(self.fault(keyword, cause, "Put it there, or correct its name"))
        return path


def read_settings(path: Path) -> ModelSettings:
    """The settings that a steering file states, in English or French. Its other files are not opened."""
    table = keyword_table()
    stated = recognise(read_steering(path), table)
    values: dict[str, Any] = {name: keyword.default for name, keyword in table.items()}
    values |= {name: statement.values for name, statement in stated.statements.items()}
    values |= {"path": path, "stated": stated.statements, "warnings": stated.warnings}
    try:
        return ModelSettings.model_validate(values)
    except ValidationError as error:
        faults = []
        for detail in error.errors():
            statement = stated.statements[str(detail["loc"][0])]
            cause = f"{statement.keyword} cannot be {';'.join(statement.values) or 'empty'}"
            remedy = detail["msg"].removeprefix("Value error, ").replace("Input should be", "Give a value:")
            if detail["type"] in ("too_short", "too_long"):
                remedy = f"Give {len(table[str(detail['loc'][0])].default)} values"
            faults.append(Fault(cause, remedy, path, f"line {statement.line}"))
        raise InputError(*faults) from None
