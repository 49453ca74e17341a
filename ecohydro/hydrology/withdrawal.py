"""How much water a rule takes from a river."""

import numpy as np

from ecohydro_solvers.arrays import Floats


def left_in_river(natural: Floats, max_m3s: float, minimum_flow_m3s: float) -> Floats:
    """The discharge, m3/s, after taking up to `max_m3s` of whatever exceeds the minimum flow.

    A natural flow below the minimum is left as it is: nothing is added.
    """
    return np.maximum(natural - max_m3s, np.minimum(natural, minimum_flow_m3s))
