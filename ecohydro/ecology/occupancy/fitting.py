"""Fitting the coefficients of the occupancy model to presence records, by maximum likelihood."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from ecohydro.core.errors import ComputationError, bad_input
from ecohydro.ecology.named_rows import raise_first
from ecohydro.ecology.occupancy.landscape import YOUNG, Landscape
from ecohydro.ecology.occupancy.likelihood import SLOTS_A_YEAR, Histories, Likelihood, likelihood
from ecohydro.ecology.occupancy.model import Season, ever_reachable, simulate
from ecohydro.ecology.occupancy.settings import OccupancySettings
from ecohydro.ecology.occupancy.tables import Surveys
from ecohydro.ecology.terms import factors, logistic, term_value
from ecohydro_solvers.arrays import Bools, Floats, Ints

Name = tuple[str, str]
"""A process and one of its terms."""
_LARGEST_EFFECT = 30.0
"""On the logit, of a term at its typical size. A fit stops here where the records favour infinity."""
_SETTLED = 0.01
"""Twice the most log-likelihood that a further Newton step may promise."""
_IMPOSSIBLE = -600.0


@dataclass(frozen=True, eq=False)
class Fit:
    """The coefficients that make the records most likely."""

    names: tuple[Name, ...]
    values: Floats
    covariance: Floats
    """From the curvature of the likelihood. It is huge along any direction that the records leave open."""
    sizes: Floats
    """The typical size of each term."""
    log_likelihood: float
    start_log_likelihood: float
    predicted: Floats
    """For every survey, its chance of a detection, given the earlier seasons' surveys that were used."""

    @property
    def errors(self) -> Floats:
        """Standard errors."""
        return np.sqrt(np.diag(self.covariance))


class Problem:
    """Some of the surveys, and the coefficients that are free."""

    def __init__(
        self, settings: OccupancySettings, landscape: Landscape, surveys: Surveys, used: Bools
    ) -> None:
        self.settings, self.landscape, self.surveys = settings, landscape, surveys
        self.slot = slots_of(settings, landscape, surveys)
        pairs, self.pair = np.unique(
            surveys.species * len(landscape.network) + surveys.segment, return_inverse=True
        )
        self.species, self.segment = np.divmod(pairs, len(landscape.network))
        self.shape = (int(self.slot.max()) + 1, len(pairs))
        in_season = (self.slot % SLOTS_A_YEAR > 0) & bool(settings.reproduction)
        noted = in_season & (surveys.detected > 0) & ~np.isnan(surveys.young)
        counts = (used, used & (surveys.detected > 0), used & noted, used & noted & (surveys.young > 0))
        self.histories = Histories(
            *(self._summed(rows) for rows in counts),
            generation_years=landscape.species.generation_years[self.species],
            reachable=ever_reachable(landscape)[self.segment],
        )
        self.knows_young = bool((used & noted).any())
        self.names = tuple(
            (process, term)
            for process, terms in settings.regressions.items()
            for term in terms
            if self._is_free(process, term)
        )
        tables = settings.regressions | {"young": settings.regressions["detection"]}
        self._terms = {
            role: {term: self._term(term, role == "young") for term in terms}
            for role, terms in tables.items()
        }

    def _summed(self, rows: Bools) -> Floats:
        total = np.zeros(self.shape)
        np.add.at(total, (self.slot[rows], self.pair[rows]), 1)
        return total

    def _is_free(self, process: str, term: str) -> bool:
        """Records without young say next to nothing of reproduction."""
        of_young = process == "reproduction" or YOUNG in factors(term)
        return not {process, f"{process}.{term}"} & set(self.settings.fixed) and (
            self.knows_young or not of_young
        )

    def _term(self, term: str, young: bool) -> Floats:
        """Shaped (slot, pair). The start has the first spring's variables, and a year's end its summer's."""
        landscape = self.landscape
        year, season = np.divmod(np.maximum(np.arange(self.shape[0]) - 1, 0)[:, None], SLOTS_A_YEAR)
        whole = (len(landscape.species.names), len(landscape.months), 2, len(landscape.network))
        own = {
            name: np.broadcast_to(landscape.variables[name], whole)[
                self.species, year, np.minimum(season, 1), self.segment
            ]
            for name in set(factors(term)) - {YOUNG}
        }
        return np.broadcast_to(term_value(term, own | {YOUNG: np.array(float(young))}), self.shape)

    @property
    def start(self) -> Floats:
        """The study's values of the free coefficients."""
        return np.array([self.settings.regressions[process][term] for process, term in self.names])

    @property
    def sizes(self) -> Floats:
        """The root mean square of each free term, or 1 if it is always 0."""
        roles = ((term, "young" if process == "detection" else process) for process, term in self.names)
        return np.array([np.sqrt(np.mean(self._terms[role][term] ** 2)) or 1.0 for term, role in roles])

    def coefficients(self, values: Floats) -> dict[str, dict[str, float]]:
        """All coefficients, with these values for the free ones."""
        free = dict(zip(self.names, values.tolist(), strict=True))
        return {
            p: {term: free.get((p, term), c) for term, c in terms.items()}
            for p, terms in self.settings.regressions.items()
        }

    def chances(self, values: Floats) -> dict[str, Floats]:
        """Shaped (slot, pair)."""
        tables = self.coefficients(values)
        tables["young"] = tables["detection"]
        found = {
            role: logistic(np.sum([c * self._terms[role][term] for term, c in own.items()], axis=0))
            * (1 - 2e-12)
            + 1e-12
            for role, own in tables.items()
        }
        if self.landscape.initial is not None:
            found["initial"] = np.broadcast_to(self.landscape.initial[self.species, self.segment], self.shape)
        return {"reproduction": np.ones(self.shape)} | found

    def evaluated(self, values: Floats) -> tuple[Likelihood, Floats]:
        """The likelihood, and the slopes of its logarithm against the free coefficients."""
        found = likelihood(self.histories, self.chances(values))
        roles: Mapping[str, tuple[str, ...]] = {"detection": ("detection", "young")}
        slopes = [
            sum(
                np.vdot(found.slopes[role], self._terms[role][term])
                for role in roles.get(process, (process,))
            )
            for process, term in self.names
        ]
        return found, np.array(slopes)


