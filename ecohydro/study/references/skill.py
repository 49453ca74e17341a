"""Scores of modelled against observed series, pooled (Yao 2016, equations 4-2 and 5-5 to 5-7)."""

from collections.abc import Sequence

import numpy as np

from ecohydro_solvers.arrays import Floats

SCORES = ("r", "mae", "rmse", "pbias_pct", "nse")


def pooled_scores(observed: Sequence[Floats], modelled: Sequence[Floats]) -> dict[str, float]:
    """Each of `SCORES`, or NaN where it has no meaning. PBIAS is positive if the model is too high.

    r and NSE take each series about its own mean, so they earn nothing for telling a large series from a
    small one. They need two more points than there are series, since a line passes through any two.
    """
    scores = dict.fromkeys(SCORES, float("nan"))
    if not observed:
        return scores
    seen, made = np.concatenate(observed), np.concatenate(modelled)
    error = made - seen
    scores |= {"mae": float(np.abs(error).mean()), "rmse": float(np.sqrt(np.mean(error**2)))}
    if seen.sum():
        scores["pbias_pct"] = float(100 * error.sum() / seen.sum())
    x, y = (np.concatenate([one - one.mean() for one in each]) for each in (observed, modelled))
    if len(seen) >= len(observed) + 2 and _varies(x, seen):
        scores["nse"] = float(1 - error @ error / (x @ x))
        if _varies(y, made):
            scores["r"] = float(x @ y / np.sqrt((x @ x) * (y @ y)))
    return scores


def _varies(departures: Floats, values: Floats) -> bool:
    return bool(np.abs(departures).max() > 1e-9 * np.abs(values).max())
