"""A flood on the Culm.

11 km of river and flood plain on 1,130 nodes, with stretched triangles and a constant viscosity of 2 m2/s.
The flood peaks at 65.8 m3/s, and the state after 54,000 s is compared with TELEMAC's. The volume misses its
bound. The channel is only a few nodes wide, so each scheme's own friction and mixing at the banks count, and
ecohydro's water stands lower. The gap is not ecohydro's mesh error alone: the steady volume at 28.7 m3/s is
563,000 m3 on this mesh and 611,000 m3 with each triangle cut into four, against 810,000 m3 in TELEMAC's
starting state, which also holds the water of ponds.
"""

from verification import plots
from verification.bench import areas
from verification.outcome import Merit, Outcome, rms, water_balance

SLOW = True


def run(bench):
    mesh, theirs = (
        bench.mesh("rivers/culm/geo_culm.slf"),
        bench.result("rivers/culm/f2d_culm.slf").values("WATER DEPTH"),
    )
    result = bench.flow("rivers/culm/t2d_culm.cas")
    figure, (flood, depths) = plots.panels(2)
    flood.plot(result.times_s, result.boundary_discharges_m3s[1], **plots.FIRST | {"label": "inflow"})
    flood.plot(result.times_s, -result.boundary_discharges_m3s[2], **plots.OURS | {"label": "outflow"})
    plots.label(flood, "time, s", "discharge, m3/s")
    depths.plot(theirs, result.depth_m, ".", markersize=3, **plots.OURS)
    depths.axline((0, 0), slope=1, **plots.EXACT)
    plots.label(depths, "TELEMAC's depth at the end, m", "ecohydro's, m", legend=False)
    volume = areas(mesh) @ theirs
    merits = [
        Merit(
            "Volume at the end, m3",
            result.balance.volume_m3,
            volume,
            0.9 * volume,
            1.1 * volume,
            known_miss=True,
        ),
        Merit("RMS difference in depth, m", rms(result.depth_m - theirs)),
    ]
    return Outcome([*merits, water_balance(result)], figure)