def slots_of(settings: OccupancySettings, landscape: Landscape, surveys: Surveys) -> Ints:
    """A survey sees the state that the season in which it lies ends with."""
    months = landscape.months
    openings = np.column_stack(
        [months[:, 0], months[:, len(settings.spring_months)], months[:, -1] + 1]
    ).ravel()
    dated = surveys.dates.astype("datetime64[M]")
    raise_first(
        surveys.table.fault(
            row,
            "The survey lies in a year whose summer is not all in the period",
            "Lengthen the period, or delete the row",
        )
        for row in np.flatnonzero(dated >= months[-1, 0] + 12).tolist()
    )
    return np.searchsorted(openings, dated, side="right")


def check_problem(problem: Problem) -> None:
    """Refuse what no fit can mend."""
    surveys = problem.surveys
    if not problem.names:
        raise bad_input("No coefficient is left to fit", "Take some out of `fixed`", place="occupancy.fixed")
    if len(set(surveys.detected.tolist())) == 1:
        cause = "Every record is a detection" if surveys.detected[0] else "No record is a detection"
        raise bad_input(
            cause,
            "List each visit and each species that was looked for, found or not",
            file=surveys.table.path,
        )
    logs = problem.evaluated(0 * problem.start)[0].logs + problem.histories.visits.sum(axis=0) * np.log(4)
    raise_first(
        surveys.table.fault(
            int(np.flatnonzero((problem.pair == pair) & (surveys.detected > 0))[0]),
            f"{problem.landscape.species.names[problem.species[pair]]} was found in segment "
            f"{problem.landscape.network.ids[problem.segment[pair]]}, where the model cannot have it",
            "Give it an initial probability above 0 there, or a way in",
        )
        for pair in np.flatnonzero((logs < _IMPOSSIBLE) & problem.histories.detections.any(axis=0))
    )


def fit(problem: Problem) -> Fit:
    """Climb from the study's values and from zeros, since a hidden chain can have several summits."""
    sizes = problem.sizes

    def cost(scaled: Floats) -> tuple[float, Floats]:
        found, slopes = problem.evaluated(scaled / sizes)
        return -float(found.logs.sum()), -slopes / sizes

    bounds, options = (
        [(-_LARGEST_EFFECT, _LARGEST_EFFECT)] * len(sizes),
        {"maxcor": 40, "ftol": 1e-12, "maxiter": 2000},
    )
    starts = np.unique([problem.start * sizes, 0 * sizes], axis=0)
    best = min(
        (
            minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
            for start in starts
        ),
        key=lambda one: one.fun,
    )
    steps = 1e-4 * np.eye(len(sizes))
    curvature = np.array([cost(best.x + step)[1] - cost(best.x - step)[1] for step in steps]) / 2e-4
    stiffness, directions = np.linalg.eigh((curvature + curvature.T) / 2)
    covariance = (directions / np.maximum(stiffness, 1e-8)) @ directions.T / np.outer(sizes, sizes)
    slopes = np.where(np.abs(best.x) < _LARGEST_EFFECT, cost(best.x)[1], 0)
    if not np.sum((slopes @ directions) ** 2 / np.maximum(stiffness, 1e-2)) < _SETTLED:
        raise ComputationError("The fit did not settle. Fit fewer coefficients, or start from other values.")
    values = best.x / sizes
    predicted = problem.evaluated(values)[0].expected * problem.chances(values)["detection"]
    return Fit(
        problem.names,
        values,
        covariance,
        sizes,
        -best.fun,
        -cost(problem.start * sizes)[0],
        predicted[problem.slot, problem.pair],
    )


def shortage_of_colonists(problem: Problem, values: Floats, seed: int) -> float:
    """How often an empty surveyed segment has no source in random runs, though the fit assumes one."""
    counts = np.zeros(2)

    def count(state: Season) -> None:
        own = problem.segment[(problem.species == state.species) & problem.histories.reachable]
        counts[:] += (~state.present[own] & ~state.reachable[own]).sum(), (~state.present[own]).sum()

    simulate(
        problem.settings.model_copy(update=problem.coefficients(values)),
        problem.landscape,
        np.arange(32),
        seed,
        count,
    )
    return float(counts[0] / max(counts[1], 1))
