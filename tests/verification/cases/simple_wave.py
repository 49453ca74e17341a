"""A smooth wave.

A hump of 0.1 m on still water 1 m deep travels one way without friction, and steepens. Until it breaks, the
characteristics give the exact depth. The mesh is refined with the time step following it. Then the step alone
is shortened on one mesh, and the error is taken against a far shorter step.
"""

import numpy as np

from verification import plots
from verification.bench import rectangle
from verification.outcome import Merit, Outcome, order, water_balance

GENERATED = True
LENGTH, DURATION, STILL = 40.0, 2.0, np.sqrt(9.81)
COLUMNS, STEPS = (100, 200, 400), (0.01, 0.005, 0.0025)


def celerity(x, time):
    """Each value of sqrt(g h) travels at u + c = 3 c - 2 c0."""
    c = np.full(len(x), STILL)
    for _ in range(100):
        c = np.sqrt(9.81 * (1 + 0.1 * np.exp(-(((x - (3 * c - 2 * STILL) * time - 16) / 3) ** 2))))
    return c


def solve(bench, columns, step):
    mesh = rectangle(LENGTH, 4 * LENGTH / columns, columns, 4, open_ends=False)
    c = celerity(mesh.x, 0.0)
    model = bench.generated(mesh, 0.0, {"DURATION": DURATION, "TIME STEP": step, "VELOCITY DIFFUSIVITY": 0})
    return bench.flow(model, initial=bench.start(mesh, 0.0, c**2 / 9.81, 2 * (c - STILL)))


def run(bench):
    results = [solve(bench, columns, DURATION) for columns in COLUMNS]
    in_space = [
        np.abs(result.depth_m - celerity(result.x, DURATION) ** 2 / 9.81).mean() for result in results
    ]
    *stepped, finest = (solve(bench, COLUMNS[0], step) for step in (*STEPS, STEPS[-1] / 8))
    in_time = [np.abs(result.depth_m - finest.depth_m).mean() for result in stepped]
    figure, (profile, space, time) = plots.panels(3)
    x, spacings = np.linspace(0, LENGTH, 401), LENGTH / np.array(COLUMNS)
    profile.plot(x, celerity(x, 0.0) ** 2 / 9.81, **plots.FIRST)
    profile.plot(results[0].x, results[0].depth_m, ".", markersize=3, **plots.OURS)
    profile.plot(x, celerity(x, DURATION) ** 2 / 9.81, **plots.EXACT)
    plots.label(profile, "x, m", "depth on the coarsest mesh, m", legend=False)
    plots.convergence(
        space, spacings, {"mesh and step": in_space}, "spacing, m", "mean error of the depth, m"
    )
    plots.convergence(time, STEPS, {"step alone": in_time}, "time step, s", "")
    merits = [
        Merit("Mean error of the depth on the finest mesh, mm", 1000 * in_space[-1], most=0.1),
        Merit("Order in space and time", order(spacings, in_space), least=1.8),
        Merit("Order in time", order(STEPS, in_time), least=1.8),
    ]
    return Outcome([*merits, water_balance(*results)], figure)
