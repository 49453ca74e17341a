"""The look that all the pictures share."""

import io

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter
from PIL import Image

OURS = {"color": "#0072b2", "label": "ecohydro", "linewidth": 1.6}
PEER = {"color": "#e69f00", "label": "TELEMAC", "linewidth": 1.3}
EXACT = {"color": "black", "label": "exact", "linewidth": 0.9, "linestyle": "--", "zorder": 3}
MEASURED = {"color": "black", "label": "measured", "linestyle": "", "marker": "o", "markersize": 4}
FIRST = {"color": "0.6", "label": "at the start", "linewidth": 1.0}

STYLE = {"font.size": 9, "axes.titlesize": 9, "axes.spines.top": False, "axes.spines.right": False}


def panels(count, height=2.7):
    """A figure, and its panels side by side."""
    figure = Figure(figsize=(9, height), layout="constrained")
    return figure, figure.subplots(1, count)


def label(axes, x, y, title="", legend=True):
    axes.set(xlabel=x, ylabel=y, title=title)
    if legend:
        axes.legend(frameon=False)


def convergence(axes, spacings, errors, x, y, slope=2):
    """Errors by name against a spacing, beside a line of the expected order."""
    for name, values in errors.items():
        axes.loglog(spacings, values, marker="o", label=name)
    top = max(values[0] for values in errors.values())
    axes.loglog(
        spacings,
        1.5 * top * (np.array(spacings) / spacings[0]) ** slope,
        **EXACT | {"label": f"order {slope}"},
    )
    axes.set_xticks(spacings, [f"{spacing:.3g}" for spacing in spacings])
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_minor_formatter(NullFormatter())
    label(axes, x, y)


def plan(axes, mesh, values, title, *, shown=None, limit=None, signed=False):
    """A map at true aspect. Triangles with no node in `shown` are grey."""
    limit = limit or float(np.abs(values).max())
    triangles = mesh.triangles if shown is None else mesh.triangles[shown[mesh.triangles].any(axis=1)]
    x, y = mesh.x - mesh.x.min(), mesh.y - mesh.y.min()
    axes.tripcolor(x, y, mesh.triangles, np.ones(len(x)), cmap="gray", vmin=0, vmax=1.14)
    colours = {"cmap": "RdBu_r", "vmin": -limit} if signed else {"cmap": "viridis", "vmin": 0}
    drawn = axes.tripcolor(x, y, triangles, values, shading="gouraud", vmax=limit, **colours)
    axes.set(aspect="equal", title=title, xlabel="m")
    axes.figure.colorbar(drawn, cax=axes.inset_axes([1.03, 0, 0.03, 1]))


def styled():
    """A context in which to make and save figures."""
    return rc_context(STYLE)


def png(figure):
    """A small picture, in few colours."""
    whole, small = io.BytesIO(), io.BytesIO()
    figure.savefig(whole, dpi=90, format="png")
    Image.open(whole).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(
        small, "png", optimize=True
    )
    return small.getvalue()
