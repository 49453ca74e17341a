"""`register_bedload`: a transport law of the user's own."""

from ecohydro.hydraulics.bedload_laws import add_law
from ecohydro_solvers.sediment.problem import Law


def register_bedload(name: str, law: Law) -> None:
    """Let the studies that this process runs say `bedload = "<name>"`.

    `law` gets an object with the arrays `shields`, `total_shields`, `critical_shields`, `sizes`,
    `dimensionless_sizes`, `fractions`, `friction`, `depth` and `speed`, in SI units, which broadcast to
    (size class, cell). It returns the load over sqrt((s - 1) g d^3) in that shape, not weighted by fraction.

    Raises `InputError` if the name is a shipped law's, or a load is negative or not finite.
    """
    add_law(name, law)
