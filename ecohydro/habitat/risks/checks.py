"""Whether a species' risks can be assessed, found out before anything is solved."""

from collections.abc import Collection

from ecohydro.core.errors import Fault, raise_faults
from ecohydro.core.states import GRAIN_FRACTIONS, GRAIN_SIZE, SHEAR_STRESS
from ecohydro.habitat.risks.settings import RiskSettings


def checked_risks(settings: RiskSettings, stages: Collection[str]) -> RiskSettings:
    """The keys of the risks alone. The stages that they name must be among these."""
    named = {
        "stranding.stages": settings.stranding.stages if settings.stranding else (),
        "redds.stage": (settings.redds.stage,) if settings.redds else (),
        "spells.wua_m2": tuple(settings.spells.wua_m2 or ()),
    }
    faults = [
        Fault(f"The species has no stage {name!r}", f"Name one of: {', '.join(stages)}", place=key)
        for key, names in named.items()
        for name in names
        if name not in stages
    ]
    if settings.redds and not settings.redds.months:
        faults.append(Fault("No spawning months are given", "Give `spawning_months`", place="redds"))
    raise_faults(faults)
    return RiskSettings.model_construct(**{key: getattr(settings, key) for key in RiskSettings.model_fields})


def risk_faults(risks: RiskSettings, fields: Collection[str]) -> list[Fault]:
    """What states with these fields lack."""
    sized = GRAIN_SIZE in fields or GRAIN_FRACTIONS in fields
    if not risks.redds or risks.redds.scour_velocity_m_s or (sized and SHEAR_STRESS in fields):
        return []
    cause = (
        f"A Shields number needs the bed's {'shear stress' if sized else 'grain size'}, which the river lacks"
    )
    return [Fault(cause, "Supply it, or give `scour_velocity_m_s`", place="redds")]
