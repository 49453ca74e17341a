"""From a species' settings to its habitat model."""

from collections.abc import Mapping

from ecohydro.habitat.curve_model import CurveModel
from ecohydro.habitat.curve_table import read_curves
from ecohydro.habitat.curves import Curve
from ecohydro.habitat.model import HabitatModel
from ecohydro.habitat.settings import HabitatSettings
from ecohydro.habitat.substrate import CLASS_SYSTEMS

_GRADED_BED = {
    "fractions": "the mean of its fractions' suitabilities",
    "mean": "its mean size",
    "median": "its median size",
    "dominant": "its dominant class",
}


def load_habitat_model(settings: HabitatSettings) -> HabitatModel:
    """Read and check a species' curves."""
    classes = CLASS_SYSTEMS[settings.substrate_classes] if settings.substrate_classes else None
    species, curves, warnings = read_curves(settings, classes)
    file = settings.curves.file
    stages = {
        stage: CurveModel(
            stage, own, settings.combine, settings.wet_depth_m, classes, settings.graded_bed, file
        )
        for stage, own in curves.items()
    }
    notes = [
        f"A cell's HSI is the {settings.combine.replace('-', ' ')} of its suitabilities. "
        f"A cell no deeper than {settings.wet_depth_m:g} m is dry and has HSI 0.",
        "Curves are linear between their points and hold their end values beyond them. "
        f"A graded bed is scored by {_GRADED_BED[settings.graded_bed]}.",
        "OSI, ISP, MSP and LSP are shares of the whole domain, so they depend on how much dry land was "
        "meshed.",
    ]
    if classes:
        notes.append(f"Substrate classes: {classes}. {classes.source}.")
    return HabitatModel(stages, file, species, tuple(notes), (*warnings, *_doubts(curves)))


def _doubts(curves: Mapping[str, tuple[Curve, ...]]) -> list[str]:
    """What is allowed in a set of curves, but is more often a slip."""
    variables = {curve.variable for own in curves.values() for curve in own}
    doubts = []
    for stage, own in curves.items():
        if lacking := sorted(variables - {curve.variable for curve in own}):
            doubts.append(
                f"The {stage} stage has no curve for {', '.join(lacking)}, which other stages have, "
                "and is scored without."
            )
        doubts += [
            f"The {stage} curve for {curve.variable} peaks at {max(curve.suitability):g}, not at 1. "
            "It is used as given."
            for curve in own
            if max(curve.suitability) < 0.95
        ]
    return doubts
