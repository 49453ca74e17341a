"""Finding, from the outline alone, parts of a mesh that cover the same ground."""

from collections.abc import Iterator

import numpy as np

from ecohydro.formats.outline import signed_areas
from ecohydro_solvers.arrays import Bools, Floats, Ints

_PARTS_PROBED = 200


def outer_loops(x: Floats, y: Floats, loops: list[Ints]) -> list[Ints]:
    """The loops that go around water rather than an island: one for each separate part, largest first."""
    areas = np.array([signed_areas(x, y, loop[np.newaxis])[0] for loop in loops])
    return [loops[k] for k in np.argsort(-areas, kind="stable") if areas[k] > 0]


def crossing_edges(x: Floats, y: Floats, loops: list[Ints]) -> Ints:
    """The first node of each edge of the outline that crosses another."""
    nodes, start, end = _edges(x, y, loops)
    crossing = np.zeros(len(nodes), dtype=bool)
    for a, b in _neighbours(start, end):
        cross = _straddles(start[a], end[a], start[b], end[b]) & _straddles(
            start[b], end[b], start[a], end[a]
        )
        crossing[a[cross]] = crossing[b[cross]] = True
    return np.unique(nodes[crossing])


def covered_twice(x: Floats, y: Floats, loops: list[Ints]) -> Ints:
    """A node of each part that lies within another: the outline winds twice around its water."""
    _, start, end = _edges(x, y, loops)
    found = []
    for loop in outer_loops(x, y, loops)[1:_PARTS_PROBED]:
        first, second = x[loop[:2]] + 1j * y[loop[:2]]
        just_inside = first + (0.5 + 1e-4j) * (second - first)
        if np.angle((end - just_inside) * np.conj(start - just_inside)).sum() > 3 * np.pi:
            found.append(loop[0])
    return np.array(found, dtype=np.int64)


def _edges(x: Floats, y: Floats, loops: list[Ints]) -> tuple[Ints, np.ndarray, np.ndarray]:
    """The first node of each edge, and its two ends as complex numbers."""
    first, last = np.concatenate(loops), np.concatenate([np.roll(loop, -1) for loop in loops])
    return first, x[first] + 1j * y[first], x[last] + 1j * y[last]


def _straddles(start: np.ndarray, end: np.ndarray, one: np.ndarray, other: np.ndarray) -> Bools:
    """Whether two points lie clearly on opposite sides of the line through an edge."""
    offsets = [((point - start) / (end - start)).imag for point in (one, other)]
    return (np.minimum(*offsets) < -1e-6) & (np.maximum(*offsets) > 1e-6)


def _neighbours(start: np.ndarray, end: np.ndarray) -> Iterator[tuple[Ints, Ints]]:
    """Batches of pairs of edges that pass through the same square of a grid."""
    lengths = np.abs(end - start)
    size = lengths.mean()
    # Long edges are cut into pieces, so that each piece touches at most the four squares of its corners.
    pieces = np.ceil(lengths / size).astype(np.int64)
    edge = np.repeat(np.arange(len(start)), pieces)
    step = ((end - start) / pieces)[edge]
    begin = start[edge] + step * (np.arange(len(edge)) - np.repeat(np.cumsum(pieces) - pieces, pieces))
    ends = (begin / size, (begin + step) / size)
    squares = np.concatenate([np.floor(a.real) + 1j * np.floor(b.imag) for a in ends for b in ends])
    edge = np.tile(edge, 4)
    order = np.lexsort((edge, squares.imag, squares.real))
    squares, edge = squares[order], edge[order]
    fresh = np.append(True, (squares[1:] != squares[:-1]) | (edge[1:] != edge[:-1]))
    squares, edge = np.append(squares[fresh], np.nan), edge[fresh]
    at, gap = np.arange(len(edge)), 1
    while len(at := at[squares[at] == squares[at + gap]]):
        yield edge[at], edge[at + gap]
        gap += 1
