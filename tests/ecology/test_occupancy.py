import math

import numpy as np
import pytest

from ecohydro.ecology.occupancy.fitting import Problem, check_problem, fit, shortage_of_colonists
from ecohydro.ecology.occupancy.flow_statistics import season_statistics
from ecohydro.study.ecology.context import Context
from ecohydro.study.ecology.occupancy import load
from ecohydro.study.shared import Shared
from support.ecology import FORK, copy_case, days, record, refusal, run, runs, settings_of, write
from tools.ecology.occupancy import write_surveys

ONE = "segment,downstream,length_m,drainage_area_km2\nonly,,1000,10\n"
NEVER, ALWAYS = "{ intercept = -50 }", "{ intercept = 50 }"


def always(chance):
    return f"{{ intercept = {math.log(chance / (1 - chance))} }}"


def study(folder, network="", segments=ONE, generation=3, more="", tables=(), **keys):
    keys = {
        "species": '"species.csv"',
        "initial": ALWAYS,
        "extinction": NEVER,
        "colonisation": NEVER,
        "runs": 4,
    } | keys
    lines = "".join(f"{key} = {value}\n" for key, value in keys.items() if value)
    text = f'[network]\nsegments = "segments.csv"\n{network}\n[occupancy]\n{lines}{more}'
    return write(
        folder,
        text,
        segments=segments,
        **{"species": f"species,generation_years\ndace,{generation}\n", **dict(tables)},
    )


def inputs_of(folder):
    settings = next(iter(settings_of(folder).values()))
    return load(Context(settings, settings, Shared()))


def problem_of(folder):
    inputs = inputs_of(folder)
    return Problem(
        inputs.settings, inputs.landscape, inputs.surveys, np.ones(len(inputs.surveys.dates), dtype=bool)
    )


@pytest.mark.parametrize(
    ("network", "dispersal", "c"), [("", '"open"', 0.15), ('impoundments = ["only"]', '"mainland-island"', 0)]
)
def test_one_segment_follows_the_exact_two_state_chain(tmp_path, network, dispersal, c):
    e, count = 0.1, 100_000
    folder = study(
        tmp_path,
        network,
        dispersal=dispersal,
        initial=always(0.9),
        extinction=always(e),
        colonisation=always(0.15),
        runs=count,
    )
    present = run(folder).populations["dace"]["occupancy"].totals[:, 0]
    steady, kept = c / (c + e), (1 - c - e) ** 2
    exact = steady + (0.9 - steady) * kept ** np.arange(11)
    assert np.abs(present.mean(axis=0) - exact).max() < 4 * 0.5 / np.sqrt(count)
    again = present[:, 1:][present[:, :-1] == 1].mean()
    assert again == pytest.approx(steady + (1 - steady) * kept, abs=0.003)


@pytest.mark.parametrize(("generation", "years"), [(1, 1), (3, 3), (3.2, 4)])
def test_a_species_that_never_recruits_lasts_one_generation(tmp_path, generation, years):
    found = run(study(tmp_path, generation=generation, reproduction=NEVER))
    assert found.detail.richness[:, 0].tolist() == [1] * years + [0] * (11 - years)


def test_young_in_either_season_restart_the_generation(tmp_path):
    flows = np.ones(len(days()))
    flows[
        np.isin(days(), days("2002-04-01", "2002-04-20")) | np.isin(days(), days("2005-08-01", "2005-08-20"))
    ] = 100
    after_floods = "{ intercept = -100, high_flow = 50 }"
    folder = study(
        tmp_path,
        'gauge = "q.csv"\ngauge_area_km2 = 10',
        reproduction=after_floods,
        tables={"q": record(flows)},
    )
    assert run(folder).detail.richness[:, 0].tolist() == [1] * 8 + [0] * 3  # none in 2006, 2007 and 2008


def test_recruitment_fails_as_often_as_runs_of_barren_years(tmp_path):
    found = run(study(tmp_path, generation=2, reproduction=always(0.3), runs=100_000))
    barren = 0.7**2
    chain = np.array([[1 - barren, barren], [1 - barren, 0]])
    exact = [np.linalg.matrix_power(chain, year)[0].sum() for year in range(11)]
    assert found.detail.richness[:, 0] == pytest.approx(exact, abs=0.006)


@pytest.mark.parametrize(
    ("start", "network", "keys", "settled"),
    [
        ("mouth", "", {}, [1, 1, 1, 1, 1]),
        ("right", "", {}, [0, 0, 1, 0, 0]),
        ("mouth", 'barriers = ["left-b"]', {}, [1, 1, 1, 1, 0]),
        ("mouth", 'impoundments = ["left"]\nisolation_segments = 0', {}, [1, 0, 1, 1, 1]),
        ("left-a", 'falls = ["right", "left"]', {}, [1, 1, 0, 1, 1]),
        ("right", "", {"dispersal": '"nearby"', "dispersal_m": 2000}, [1, 1, 1, 0, 0]),
        ("left-b", "", {"dispersal": '"nearby"', "dispersal_m": 1400}, [0, 1, 0, 0, 1]),
        ("right", 'impoundments = ["left"]', {"dispersal": '"nearby"'}, [1, 0, 1, 0, 0]),
    ],
)
def test_where_colonists_get_in_one_year(tmp_path, start, network, keys, settled):
    names = [row.split(",")[0] for row in FORK.split()[1:]]
    table = "segment,species,probability\n" + "".join(f"{name},dace,{int(name == start)}\n" for name in names)
    folder = study(
        tmp_path,
        network,
        FORK,
        tables={"p": table},
        initial=None,
        initial_probabilities='"p.csv"',
        colonisation=ALWAYS,
        **keys,
    )
    assert run(folder).detail.richness[1].tolist() == settled


