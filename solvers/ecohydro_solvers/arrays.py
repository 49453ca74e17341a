"""Names for the array types that the solvers pass around."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Singles = NDArray[np.float32]
Indices = NDArray[np.uint32]
"""Unsigned, so that a kernel need not test each index for Python's wrap-around."""
