"""Thacker's basin.

A plane surface circles in a paraboloid for 10 s without friction, wetting and drying its shore. The column
TELEMAC is its HLLC scheme of second order.
"""

import numpy as np

from verification import plots
from verification.bench import sampled
from verification.outcome import Merit, Outcome, water_balance

FREQUENCY = np.sqrt(0.2 * 9.81)


def run(bench):
    mesh = bench.mesh("telemac/thacker/geo-thacker.slf")
    bed = -0.1 * (1 - (mesh.x - 2) ** 2 - (mesh.y - 2) ** 2)

    def depth(time):
        along = (mesh.x - 2) * np.cos(FREQUENCY * time) + (mesh.y - 2) * np.sin(FREQUENCY * time)
        return np.maximum(0.05 * (2 * along - 0.5) - bed, 0.0)

    start = bench.start(mesh, bed, depth(0.0), 0.0, 0.5 * FREQUENCY)
    result = bench.flow("telemac/thacker/t2d_thacker-fv.cas", initial=start)
    theirs, exact = bench.result("telemac/thacker/f2d_thacker-hllc2.slf").values("WATER DEPTH"), depth(10.0)
    figure, (profile, errors) = plots.panels(2)
    y = np.linspace(0.8, 3.9, 200)
    for values, style in ((theirs, plots.PEER), (result.depth_m, plots.OURS), (exact, plots.EXACT)):
        profile.plot(y, sampled(mesh, bed + values, 2.0, y), **style)
    profile.plot(y, sampled(mesh, bed, 2.0, y), color="0.6", label="bed")
    plots.label(profile, "y, m", "level at x = 2 m, m")
    plots.plan(errors, mesh, 1000 * (result.depth_m - exact), "error of the depth, mm", signed=True)
    means = (1000 * np.abs(values - exact).mean() for values in (result.depth_m, theirs))
    return Outcome([Merit("Mean error of the depth, mm", *means, most=1.3), water_balance(result)], figure)
