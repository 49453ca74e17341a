"""Studies of the tiny channel with the real solvers, and without the report."""

import json

import ecohydro
from support.studies import REACH, write_study

FISH = """
[species.trout]
curves = "curves.csv"
"""
GRADED = "substrate = { sizes_mm = [2, 5, 12], fractions = [0.3, 0.4, 0.3] }"
ACROSS = "[[{0}, -1], [{0}, 13]]"


def study(folder, more="", *, end="2001-01-04", discharge="2", edits=None):
    """`more` follows the reach's tables. The bed is a fine gravel."""
    changes = {
        "end = 2002-12-31": f"end = {end}",
        '"flows.csv"': discharge,
        "substrate = { d50_mm = 30 }": GRADED,
    }
    return write_study(folder, REACH + more, changes | (edits or {}))


def run(folder, more="", **options):
    return ecohydro.run(study(folder, more, **options), folder / "out")


def flow_of(result, scenario=None):
    return (result.scenarios[scenario] if scenario else result.baseline).reaches["main"].flow


def summary_of(result):
    return json.loads((result.folder / "summary.json").read_text())["scenarios"]
