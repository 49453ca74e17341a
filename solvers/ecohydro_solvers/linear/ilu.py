"""Incomplete LU factorisation of a matrix of 3 x 3 blocks, in single precision (Saad 2003, chapter 10)."""

from typing import NamedTuple

import numpy as np

from ecohydro_solvers.arrays import Floats, Indices, Singles
from ecohydro_solvers.jit import bare_kernel, inlined, kernel


class BlockMatrix(NamedTuple):
    """Row i has a block on the diagonal, and the entries start[i] to start[i + 1] beside it."""

    start: Indices
    column: Indices
    place: Indices
    """Where each entry's block is in `blocks`."""
    diagonal: Floats
    blocks: Floats


class Factors(NamedTuple):
    """L and U in one pattern with rising columns. The block at `middle` is the inverse of U's diagonal."""

    start: Indices
    middle: Indices
    column: Indices
    blocks: Singles


@kernel
def _pattern(matrix: BlockMatrix, fill: int, start: Indices, middle: Indices, column: Indices) -> bool:
    """Find the entries up to a level of fill. False if `column` is too short for them."""
    rows, filled = len(middle), 0
    levels, level_of = np.empty(len(column), np.int64), np.full(rows, -1)
    following = np.empty(rows + 1, np.int64)  # the row's columns as a rising list, which starts at `rows`
    for i in range(rows):
        following[rows], following[i], level_of[i] = i, rows, 0
        for entry in range(matrix.start[i], matrix.start[i + 1]):
            _insert(following, level_of, rows, np.int64(matrix.column[entry]), 0)
        k = following[rows]
        while k < i:
            for entry in range(middle[k] + 1, start[k + 1] if level_of[k] < fill else 0):
                if level_of[k] + levels[entry] < fill:
                    _insert(following, level_of, k, np.int64(column[entry]), level_of[k] + levels[entry] + 1)
            k = following[k]
        k = following[rows]
        while k < rows:
            if filled == len(column):
                return False
            if k == i:
                middle[i] = filled
            column[filled], levels[filled], level_of[k] = k, level_of[k], -1
            filled, k = filled + 1, following[k]
        start[i + 1] = filled
    return True


@inlined
def _insert(following: Floats, level_of: Floats, after: int, column: int, level: int) -> None:
    if level_of[column] < 0:
        while following[after] < column:
            after = following[after]
        following[column], following[after], level_of[column] = following[after], column, level
    level_of[column] = min(level_of[column], level)


Block = tuple[float, float, float, float, float, float, float, float, float]


@inlined
def _get(blocks: Singles, k: int) -> Block:
    return (
        blocks[k, 0], blocks[k, 1], blocks[k, 2],
        blocks[k, 3], blocks[k, 4], blocks[k, 5],
        blocks[k, 6], blocks[k, 7], blocks[k, 8],
    )  # fmt: skip


@inlined
def _times(m: Block, x: float, y: float, z: float) -> tuple[float, float, float]:
    return m[0] * x + m[1] * y + m[2] * z, m[3] * x + m[4] * y + m[5] * z, m[6] * x + m[7] * y + m[8] * z


@inlined
def _product(a: Block, b: Block) -> Block:
    p, q, r = _times(a, b[0], b[3], b[6]), _times(a, b[1], b[4], b[7]), _times(a, b[2], b[5], b[8])
    return p[0], q[0], r[0], p[1], q[1], r[1], p[2], q[2], r[2]


@inlined
def _invert(blocks: Singles, k: int) -> None:
    a, b, c, d, e, f, g, h, i = _get(blocks, k)
    adjugate = (
        e * i - f * h, c * h - b * i, b * f - c * e,
        f * g - d * i, a * i - c * g, c * d - a * f,
        d * h - e * g, b * g - a * h, a * e - b * d,
    )  # fmt: skip
    scale = 1.0 / (a * adjugate[0] + b * adjugate[3] + c * adjugate[6])
    for n in range(9):
        blocks[k, n] = scale * adjugate[n]


@kernel
def _eliminate(matrix: BlockMatrix, factors: Factors) -> None:
    start, middle, column, blocks = factors
    diagonal, given = matrix.diagonal, matrix.blocks
    spare = np.uint32(len(blocks) - 1)  # takes the fill that is dropped
    where = np.full(len(middle), spare)
    for i in range(len(middle)):
        for entry in range(start[i], start[i + 1]):
            where[column[entry]] = entry
        for n in range(9):
            blocks[middle[i], n] = diagonal[i, n // 3, n % 3]
        for entry in range(matrix.start[i], matrix.start[i + 1]):
            target, source = where[matrix.column[entry]], matrix.place[entry]
            for n in range(9):
                blocks[target, n] += given[source, n // 3, n % 3]
        for entry in range(start[i], middle[i]):
            k = column[entry]
            lower = _product(_get(blocks, entry), _get(blocks, middle[k]))
            for n in range(9):
                blocks[entry, n] = lower[n]
            for upper in range(np.uint32(middle[k] + 1), start[k + 1]):
                target = where[column[upper]]
                if target != spare:
                    change = _product(lower, _get(blocks, upper))
                    for n in range(9):
                        blocks[target, n] -= change[n]
        _invert(blocks, middle[i])
        for entry in range(start[i], start[i + 1]):
            where[column[entry]] = spare


def factorise(matrix: BlockMatrix, fill: int) -> Factors:
    """ILU with a level of fill. The matrix's rows should be scaled to about one."""
    rows = len(matrix.diagonal)
    start, middle = np.zeros(rows + 1, np.uint32), np.empty(rows, np.uint32)
    column = np.empty((rows + len(matrix.column)) * (1 + fill), np.uint32)
    while not _pattern(matrix, fill, start, middle, column):
        column = np.empty(2 * len(column), np.uint32)
    factors = Factors(start, middle, column, np.zeros((start[-1] + 1, 9), np.float32))
    _eliminate(matrix, factors)
    return factors


@bare_kernel
def back_substitute(factors: Factors, x: Singles) -> None:
    """Overwrite x, shaped (row, 3), with the solution of L U y = x."""
    start, middle, column, blocks = factors
    for i in range(len(x)):
        a, b, c = x[i, 0], x[i, 1], x[i, 2]
        for entry in range(start[i], middle[i]):
            k = column[entry]
            known = _times(_get(blocks, entry), x[k, 0], x[k, 1], x[k, 2])
            a, b, c = a - known[0], b - known[1], c - known[2]
        x[i, 0], x[i, 1], x[i, 2] = a, b, c
    for row in range(len(x) - 1, -1, -1):
        i = np.uint32(row)
        a, b, c = x[i, 0], x[i, 1], x[i, 2]
        for entry in range(np.uint32(middle[i] + 1), start[i + 1]):
            k = column[entry]
            known = _times(_get(blocks, entry), x[k, 0], x[k, 1], x[k, 2])
            a, b, c = a - known[0], b - known[1], c - known[2]
        x[i, 0], x[i, 1], x[i, 2] = _times(_get(blocks, middle[i]), a, b, c)
