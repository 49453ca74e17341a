"""A life table under the habitat of each year, and the neutral levels a and b that it is scaled from."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from ecohydro.population.laws import habitat_factor, leslie_step, survivorship
from ecohydro.population.projection import HabitatRecord
from ecohydro.population.settings import MatrixSettings
from ecohydro.population.steps import Steps
from ecohydro_solvers.arrays import Floats


def class_stages(settings: MatrixSettings) -> tuple[str, ...]:
    """The life stage of each class."""
    by_class = {
        number: stage
        for stage, (first, last) in settings.classes.items()
        for number in range(first, last + 1)
    }
    return tuple(by_class[number] for number in sorted(by_class))


def fertile_classes(settings: MatrixSettings) -> list[int]:
    """The classes that spawn and that the young can live to join."""
    young = survivorship(np.array(settings.survival)) * settings.fecundity
    return [int(index) + 1 for index in np.flatnonzero(young)]


@dataclass(frozen=True, eq=False)
class Years:
    """The habitat that drives a life table. Arrays are shaped (member, reach, year)."""

    spawning: Floats
    """OSI in the spawning months."""
    osi: Mapping[str, Floats]
    """By stage, over the whole year."""
    most_recruits: Floats | None

    @classmethod
    def of(
        cls,
        settings: MatrixSettings,
        habitat: Mapping[str, HabitatRecord],
        steps: Steps,
        months: Collection[int],
    ) -> Self:
        """The means of each year."""
        most = None
        if limit := settings.limit:
            most = limit.recruits_per_m2 * steps.means(
                habitat, "wua_m2", limit.stage or class_stages(settings)[0]
            )
        osi = {stage: steps.means(habitat, "osi", stage) for stage in settings.classes}
        return cls(steps.means(habitat, "osi", settings.spawning_stage, months), osi, most)

    def mean(self) -> Self:
        """A single year of the mean habitat."""

        def one(values: Floats) -> Floats:
            return values.mean(axis=-1, keepdims=True)

        most = None if self.most_recruits is None else one(self.most_recruits)
        return type(self)(one(self.spawning), {stage: one(osi) for stage, osi in self.osi.items()}, most)


@dataclass(frozen=True, eq=False)
class LifeTable:
    """Fecundity and survival by class, with the OSI at which they hold, shaped (member, reach)."""

    fecundity: Floats
    survival: Floats
    stages: tuple[str, ...]
    a: Floats
    b: Mapping[str, Floats]

    @classmethod
    def of(cls, settings: MatrixSettings, baseline: Years, offset: float | Floats = 0.0) -> Self:
        """A level that is left out is the baseline's mean OSI. A steady one is that mean plus `offset`."""

        def level(given: float | str | None, osi: Floats) -> Floats:
            mean = osi.mean(axis=-1)
            if given is None:
                return mean
            return mean + offset if isinstance(given, str) else np.full_like(mean, given)

        b = {
            stage: level(settings.b.get(stage) if isinstance(settings.b, dict) else settings.b, osi)
            for stage, osi in baseline.osi.items()
        }
        a = level(settings.a, baseline.spawning)
        return cls(np.array(settings.fecundity), np.array(settings.survival), class_stages(settings), a, b)

    def rates(self, years: Years, year: int = 0) -> tuple[Floats, Floats]:
        """One year's fecundity and survival, shaped (member, reach, class)."""
        fecundity = self.fecundity * habitat_factor(years.spawning[..., year], self.a)[..., None]
        return fecundity, np.minimum(self.uncapped_survival(years, year), 1)

    def uncapped_survival(self, years: Years, year: int) -> Floats:
        """One year's survival as habitat scales it, which may pass 1."""
        factors = {stage: habitat_factor(years.osi[stage][..., year], b) for stage, b in self.b.items()}
        return self.survival * np.stack(
            np.broadcast_arrays(*(factors[stage] for stage in self.stages)), axis=-1
        )

    def project(self, initial: Floats, years: Years, count: int, stocked: float | Floats = 0.0) -> Floats:
        """The stock at the start and after each of `count` years, shaped (member, reach, date, class)."""
        stocks = [initial]
        with np.errstate(over="ignore", invalid="ignore"):
            for year in range(count):
                most = None if years.most_recruits is None else years.most_recruits[..., year]
                stocks.append(leslie_step(stocks[-1], *self.rates(years, year), most) + stocked)
        return np.stack(np.broadcast_arrays(*stocks), axis=-2)
