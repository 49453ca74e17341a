"""Sizes that describe a mixture of grains."""

import numpy as np

from ecohydro_solvers.arrays import Floats


def size_finer(sizes: Floats, fractions: Floats, share: float) -> Floats:
    """The size that a share of each mixture is finer than: 0.5 for d50. `fractions` is (mixture, class).

    Half of a class is finer than its size, and the logarithm of size is linear in between.
    """
    order = np.argsort(sizes, kind="stable")
    logs, shares = np.log(sizes[order]), fractions.T[order]
    size, finer = np.full(len(fractions), logs[0]), 0.5 * shares[0]
    for k in range(1, len(sizes)):
        rise = 0.5 * (shares[k - 1] + shares[k])
        size += (logs[k] - logs[k - 1]) * np.minimum(np.maximum(share - finer, 0.0) / (rise + 1e-300), 1.0)
        finer = finer + rise
    return np.exp(size)


def mean_size(sizes: Floats, fractions: Floats) -> Floats:
    """The arithmetic mean size of each mixture. `fractions` is shaped (mixture, class)."""
    return np.einsum("nk,k->n", fractions, sizes)
