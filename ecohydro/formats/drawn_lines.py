"""The stretch of a mesh's outline that a drawn line stands for."""

from itertools import pairwise

import numpy as np

from ecohydro.core.errors import bad_input
from ecohydro_solvers.arrays import Floats, Ints


def stretch_along(x: Floats, y: Floats, loops: list[Ints], line: Floats) -> Ints:
    """The nodes between those nearest to the line's two ends, by the way round that keeps nearer to it."""
    if not (np.abs(line[:, :2]) < 1e12).all():
        raise bad_input("The line's coordinates are not those of a place", "Correct them")
    points, ends = x + 1j * y, line[[0, -1], 0] + 1j * line[[0, -1], 1]
    loop = min(loops, key=lambda own: np.abs(points[own, None] - ends).min(axis=0).sum())
    ring = points[loop]
    first, last = np.abs(ring[:, None] - ends).argmin(axis=0).tolist()
    sides = np.abs(np.roll(ring, -1) - ring)
    for end, at in zip(ends, (first, last), strict=True):
        reach = max(sides[at], sides[at - 1], 0.5 * abs(ends[1] - ends[0]))
        if (gap := abs(ring[at] - end)) > reach:
            raise bad_input(
                f"The end ({end.real:.10g}, {end.imag:.10g}) is {gap:,.1f} m from the mesh's outline",
                f"Draw the line along the outline. The mesh has x from {x.min():.0f} to {x.max():.0f} and "
                f"y from {y.min():.0f} to {y.max():.0f}",
            )
    if first == last:
        raise bad_input("Both ends of the line fall on one node of the outline", "Make the line longer")
    ways = [np.arange(a, a + (b - a) % len(loop) + 1) % len(loop) for a, b in ((first, last), (last, first))]
    misses = [_distances(0.5 * (ring[way[1:]] + ring[way[:-1]]), line).max() for way in ways]
    if min(misses) > max(abs(ends[1] - ends[0]), sides[[first, last]].max()):
        cause = f"The line crosses the mesh: between its ends the outline strays {min(misses):,.0f} m from it"
        raise bad_input(cause, "Draw it along the outline, where the water enters or leaves")
    return loop[ways[int(np.argmin(misses))]]


def _distances(points: np.ndarray, line: Floats) -> Floats:
    corners = line[:, 0] + 1j * line[:, 1]
    nearest = np.abs(points - corners[0])
    for start, end in pairwise(corners):
        if abs(end - start) > 1e-9:
            share = np.clip(((points - start) / (end - start)).real, 0, 1)
            nearest = np.minimum(nearest, np.abs(points - start - share * (end - start)))
    return nearest
