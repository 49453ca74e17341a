"""Moving beds with exact solutions."""

from dataclasses import replace

import numpy as np

from ecohydro_solvers.flow.problem import GRAVITY, Discharge, FlowProblem, FlowState, Series, Stage
from ecohydro_solvers.sediment import coupled, laws
from ecohydro_solvers.sediment.problem import Feed, Layer, SedimentProblem, Suspension, Transport
from support.flumes import ends, flume_cells, uniform_flow

ONE = np.ones(1)


def exner(resolution, second_order=True):
    """x, and the computed and exact change of the bed, with `resolution` cells along a flume.

    Without friction and with a load of A u^3, a steady flow whose load grows linearly downstream lowers its
    whole bed at one rate, and stays as it is (Berthon et al. 2012).
    """
    length, unit, grass, size, porosity, duration = 10.0, 1.0, 1e-4, 1e-3, 0.4, 1000.0
    cells = flume_cells(length, 2 * length / resolution, resolution + 1, 3)
    inlet, outlet = ends(cells)
    at_inlet, growth = 0.2 * grass, 0.08 * grass
    speed = np.cbrt((at_inlet + growth * cells.x) / grass)
    bed, fall = -unit / speed - speed**2 / (2 * GRAVITY), growth * duration / (1 - porosity)
    width, level = np.ptp(cells.y), float((bed + unit / speed)[outlet[0]])
    flow = FlowProblem(cells, bed, boundaries=(Discharge(inlet, unit * width), Stage(outlet, level)))
    scale = np.sqrt(1.65 * GRAVITY * size**3)
    transport = Transport(
        lambda c: grass * c.speed**3 / scale, slope="none", deviation="none", second_order=second_order
    )
    problem = SedimentProblem(
        cells,
        size * ONE,
        (Layer(1.0, ONE),),
        transport,
        feeds=(Feed(inlet, at_inlet * width),),
        porosity=porosity,
    )
    factor = 20.0
    times = np.array([0.0, duration / factor])
    falling = replace(
        flow, boundaries=(flow.boundaries[0], Stage(outlet, Series(times, level - np.array([0, fall]))))
    )
    start = FlowState(unit / speed, speed, 0 * speed)
    *_, last = coupled.march(problem, falling, start, times, morphological_factor=factor)
    return cells.x, last.bed.bed - bed, np.full(len(cells), -fall)


def suspension(resolution, reference="zyserman-fredsoe"):
    """x, and the computed and exact concentration, where clear water meets a bed of sand in uniform flow.

    It nears its equilibrium as 1 - exp(-x / L), where L is the unit discharge over the rate of settling.
    """
    size, slope, unit, manning = 1.5e-4, 4e-4, 1.0, 0.02
    depth = (unit * manning / slope**0.5) ** 0.6
    shear_velocity, settling = np.sqrt(GRAVITY * depth * slope), laws.settling_velocity(size)
    shields, dimensionless = depth * slope / (1.65 * size), laws.dimensionless_size(size)
    critical = laws.critical_shields(dimensionless)
    if reference == "van-rijn":
        height = max(0.5 * 11.036 * depth * np.exp(-0.4 * unit / depth / shear_velocity), 0.01 * depth)
        near_bed = laws.van_rijn_concentration(shields, critical, size, dimensionless, height)
    else:
        height, near_bed = 2 * size, laws.zyserman_fredsoe(shields, critical)
    ratio = laws.near_bed_ratio(settling / (0.4 * shear_velocity), height / depth)
    adaptation = float(unit / (settling * ratio))
    length = 4 * adaptation
    cells = flume_cells(length, 2 * length / resolution, resolution + 1, 3)
    flow, water = uniform_flow(cells, unit * np.ptp(cells.y), slope, manning)
    transport = Transport(None, skin_friction=None)
    problem = SedimentProblem(
        cells, size * ONE, (Layer(1.0, ONE),), transport, Suspension(reference, mixing=0.0)
    )
    times = [0.0, 3 * length * depth / unit]
    *_, last = coupled.march(problem, flow, water, times, morphological_factor=1e-3)
    return cells.x, last.concentration[:, 0], near_bed / ratio * -np.expm1(-cells.x / adaptation)
