"""The laws of the population models. Arguments broadcast, so they may carry member and reach axes."""

import numpy as np
from numpy.typing import ArrayLike

from ecohydro_solvers.arrays import Floats


def logistic_step(stock: ArrayLike, capacity: ArrayLike, growth: ArrayLike) -> Floats:
    """P' = K P e^r / (K + P (e^r - 1)): P fish, capacity K and growth r (Yao 2016, equation 3-48).

    Above capacity |r| takes the place of r, so that the stock falls towards K. No fish outlive a capacity of
    zero. Only e^-|r| is evaluated, so no r overflows.
    """
    p, k, r = (np.asarray(value, dtype=float) for value in (stock, capacity, growth))
    decay, rest = np.exp(-np.abs(r)), -np.expm1(-np.abs(r))
    towards = (r >= 0) | (p > k)
    numerator = np.where(towards, k * p, k * p * decay)
    denominator = np.where(towards, p * rest + k * decay, p * decay + (k - p))
    return np.where(p == k, k, numerator / np.where(denominator > 0, denominator, np.inf))


def habitat_factor(osi: ArrayLike, neutral: ArrayLike) -> Floats:
    """What scales a rate of the life table: 1 + tanh(OSI - a), from 0 to 2 (Yao 2016, equation 3-51)."""
    return 1 + np.tanh(np.subtract(osi, neutral))


def beverton_holt(young: Floats, most: Floats) -> Floats:
    """The young that recruit: all when they are few, and never more than `most` (Beverton and Holt 1957)."""
    both = young + most
    return most * (young / np.where(both > 0, both, np.inf))


def leslie_step(
    stock: Floats, fecundity: Floats, survival: Floats, most_recruits: Floats | None = None
) -> Floats:
    """The stock a year later, with classes on the last axis (Yao 2016, equation 3-50).

    The last class keeps its survivors. `most_recruits` sets a Beverton-Holt limit on the year's young.
    """
    young = (stock * fecundity).sum(axis=-1)
    if most_recruits is not None:
        young = beverton_holt(young, most_recruits)
    survivors = stock * survival
    later = np.empty((*np.broadcast_shapes(young.shape, survivors.shape[:-1]), survivors.shape[-1]))
    later[..., 0] = young
    later[..., 1:] = survivors[..., :-1]
    later[..., -1] += survivors[..., -1]
    return later


def leslie_matrix(fecundity: Floats, survival: Floats) -> Floats:
    """The matrix that `leslie_step` applies, shaped (..., class, class)."""
    each_class = np.eye(fecundity.shape[-1])
    return leslie_step(each_class, fecundity[..., None, :], survival[..., None, :]).swapaxes(-1, -2)


def dominant_eigenvalue(fecundity: Floats, survival: Floats) -> Floats:
    """The factor by which a life table multiplies its stock each year, in the long run."""
    return np.abs(np.linalg.eigvals(leslie_matrix(fecundity, survival))).max(axis=-1)


def survivorship(survival: Floats) -> Floats:
    """The share of the first class that lives to join each class."""
    return np.concatenate([np.ones_like(survival[..., :1]), survival[..., :-1].cumprod(axis=-1)], axis=-1)


def stable_ages(survival: Floats, growth: ArrayLike) -> Floats:
    """The share of each class in a stock that multiplies by `growth` each year (Caswell 2001).

    With the dominant eigenvalue this is its eigenvector. The closed form also holds for a single spawning
    age, where other eigenvalues are as large and iteration would never settle.
    """
    factor = np.maximum(growth, 1e-12)[..., None]
    ages = survivorship(survival / factor)
    ages[..., -1:] /= np.maximum(1 - survival[..., -1:] / factor, 1e-15)
    return ages / ages.sum(axis=-1, keepdims=True)
