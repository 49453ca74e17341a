"""A correction on aggregates of cells, for the smooth errors that an incomplete factorisation leaves.

In a river the slowest of them is a change of level over the whole reach.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import bsr_array
from scipy.sparse.linalg import SuperLU, splu

from ecohydro_solvers.arrays import Floats, Indices, Ints, Singles
from ecohydro_solvers.jit import bare_kernel, kernel
from ecohydro_solvers.linear.ilu import BlockMatrix


@bare_kernel
def _aggregate(matrix: BlockMatrix, size: int, group: Ints, members: Ints, first: Ints) -> int:
    """Grow groups of up to `size` rows breadth first. Group g has members[first[g]:first[g + 1]]."""
    count = filled = 0
    for seed in range(len(group)):
        if group[seed] >= 0:
            continue
        first[count], group[seed], members[filled] = filled, count, seed
        visited, filled = filled, filled + 1
        while visited < filled:
            i, visited = members[visited], visited + 1
            for entry in range(matrix.start[i], matrix.start[i + 1]):
                j = matrix.column[entry]
                if group[j] < 0 and filled - first[count] < size:
                    group[j], members[filled], filled = count, j, filled + 1
        count += 1
    first[count] = filled
    return count


@kernel
def _sum_blocks(
    matrix: BlockMatrix,
    weight: Floats,
    group: Ints,
    members: Ints,
    first: Ints,
    out: tuple[Ints, Ints, Floats],
) -> None:
    """The matrix between groups, as block rows: weighted sums of each group's rows and sums of its columns."""
    start, column, blocks = out
    where, filled = np.full(len(start), -1), 0
    for g in range(len(start) - 1):
        own, column[filled], where[g], filled = filled, g, filled, filled + 1
        for member in range(first[g], first[g + 1]):
            i = members[member]
            for n in range(9):
                blocks[own, n // 3, n % 3] += weight[i, n // 3] * matrix.diagonal[i, n // 3, n % 3]
            for entry in range(matrix.start[i], matrix.start[i + 1]):
                other, source = group[matrix.column[entry]], matrix.place[entry]
                if where[other] < own:
                    where[other], column[filled], filled = filled, other, filled + 1
                for n in range(9):
                    blocks[where[other], n // 3, n % 3] += (
                        weight[i, n // 3] * matrix.blocks[source, n // 3, n % 3]
                    )
        start[g + 1] = filled


@bare_kernel
def _restrict(group: Indices, weight: Floats, x: Singles, sums: Floats) -> None:
    for i in range(len(x)):
        for n in range(3):
            sums[group[i], n] += weight[i, n] * x[i, n]


@bare_kernel
def _take_off(matrix: BlockMatrix, group: Indices, coarse: Floats, x: Singles) -> None:
    """Subtract from x the matrix times a solution on the groups."""
    start, column, place, diagonal, blocks = matrix
    for i in range(len(x)):
        g = group[i]
        a = (
            diagonal[i, 0, 0] * coarse[g, 0]
            + diagonal[i, 0, 1] * coarse[g, 1]
            + diagonal[i, 0, 2] * coarse[g, 2]
        )
        b = (
            diagonal[i, 1, 0] * coarse[g, 0]
            + diagonal[i, 1, 1] * coarse[g, 1]
            + diagonal[i, 1, 2] * coarse[g, 2]
        )
        c = (
            diagonal[i, 2, 0] * coarse[g, 0]
            + diagonal[i, 2, 1] * coarse[g, 1]
            + diagonal[i, 2, 2] * coarse[g, 2]
        )
        for entry in range(start[i], start[i + 1]):
            g, k = group[column[entry]], place[entry]
            a += (
                blocks[k, 0, 0] * coarse[g, 0]
                + blocks[k, 0, 1] * coarse[g, 1]
                + blocks[k, 0, 2] * coarse[g, 2]
            )
            b += (
                blocks[k, 1, 0] * coarse[g, 0]
                + blocks[k, 1, 1] * coarse[g, 1]
                + blocks[k, 1, 2] * coarse[g, 2]
            )
            c += (
                blocks[k, 2, 0] * coarse[g, 0]
                + blocks[k, 2, 1] * coarse[g, 1]
                + blocks[k, 2, 2] * coarse[g, 2]
            )
        x[i, 0], x[i, 1], x[i, 2] = x[i, 0] - a, x[i, 1] - b, x[i, 2] - c


@dataclass(frozen=True, eq=False)
class Coarse:
    matrix: BlockMatrix
    weight: Floats
    group: Indices
    factors: SuperLU

    def split_off(self, x: Singles, add=0) -> Floats:
        """The solution on the groups for a right-hand side x, by row. x keeps what that leaves unexplained."""
        sums = np.zeros((self.factors.shape[0] // 3, 3))
        _restrict(self.group, self.weight, x, sums)
        solution = self.factors.solve(sums.ravel()).reshape(-1, 3)
        if not add:
            _take_off(self.matrix, self.group, solution, x)
        return solution.take(self.group, axis=0)


def coarsen(matrix: BlockMatrix, weight: Floats, size: int) -> Coarse:
    """Aggregate a matrix. `weight` undoes the scaling of its rows, so that their sums are balances."""
    rows = len(matrix.diagonal)
    group, members, first = np.full(rows, -1), np.empty(rows, np.int64), np.empty(rows + 1, np.int64)
    count = _aggregate(matrix, size, group, members, first)
    room = count + np.count_nonzero(np.repeat(group, np.diff(matrix.start)) != group[matrix.column])
    start, column, blocks = np.zeros(count + 1, np.int64), np.empty(room, np.int64), np.zeros((room, 3, 3))
    _sum_blocks(matrix, weight, group, members, first, (start, column, blocks))
    summed = bsr_array((blocks[: start[-1]], column[: start[-1]], start), shape=(3 * count, 3 * count))
    factors = splu(
        summed.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True}
    )
    return Coarse(matrix, weight, group.astype(np.uint32), factors)
