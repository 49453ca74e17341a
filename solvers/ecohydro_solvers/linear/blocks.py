"""Sparse matrices of 3 x 3 blocks, in single precision, which is enough for a preconditioner."""

from typing import NamedTuple

import numpy as np
from numba import uint32

from ecohydro_solvers.arrays import Floats, Indices, Singles
from ecohydro_solvers.jit import bare_kernel, inlined

Block = tuple[float, float, float, float, float, float, float, float, float]


class BlockMatrix(NamedTuple):
    """Row i has the entries start[i] to start[i + 1], its diagonal first. A block is nine numbers."""

    start: Indices
    column: Indices
    blocks: Singles


@inlined
def block_at(blocks: Singles, k: int) -> Block:
    return (
        blocks[k, 0], blocks[k, 1], blocks[k, 2],
        blocks[k, 3], blocks[k, 4], blocks[k, 5],
        blocks[k, 6], blocks[k, 7], blocks[k, 8],
    )  # fmt: skip


@inlined
def times(m: Block, x: float, y: float, z: float) -> tuple[float, float, float]:
    return m[0] * x + m[1] * y + m[2] * z, m[3] * x + m[4] * y + m[5] * z, m[6] * x + m[7] * y + m[8] * z


@inlined
def product(a: Block, b: Block) -> Block:
    p, q, r = times(a, b[0], b[3], b[6]), times(a, b[1], b[4], b[7]), times(a, b[2], b[5], b[8])
    return p[0], q[0], r[0], p[1], q[1], r[1], p[2], q[2], r[2]


@inlined
def invert(blocks: Singles, k: int) -> None:
    a, b, c, d, e, f, g, h, i = block_at(blocks, k)
    adjugate = (
        e * i - f * h, c * h - b * i, b * f - c * e,
        f * g - d * i, a * i - c * g, c * d - a * f,
        d * h - e * g, b * g - a * h, a * e - b * d,
    )  # fmt: skip
    scale = 1.0 / (a * adjugate[0] + b * adjugate[3] + c * adjugate[6])
    for n in range(9):
        blocks[k, n] = scale * adjugate[n]


@inlined
def _put(source: Floats, k: int, scale: Floats, row: int, blocks: Singles, entry: int) -> None:
    for r in range(3):
        for c in range(3):
            blocks[entry, 3 * r + c] = scale[row, r] * source[k, r, c]


@bare_kernel
def _fill(
    pattern: tuple[Indices, Indices, Indices],
    diagonal: Floats,
    beside: Floats,
    scale: Floats,
    out: BlockMatrix,
) -> None:
    (start, neighbour, place), (_, column, blocks) = pattern, out
    for row in range(len(diagonal)):
        i = uint32(row)
        column[start[i] + i] = i
        _put(diagonal, i, scale, i, blocks, start[i] + i)
        for entry in range(start[i], start[i + 1]):
            column[entry + i + 1] = neighbour[entry]
            _put(beside, place[entry], scale, i, blocks, entry + i + 1)


def scaled_matrix(
    start: Indices, neighbour: Indices, place: Indices, diagonal: Floats, beside: Floats, scale: Floats
) -> BlockMatrix:
    """A matrix with its rows scaled, from a graph: a cell's entry for a neighbour is beside[place]."""
    count = len(neighbour) + len(diagonal)
    rows = (start + np.arange(len(start))).astype(np.uint32)
    matrix = BlockMatrix(rows, np.empty(count, np.uint32), np.empty((count, 9), np.float32))
    _fill((start, neighbour, place), diagonal, beside, scale, matrix)
    return matrix
