"""A problem's boundaries and sources as the arrays of `openings`."""

import numpy as np

from ecohydro_solvers.arrays import Bools, Floats, Ints
from ecohydro_solvers.cells import Cells
from ecohydro_solvers.flow import openings as op
from ecohydro_solvers.flow.problem import (
    Boundary,
    Discharge,
    FlowProblem,
    NormalDepth,
    RatingCurve,
    Series,
    Source,
    Stage,
    Value,
    value_at,
)

_NO_JET = 1e30


def covered_edges(cells: Cells, boundary: Boundary) -> Bools:
    """Which of the outline's edges a boundary covers."""
    covered = np.isin(cells.outline[:, 0], boundary.nodes) & np.isin(cells.outline[:, 1], boundary.nodes)
    if not covered.any():
        raise ValueError("an open boundary needs two neighbouring nodes on the outline")
    return covered


def _table(value: Value, datum: float, steady: bool) -> Floats:
    if isinstance(value, Series) and not steady:
        return np.array([value.times, np.asarray(value.values) - datum], dtype=np.float64)
    return np.array([[0.0], [value_at(value, np.inf) - datum]])


def _prescribed(opening: Boundary | Source, datum: float, steady: bool) -> tuple[int, Floats, Floats]:
    """An opening's kind and its two tables."""
    no_jet = _table(_NO_JET, 0.0, steady)
    if isinstance(opening, Discharge):
        jet = no_jet if opening.level is None else _table(opening.level, datum, steady)
        return op.DISCHARGE, _table(opening.discharge, 0.0, steady), jet
    if isinstance(opening, Source):
        return op.SOURCE, _table(opening.discharge, 0.0, steady), no_jet
    if isinstance(opening, Stage):
        return op.STAGE, _table(opening.level, datum, steady), no_jet
    if isinstance(opening, RatingCurve):
        return op.RATING, _table(Series(opening.discharges, opening.levels), datum, steady=False), no_jet
    if isinstance(opening, NormalDepth):
        return op.NORMAL_DEPTH, _table(opening.slope, 0.0, steady), no_jet
    return op.OVERFALL if steady else op.FREE, no_jet, no_jet


def _pieces(cells: Cells, opening: Boundary | Source, half_normals: Floats) -> tuple[Ints, Floats]:
    """The nodes of an opening's pieces, and their first three columns."""
    if isinstance(opening, Source):
        nodes = np.unique(opening.nodes)
        if not (len(nodes) and cells.area[nodes].all()):
            raise ValueError("a source needs nodes that belong to the mesh's triangles")
        velocity = np.tile(opening.velocity or (np.nan, np.nan), (len(nodes), 1))
        return np.column_stack([nodes, nodes]), np.column_stack([velocity, cells.area[nodes]])
    covered = covered_edges(cells, opening)
    edges, lengths = cells.outline[covered], np.hypot(*half_normals[covered].T)
    geometry = np.column_stack([half_normals[covered] / lengths[:, None], lengths])
    return np.concatenate([edges, edges[:, ::-1]]), np.tile(geometry, (2, 1))


def lay_out_openings(
    problem: FlowProblem, half_normals: Floats, cell_of: Ints, datum: float, *, steady: bool
) -> op.Openings:
    """The openings on the solver's cells, with their values at the end of time."""
    kinds, tables, nodes, geometry = [], [], [np.empty((0, 2), np.int64)], [np.empty((0, 3))]
    every: list[Boundary | Source] = [*problem.boundaries, *problem.sources]
    for opening in every:
        kind, first, second = _prescribed(opening, datum, steady)
        kinds.append(kind)
        tables += [first, second]
        own_nodes, own_geometry = _pieces(problem.cells, opening, half_normals)
        nodes.append(own_nodes)
        geometry.append(own_geometry)
    return op.Openings(
        kind=np.array(kinds, dtype=np.uint32),
        first=np.cumsum([len(part) for part in nodes]).astype(np.uint32),
        cells=cell_of[np.concatenate(nodes)].astype(np.uint32),
        pieces=np.pad(np.concatenate(geometry), ((0, 0), (0, op.PIECE_COLUMNS - 3))),
        values=np.array([table[1, -1] for table in tables]).reshape(-1, 2),
        table_start=np.cumsum([0, *(table.shape[1] for table in tables)]).astype(np.uint32),
        tables=np.ascontiguousarray(np.concatenate([np.empty((2, 0)), *tables], axis=1)),
    )
