"""How well values match observations, and the plain trend that a model has to beat."""

import numpy as np

from ecohydro_solvers.arrays import Floats, Ints


def skill(simulated: Floats, observed: Floats) -> dict[str, float]:
    """n, r, MAE, RMSE, PBIAS and NSE over the rows that have a value. One that is not defined is NaN.

    PBIAS is positive where the values are too high, as in Yao (2016).
    """
    known = np.isfinite(simulated)
    own, seen = simulated[known], observed[known]
    scores = {"n": len(own)} | dict.fromkeys(("r", "mae", "rmse", "pbias_pct", "nse"), np.nan)
    if not len(own):
        return scores
    miss = own - seen
    scores |= {"mae": float(abs(miss).mean()), "rmse": float(np.sqrt(np.mean(miss**2)))}
    if seen.sum():
        scores["pbias_pct"] = float(100 * miss.sum() / seen.sum())
    if np.ptp(seen):
        scores["nse"] = float(1 - np.mean(miss**2) / seen.var())
        if len(own) > 2 and np.ptp(own) > 1e-12 * abs(own).max():
            scores["r"] = float(np.corrcoef(own, seen)[0, 1])
    return scores


def trend(positions: Floats, values: Floats, series: Ints, used: np.ndarray) -> Floats:
    """At every row, the straight line or plane through the used rows of its series. NaN if it has none.

    Rows that are too few to test a line give their mean, since a wild line would flatter the model.
    """
    found = np.full(len(values), np.nan)
    for one in np.unique(series[used]):
        rows = series == one
        offsets, known = positions[rows] - positions[rows & used].mean(axis=0), used[rows]
        mean = values[rows & used].mean()
        slopes = np.linalg.lstsq(offsets[known], values[rows & used] - mean, rcond=1e-3)[0]
        found[rows] = mean + offsets @ slopes * (known.sum() > positions.shape[1] + 1)
    return found
