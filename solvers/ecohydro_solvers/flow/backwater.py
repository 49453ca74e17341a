"""A one-dimensional backwater curve up the thalweg, spread sideways over the mesh.

The thalweg is cut into sections, and each cell belongs to the section of its nearest thalweg cell. Heights
are taken over a smoothed thalweg, the floor, so that a steep reach is handled like a flat one.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ecohydro_solvers.arrays import Floats, Ints
from ecohydro_solvers.flow import layout as at
from ecohydro_solvers.flow.domain import Domain
from ecohydro_solvers.flow.friction import coefficients
from ecohydro_solvers.flow.problem import GRAVITY
from ecohydro_solvers.flow.thalweg import Thalweg, flood_levels

_SECTION_CELLS = 8
_TRIALS = np.linspace(0.0, 1.0, 7)


@dataclass(frozen=True, eq=False)
class _Section:
    cells: Ints
    station: float
    """Its distance along the thalweg."""
    floor: float
    length: float
    straightness: float
    """Its length over that of its zigzag along the mesh's edges."""
    heading: Floats
    discharge: float


def conveyance(domain: Domain, cells: Ints, depth: Floats) -> Floats:
    """Discharge per width on a slope of one, for depths shaped (..., cell)."""
    depth, every = np.maximum(depth, 0.0), np.broadcast_to(cells, depth.shape).ravel()
    friction = coefficients(
        domain.graph.laws[every, 0], domain.graph.ground[every, at.ROUGHNESS], depth.ravel()
    )
    return depth * np.sqrt(GRAVITY * depth / np.maximum(friction.reshape(depth.shape), 1e-5))


def _floor(thalweg: Thalweg) -> Floats:
    """By cell, the running mean of the sills along its part of the thalweg."""
    floor = np.zeros(len(thalweg.sill))
    for branch in reversed(thalweg.branches):
        extended = np.pad(thalweg.sill[branch], 4, "reflect", reflect_type="odd")
        floor[branch] = np.convolve(extended, np.ones(9) / 9, "valid")
    return floor[thalweg.nearest]


def _sections(domain: Domain, thalweg: Thalweg, floor: Floats) -> list[list[_Section]]:
    """For each branch, its sections from the mouth."""
    cuts = [np.array_split(branch, max(1, len(branch) // _SECTION_CELLS)) for branch in thalweg.branches]
    owner = np.full(len(floor), -1)
    for part in (part for parts in reversed(cuts) for part in parts):
        owner[part] = part[-1]
    order = np.argsort(owner[thalweg.nearest], kind="stable")
    owners = owner[thalweg.nearest][order]
    points = np.column_stack([domain.problem.cells.x, domain.problem.cells.y])[domain.nodes]

    def section(part: Ints, foot: int) -> _Section:
        head, way = part[-1], points[foot] - points[part[-1]]
        length = max(float(np.hypot(*way)), float(np.sqrt(domain.graph.ground[head, at.AREA])))
        return _Section(
            cells=order[slice(*np.searchsorted(owners, [head, head + 1]))],
            station=float(thalweg.distance[part].mean()),
            floor=float(floor[part].mean()),
            length=length,
            straightness=length / max(thalweg.distance[head] - thalweg.distance[foot], length),
            heading=way / length,
            discharge=float(thalweg.discharge[head]),
        )

    return [
        [section(part, parts[k - 1][-1] if k else part[0]) for k, part in enumerate(parts)] for parts in cuts
    ]


def _height(
    domain: Domain, section: _Section, bed: Floats, rim: Floats, below: float, distance: float
) -> float:
    """The water's height that is at least critical and drives a section's discharge to the water `below`.

    `rim` is the height at which each cell joins the channel.
    """
    widths = domain.graph.ground[section.cells, at.AREA] / section.length
    low, high = 0.1 * domain.physics.shore, max(below, 0.0) + 100.0
    for _ in range(3):
        heights = low * (high / low) ** _TRIALS
        depth = np.maximum(np.where(rim < heights[:, None], heights[:, None] - bed, 0.0), 0.0)
        carries = (conveyance(domain, section.cells, depth) * widths).sum(axis=1) + 1e-30
        critical = (depth * np.sqrt(GRAVITY * depth) * widths).sum(axis=1)
        spare = heights - below - distance * (section.discharge / carries) ** 2
        k = min(max(int(np.sum((spare < 0) | (critical < section.discharge))), 1), len(heights) - 1)
        low, high = heights[k - 1], heights[k]
    by_friction = np.interp(0.0, spare[k - 1 : k + 1], [low, high])
    return float(max(by_friction, np.interp(section.discharge, critical[k - 1 : k + 1], [low, high])))


def _profile(
    domain: Domain, sections: list[_Section], mouth: tuple[float, float, float], above: Floats, rim: Floats
) -> tuple[Floats, Floats]:
    """Stations and levels along a branch, from the station, floor and level at its mouth."""
    stations, levels = [mouth[0]], [mouth[2]]
    for section in sections:
        distance, cells = section.straightness * (section.station - stations[-1]), section.cells
        height = _height(domain, section, above[cells], rim[cells], levels[-1] - section.floor, distance)
        stations.append(section.station)
        levels.append(section.floor + height)
    levels[0] = max(levels[0], mouth[1] + 0.5 * (levels[1] - sections[0].floor))
    # The last half section keeps the slope of the one before.
    return np.append(stations, 2 * stations[-1] - stations[-2]), np.append(
        levels, 2 * levels[-1] - levels[-2]
    )


def backwater(domain: Domain, thalweg: Thalweg, outflow_level: Callable[[int, float], float]) -> Floats:
    """Water by cell. `outflow_level` gives the level that is set at a cell for a discharge."""
    graph, floor, distance = domain.graph, _floor(thalweg), thalweg.distance
    bed, channel = graph.ground[:, at.BED], np.flatnonzero(thalweg.discharge)
    above, branches = bed - floor, _sections(domain, thalweg, floor)
    rim, level = flood_levels(graph, above, channel), np.full(len(bed), -np.inf)
    for branch, sections in zip(thalweg.branches, branches, strict=True):
        mouth = int(branch[0])
        known = level[mouth] if level[mouth] > -np.inf else outflow_level(mouth, thalweg.discharge[mouth])
        start = distance[mouth], floor[mouth], max(known, thalweg.sill[mouth])
        smooth = np.interp(distance[branch], *_profile(domain, sections, start, above, rim))
        least = 0.3 * np.maximum(smooth - floor[branch], 0.0) + 0.1 * domain.physics.shore
        level[branch] = np.maximum(smooth, thalweg.sill[branch] + least)
    surface = level[thalweg.nearest]
    depth = np.where(flood_levels(graph, bed - surface, channel) < 0, surface - bed, 0.0)
    velocity = np.zeros((len(bed), 2))
    for section in (section for sections in branches for section in sections):
        own = depth[section.cells]
        carries = conveyance(domain, section.cells, own)
        total = np.sum(carries * graph.ground[section.cells, at.AREA]) / section.length + 1e-30
        speed = np.minimum(section.discharge / total * carries / (own + 1e-30), 2 * np.sqrt(GRAVITY * own))
        velocity[section.cells] = speed[:, None] * section.heading
    return np.column_stack([depth, velocity, bed + depth])
