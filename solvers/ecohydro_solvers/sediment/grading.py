"""Sizes that describe a mixture of grains."""

import numpy as np

from ecohydro_solvers.arrays import Floats

_TRACE = 1e-3
"""A class counts less and less as its share falls from this to nothing, so that no result jumps."""


def _halves(shares: Floats, presence: Floats) -> tuple[Floats, Floats]:
    """After each class but the last: half the share of the latest one present, and whether any has been."""
    half, found = 0.5 * shares[:-1] * presence[:-1], presence[:-1].copy()
    for k in range(1, len(half)):
        absence = 1 - presence[k]
        half[k] += absence * half[k - 1]
        found[k] += absence * found[k - 1]
    return half, found


def size_finer(sizes: Floats, fractions: Floats, share: float) -> Floats:
    """The size that a share of each mixture is finer than: 0.5 for d50. `fractions` is (mixture, class).

    Half of a class is finer than its size, and the logarithm of size is linear between the classes that are
    present. So listing an empty class changes nothing. `share` lies strictly between 0 and 1.
    """
    order = np.argsort(sizes, kind="stable")
    sizes, shares = sizes[order], np.asarray(fractions.T[order], dtype=np.float64)
    logs, presence = np.log(sizes), np.minimum(shares * (1 / _TRACE), 1.0)
    below, any_below = _halves(shares, presence)
    above, any_above = (part[::-1] for part in _halves(shares[::-1], presence[::-1]))
    size, finer = np.full(len(fractions), logs[0]), np.zeros(len(fractions))
    for k, step in enumerate(np.diff(logs)):
        finer += shares[k]
        before, after = below[k] * any_above[k], above[k] * any_below[k]
        size += step * np.minimum(np.maximum(share - finer + before, 0.0) / (before + after + 1e-300), 1.0)
    # A class's own size comes back exactly, since it may lie on the bound of a class of substrate.
    nearest = np.searchsorted(0.5 * (logs[1:] + logs[:-1]), size)
    return np.where(np.abs(size - logs[nearest]) < 1e-12, sizes[nearest], np.exp(size))


def mean_size(sizes: Floats, fractions: Floats) -> Floats:
    """The arithmetic mean size of each mixture. `fractions` is shaped (mixture, class)."""
    return np.einsum("nk,k->n", fractions, sizes)
