"""The layers with which a bed starts: as the steering file states them, or as a result holds them."""

import re
from pathlib import Path

import numpy as np

from ecohydro.core.errors import InputError, bad_input
from ecohydro.core.mesh import Mesh
from ecohydro.formats.selafin import BOTTOM, Selafin, read_selafin
from ecohydro.telemac.sediment.settings import SedimentSettings
from ecohydro.telemac.start import SAME_BED_M, check_same_mesh
from ecohydro_solvers.arrays import Floats
from ecohydro_solvers.sediment.problem import Layer

DEFAULT_THICKNESS_M = 100.0

_ROCK = r"RIGID BED|FOND RIGIDE"
_THICKNESS = r"LAYER ?{layer} THICKNES+"
_FRACTION = r"LAY ?{layer} SAND RAT ?(\d+)|FRACLAY ?{layer} CL ?(\d+)"
_CONCENTRATION = r"NCOH SEDIMENT ?(\d+)"


def first_layers(
    s: SedimentSettings, mesh: Mesh, bed: Floats, initial: Path | None
) -> tuple[tuple[Layer, ...], Floats | None, list[str]]:
    """The layers from the top down, the concentrations by volume if a result holds them, and warnings."""
    fractions = checked_fractions(s, "fractions", s.fractions or (1.0, 0.0))
    thicknesses = [*s.thicknesses, *s.thicknesses[-1:] * s.layer_count][: s.layer_count]
    total = np.full(len(bed), sum(thicknesses) if thicknesses else DEFAULT_THICKNESS_M)
    path = initial
    if s.previous_file and not (initial and not s.previous_file.is_file()):
        path = s.required(s.keyword("previous_file"), s.previous_file)
    elif s.continued and not initial:
        s.required(s.keyword("previous_file"), None)
    if path is None:
        return (Layer(total, fractions),), None, _ungraded(s)
    result, warnings = read_selafin(path), []
    check_same_mesh(result, mesh)
    if result.has(BOTTOM) and (apart := np.abs(result.values(BOTTOM) - bed).max()) > SAME_BED_M:
        cause = f"Its bed is up to {apart:.3g} m from that on which the flow starts"
        raise bad_input(cause, "Continue the flow and the sediment from the same time of one run", file=path)
    if (rock := _values(result, _ROCK)) is not None:
        total = np.maximum(bed - rock, 0.0)
    layers, left = list[Layer](), total
    while (
        s.classes > 1 and (saved := _by_class(result, _FRACTION.format(layer=len(layers) + 1), s)) is not None
    ):
        thickness = _values(result, _THICKNESS.format(layer=len(layers) + 1))
        if thickness is None:
            thickness = left if layers else np.full(len(bed), s.active_layer)
        sums = saved.sum(axis=1, keepdims=True)
        # TELEMAC gives an empty layer no grading.
        saved = np.where(sums > 0, saved, fractions)
        layers.append(Layer(np.clip(thickness, 0.0, left), saved))
        left = left - layers[-1].thickness
    warnings += [] if layers else _ungraded(s)
    taken = ["the rock"] * (rock is not None) + [f"the grading of {len(layers)} layer(s)"] * bool(layers)
    if taken:
        below = " Below, the grading is the steering file's." * bool(layers and left.max() > SAME_BED_M)
        warnings.append(f"{path.name} gives {' and '.join(taken)}.{below}")
    concentration = _by_class(result, _CONCENTRATION, s)
    by_volume = None if concentration is None else np.maximum(concentration, 0.0) / s.density
    return (*layers, Layer(left, fractions)), by_volume, warnings


def checked_fractions(s: SedimentSettings, field: str, given: tuple[float, ...]) -> Floats:
    """A share for each class. SISYPHE leaves the classes beyond a short list empty."""
    fractions = s.by_class(given if s.module == "GAIA" else (*given, 0.0), 0.0)
    if abs(fractions.sum() - 1) > 1e-3:
        cause = f"sums to {fractions.sum():.4g} over the {s.classes} class{'es' * (s.classes > 1)}"
        raise InputError(s.wrong(field, cause, "Give one fraction for each class, with a sum of 1"))
    return fractions / fractions.sum()


def _ungraded(s: SedimentSettings) -> list[str]:
    if s.fractions or s.classes == 1:
        return []
    return [
        f"{s.keyword('fractions')} is not given, so the whole bed is of the first class, as in {s.module}."
    ]


def _values(result: Selafin, pattern: str) -> Floats | None:
    return next((result.values(name) for name in result.variables if re.fullmatch(pattern, name)), None)


def _by_class(result: Selafin, pattern: str, s: SedimentSettings) -> Floats | None:
    matches = filter(None, (re.fullmatch(pattern, name) for name in result.variables))
    names = {int(match[match.lastindex or 0]): match[0] for match in matches}
    if not names:
        return None
    if sorted(names) != list(range(1, s.classes + 1)):
        cause = f"The file has values for {len(names)} classes, and {s.path.name} has {s.classes}"
        raise bad_input(cause, "Start from a result with the model's own classes", file=result.path)
    return np.column_stack([result.values(names[number]) for number in sorted(names)])