def test_flow_statistics_by_hand():
    flows = np.concatenate([np.full(10, 2.0), np.arange(3.0, 18)])
    assert season_statistics(flows[None])[:, 0] == pytest.approx([5, flows.std(ddof=1), 12.5, 2, 0])


def test_flows_are_measured_against_the_baselines_so_that_a_steady_loss_is_felt(tmp_path):
    more = """[scenarios.natural]
[scenarios.drier]
network.gauge.scale = 0.5
[scenarios.pumped]
network.withdrawals.town = { segment = "left", max_share = 0.25 }
"""
    extinction = "{ intercept = 0, low_flow = -2 }"
    found = runs(
        study(tmp_path, "gauge = 4\ngauge_area_km2 = 40", FORK, more=more, extinction=extinction, runs=300)
    )
    low = {name: own.detail.inputs.landscape.variables["low_flow"][0, 0, 0] for name, own in found.items()}
    assert np.array(list(low.values())) == pytest.approx(
        np.array([[1] * 5, [0.5] * 5, [0.875, 0.75, 1, 1, 1]])
    )
    natural, drier, pumped = found.values()
    assert (pumped.detail.richness[:, 2:] == natural.detail.richness[:, 2:]).all()
    assert (drier.outcomes["richness"] <= natural.outcomes["richness"]).all()
    assert drier.outcomes["richness"].mean() < 0.6 * natural.outcomes["richness"].mean()


def test_a_run_depends_on_its_index_and_not_on_its_company(tmp_path):
    folder = study(tmp_path, segments=FORK, extinction=always(0.3), colonisation=always(0.4), runs=200)
    together = run(folder).outcomes["richness"]
    assert run(folder, np.array([150, 2])).outcomes["richness"].tolist() == together[[150, 2]].tolist()
    assert not np.array_equal(run(folder, seed=1).outcomes["richness"], together)


def test_the_likelihood_of_one_history_by_hand(tmp_path):
    surveys = "date,segment,species,detected\n2001-05-01,only,dace,1\n"
    surveys += "2001-05-02,only,dace,0\n2001-08-01,only,dace,0\n"
    chances = {
        "initial": always(0.6),
        "extinction": always(0.2),
        "colonisation": always(0.3),
        "detection": always(0.7),
    }
    problem = problem_of(
        study(tmp_path, tables={"seen": surveys}, surveys='"seen.csv"', dispersal='"open"', **chances)
    )
    exact = (0.6 * 0.8 + 0.4 * 0.3) * 0.7 * 0.3 * (0.2 + 0.8 * 0.3)
    assert problem.evaluated(problem.start)[0].logs == pytest.approx([math.log(exact)])


def test_the_slopes_are_those_of_the_likelihood(tmp_path):
    problem = problem_of(copy_case("stream-occupancy", tmp_path, ('fixed = ["initial"]', "")))
    at, steps = problem.start + 0.1, 1e-5 * np.eye(len(problem.names))
    numeric = [
        (problem.evaluated(at + h)[0].logs.sum() - problem.evaluated(at - h)[0].logs.sum()) / 2e-5
        for h in steps
    ]
    assert problem.evaluated(at)[1] == pytest.approx(numeric, abs=1e-4)


def test_fitting_recovers_known_coefficients_from_a_wrong_start(tmp_path):
    folder = copy_case("stream-occupancy", tmp_path, ('fixed = ["initial"]', ""))
    write_surveys(folder, sites=60, years=20, seed=11)
    problem = problem_of(folder)
    truth, wrong = problem.start, problem.coefficients(0 * problem.start)
    problem = Problem(
        problem.settings.model_copy(update=wrong),
        problem.landscape,
        problem.surveys,
        np.ones(len(problem.slot), dtype=bool),
    )
    check_problem(problem)
    found = fit(problem)
    assert (np.abs(found.values - truth) < 3.5 * found.errors).all()
    assert found.errors.max() < 0.25
    assert found.predicted.mean() == pytest.approx(problem.surveys.detected.mean(), abs=0.01)
    assert shortage_of_colonists(problem, found.values, 0) < 0.01


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"extinction": "{ low_flow = 1 }"}, "occupancy.extinction: The coefficient intercept is missing"),
        ({"colonisation": None}, "occupancy.colonisation: This is missing"),
        (
            {"extinction": '{ intercept = 0, summer = 1, "summer*size" = 1 }'},
            "The coefficient size is missing",
        ),
        ({"extinction": "{ intercept = 0, lowflow = 1 }"}, "There is no variable lowflow. Write low_flow"),
        ({"extinction": "{ intercept = 0, low_flow = 1 }"}, "low_flow needs daily flows"),
        ({"extinction": "{ intercept = 0, confined = 1 }"}, "The segments have no confined"),
        (
            {
                "extinction": "{ intercept = 0, size = 1 }",
                "tables": {"species": "species,generation_years,size\ndace,2,\nchub,2,1"},
            },
            "line 2: Species dace has no size",
        ),
        (
            {
                "initial": None,
                "initial_probabilities": '"p.csv"',
                "segments": FORK,
                "tables": {"p": "segment,species,probability\nleft,dace,1"},
            },
            "Species dace has no probability in segment mouth, right, left-a, left-b",
        ),
        (
            {
                "detection": ALWAYS,
                "surveys": '"s.csv"',
                "tables": {"s": "date,segment,species,detected\n1999-05-01,only,dace,1"},
            },
            "line 2: The survey lies outside the study's period",
        ),
        ({"summer_months": [6, 7]}, "The seasons overlap"),
    ],
)
def test_bad_input(tmp_path, keys, message):
    assert message in refusal(study(tmp_path, **keys))
