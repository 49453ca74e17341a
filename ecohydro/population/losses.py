"""Deaths from stranding and from lost redds, where the habitat stage gives them."""

from collections.abc import Collection

import numpy as np

from ecohydro.population.reaches import Habitat
from ecohydro.population.steps import HabitatRecord, Steps
from ecohydro_solvers.arrays import Floats


def stranded_stages(habitat: Habitat) -> set[str]:
    """The life stages that die by stranding in any reach."""
    return {stage for record in habitat.values() for stage in getattr(record, "stranded", {})}


def loses_redds(habitat: Habitat) -> bool:
    return any(getattr(record, "redd_loss", None) is not None for record in habitat.values())


def unstranded(habitat: Habitat, steps: Steps, stage: str) -> Floats:
    """The share of a stage that no stranding kills in each step, shaped (member, reach, step)."""

    def log_per_second(record: HabitatRecord) -> Floats:
        dying = getattr(record, "stranded", {}).get(stage, 0.0)
        return np.log(np.maximum(1 - dying, 1e-300)) / record.durations_s

    seconds = np.diff(steps.dates) / np.timedelta64(1, "s") if len(steps) else 0.0
    return np.exp(steps.means_of(habitat, log_per_second) * seconds)


def hatching(habitat: Habitat, years: Steps, stage: str, months: Collection[int]) -> Floats:
    """The share of each year's eggs whose redds last. Eggs are laid in proportion to the spawning WUA."""

    def lost_m2(record: HabitatRecord) -> Floats:
        loss = getattr(record, "redd_loss", None)
        return record.wua_m2[stage] * (0.0 if loss is None else loss)

    laid = years.means(habitat, "wua_m2", stage, months)
    return 1 - years.means_of(habitat, lost_m2, months) / np.where(laid > 0, laid, np.inf)


def loss_notes(habitat: Habitat, stages: Collection[str], *, spawns: bool) -> list[str]:
    """What a model of these stages takes in, and what it leaves out."""
    stranded, redds = sorted(stranded_stages(habitat)), loses_redds(habitat)
    losses = {f"stranding of the {stage} stage": stage in stages for stage in stranded}
    losses |= {"the loss of redds": spawns} if redds else {}
    notes = []
    if acting := [loss for loss, acts in losses.items() if acts]:
        notes.append(
            f"Deaths from {' and '.join(acting)} come on top of the model's own rates, in the baseline too."
        )
    if idle := [loss for loss, acts in losses.items() if not acts]:
        notes.append(f"This model has no place for {' or '.join(idle)}.")
    return notes
