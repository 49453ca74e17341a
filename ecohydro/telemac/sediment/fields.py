"""What a run writes and returns of a moving bed. Variables have GAIA's names and units."""

from typing import TYPE_CHECKING

from ecohydro.formats.frames import Variable
from ecohydro.telemac.results import SedimentResult
from ecohydro_solvers.arrays import Floats
from ecohydro_solvers.sediment.problem import SedimentProblem

if TYPE_CHECKING:
    from ecohydro_solvers.sediment.coupled import BedFrame


def bed_variables(problem: SedimentProblem) -> tuple[Variable, ...]:
    """The variables that a moving bed adds to a result."""
    classes = range(1, len(problem.sizes) + 1)
    names = {"CUMUL BED EVOL": "M", "RIGID BED": "M", "BED SHEAR STRESS": "N/M2", "QS BEDLOAD": "KG/(M*S)"}
    if len(classes) > 1:
        names |= {"MEAN DIAMETER": "M", "LAYER1 THICKNES": "M"} | {f"LAY1 SAND RAT{k}": "" for k in classes}
    if problem.suspension:
        names |= {f"NCOH SEDIMENT{k}": "G/L" for k in classes}
    return tuple(Variable(name, unit) for name, unit in names.items())


def bed_fields(problem: SedimentProblem, frame: "BedFrame") -> list[Floats]:
    """The values of `bed_variables`."""
    bed = frame.bed
    fields = [
        bed.bed - bed.start_bed,
        bed.rock,
        frame.shear_stress,
        problem.density * frame.bedload.sum(axis=1),
    ]
    if len(problem.sizes) > 1:
        fields += [bed.fractions @ problem.sizes, bed.active.sum(axis=1), *bed.fractions.T]
    if problem.suspension:
        fields += [*(problem.density * frame.concentration.T)]
    return fields


def sediment_result(problem: SedimentProblem, frame: "BedFrame") -> SedimentResult:
    """The last frame's bed and balance."""
    bed, balance = frame.bed, frame.bed.balance(problem)
    return SedimentResult(
        sizes_m=problem.sizes,
        bed_change_m=bed.bed - bed.start_bed,
        thickness_m=bed.thickness,
        fractions=bed.fractions,
        concentration=frame.concentration,
        in_m3=balance.entered,
        out_m3=balance.left,
        stored_m3=balance.stored,
        relative_residual=balance.relative_residual,
    )
