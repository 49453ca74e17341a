"""A .fis file in scikit-fuzzy, read without the product's reader."""

import configparser
import operator
import re
from functools import reduce

import numpy as np


def peer_system(path, points=1001):
    """A function from one array for each input to the results."""
    import skfuzzy
    from skfuzzy import control

    head, _, lines = path.read_text().partition("[Rules]")
    file = configparser.ConfigParser()
    file.read_string(head)
    variables = []
    for title in file.sections()[1:]:
        sets = [
            re.findall(r"'(\w+)',\[(.*)\]", text)[0] for key, text in file[title].items() if key[:2] == "mf"
        ]
        sets = [(kind, [float(x) for x in corners.split()]) for kind, corners in sets]
        universe = np.unique([x for _, corners in sets for x in corners])
        if title == "Output1":
            variable = control.Consequent(np.linspace(0, 1, points), title)
        else:
            variable = control.Antecedent(universe, title)
        for number, (kind, corners) in enumerate(sets, 1):
            variable[str(number)] = getattr(skfuzzy, kind)(variable.universe, corners)
        variables.append(variable)
    rules = []
    for line in lines.strip().splitlines():
        *chosen, result, _, joint = re.findall(r"-?\d+", line)
        terms = [
            ~v[n[1:]] if n[0] == "-" else v[n] for v, n in zip(variables, chosen, strict=False) if n != "0"
        ]
        rules.append(
            control.Rule(
                reduce(operator.or_ if joint == "2" else operator.and_, terms), variables[-1][result]
            )
        )
    system = control.ControlSystem(rules)

    def compute(*values):
        simulation = control.ControlSystemSimulation(system, cache=False)
        for variable, own in zip(variables, values, strict=False):
            simulation.input[variable.label] = own
        simulation.compute()
        return simulation.output["Output1"]

    return compute


def sample_cells(count, inputs):
    """Depths, speeds, grain sizes and cover that meet every set of the sample files."""
    return list(np.random.default_rng(1).random((4, count)) * [[1.0], [0.9], [120.0], [1.0]])[:inputs]
