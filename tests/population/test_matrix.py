import pickle

import numpy as np
import pytest

from ecohydro.core.errors import ComputationError, InputError
from support.fish import LIFE_TABLES, logistic, matrix, month, project, record, said, year

STEADY = {"a": "steady", "b": "steady"}


def varying(days):
    return 0.4 + 0.3 * np.sin(year(days) * 2.0) + 0.005 * month(days)


def published(name, **keys):
    fecundity, survival, _ = LIFE_TABLES[name]
    classes = {"fry": [1, 2], "adult": [3, len(survival)]}
    return matrix(fecundity=fecundity, survival=survival, classes=classes, **keys)


def test_a_balanced_life_table_stays_in_its_stable_ages():
    found = project(matrix())
    np.testing.assert_allclose(found.numbers[0, 0], [[400, 200, 100]] * 11)
    assert found.by_stage()["adult"][0, 0] == pytest.approx([300] * 11)
    assert found.parameters_by_reach()["river"]["b_fry"] == pytest.approx(0.4)
    assert pickle.loads(pickle.dumps(found)).classes == ("1", "2", "3")
    assert not found.warnings


def test_one_year_by_hand():
    habitat = record(fry=0.5, adult=0.1, spawning=lambda days: np.where(month(days) > 10, 0.7, 0))
    stocking = [{"number": 50, "class": 2, "survival": 0.1}, {"number": 7}]
    found = project(matrix(initial=[100, 40, 10], a=0.3, b=0.2) | {"stocking": stocking}, habitat)
    expected = [60 * (1 + np.tanh(0.4)) + 7, 50 * (1 + np.tanh(0.3)) + 5, 15 * (1 + np.tanh(-0.1))]
    assert found.numbers[0, 0, 1] == pytest.approx(expected)


def test_levels_that_are_left_out_are_the_baselines_means():
    baseline = record(fry=lambda days: 0.1 * (year(days) - 2000), adult=0.6, spawning=0.2)
    found = project(matrix(b={"adult": 0.5}), record(0.9), baseline).parameters_by_reach()["river"]
    assert [found["a"], found["b_fry"], found["b_adult"]] == pytest.approx([0.2, 0.45, 0.5])


def test_a_falling_life_table_is_named():
    found = project(published("grayling"))
    assert found.totals[0, 0] == pytest.approx(700 * 0.898683 ** np.arange(11), rel=1e-5)
    assert said(found.warnings, "fall by 10.1% a year")


@pytest.mark.parametrize("name", LIFE_TABLES)
@pytest.mark.parametrize("limit", [None, {"recruits_per_m2": 5}])
def test_steady_levels_hold_every_reach_of_the_baseline(name, limit):
    found = project(published(name, limit=limit, **STEADY), {"calm": record(), "wild": record(varying, 3e4)})
    assert found.totals[0, 0] == pytest.approx(found.totals[0, 0, 0])
    assert found.totals[0, 1, -1] == pytest.approx(found.totals[0, 1, 0])
    assert found.totals[0, :, 0].sum() == pytest.approx(700)


def test_a_steady_a_has_its_closed_form():
    found = project(matrix(fecundity=[0, 2, 4], a="steady"))
    assert found.parameters["a"] == pytest.approx(0.4 + np.arctanh(0.5))
    assert found.parameters["b_fry"] == pytest.approx(0.4)


@pytest.mark.parametrize("change", [{"survival": [0.4, 0.25, 0.5]}, {"b": 0.6}])
def test_steady_levels_do_not_undo_what_a_scenario_changes(change):
    found = project(matrix(**STEADY | change), baseline_keys=matrix(**STEADY))
    assert found.numbers[0, 0, 0] == pytest.approx([400, 200, 100])
    assert found.totals[0, 0, -1] < 400


def test_a_stock_above_its_limit_cannot_be_steady():
    with pytest.raises(InputError, match="recruits_per_m2"):
        project(matrix(a="steady", limit={"recruits_per_m2": 0.01}))


def test_survival_is_capped_and_counted():
    found = project(matrix(initial=[100, 0, 0], survival=[0.9, 0.25, 0.5], b=0))
    assert found.numbers[0, 0, 1, 1] == 100
    assert said(found.warnings, "above 1 in 10 of 10 years")


def test_a_runaway_is_named_and_a_limit_stops_it():
    assert said(project(matrix(fecundity=[0, 10, 20])).warnings, "runs away")
    # Ten young for each recruit, under a limit of 4,000, settle at 4,000 (1 - 1/10) recruits.
    found = project(matrix(fecundity=[0, 10, 20], initial=[3600, 1800, 900], limit={"recruits_per_m2": 1}))
    assert found.numbers[0, 0, -1] == pytest.approx([3600, 1800, 900])
    assert not found.warnings


def test_overflow_is_a_failed_computation():
    with pytest.raises(ComputationError, match="reach river"):
        project(matrix(fecundity=[1e60, 0, 0]))


@pytest.mark.parametrize("initial", [0, [0, 0, 0]])
def test_a_stock_that_never_spawns_lives_on_stocking(initial):
    keys = matrix(initial=initial, fecundity=[0, 0, 0], survival=[0.5, 0.2, 0]) | {
        "stocking": {"number": 100}
    }
    found = project(keys)
    assert found.numbers[0, 0, -1] == pytest.approx([100, 50, 10])
    assert said(found.warnings, "only stocking")


def test_a_single_spawning_age_starts_without_cycles():
    found = project(matrix(fecundity=[0, 0, 8], survival=[0.5, 0.25, 0], initial=130))
    np.testing.assert_allclose(found.numbers[0, 0], [[80, 40, 10]] * 11)
    assert said(found.warnings, "3 lines that never mix")


def test_no_usable_area_is_named_and_stops_recruits_under_a_limit():
    found = project(matrix(limit={"recruits_per_m2": 1}), record(fry=0), record())
    assert not found.numbers[0, 0, 1:, 0].any()
    assert said(found.warnings, "no usable area for fry")


def test_splitting_a_reach_does_not_multiply_the_fish():
    keys = matrix(initial=[10, 20, 30], limit={"recruits_per_m2": 0.1}) | {"stocking": {"number": 9}}
    parts = project(keys, {"upper": record(varying, 2e3), "lower": record(varying, 8e3)})
    np.testing.assert_allclose(parts.numbers.sum(axis=1), project(keys, record(varying)).numbers[:, 0])


def test_each_reach_may_have_its_own_start():
    found = project(matrix(initial={"upper": 7, "lower": [1, 2, 3]}), {"upper": record(), "lower": record()})
    np.testing.assert_allclose(found.numbers[0, :, 0], [[4, 2, 1], [1, 2, 3]])


@pytest.mark.parametrize("keys", [logistic(), matrix(), matrix(limit={"recruits_per_m2": 1}, **STEADY)])
@pytest.mark.parametrize("own_baseline", [False, True])
def test_members_are_projected_as_if_alone(keys, own_baseline):
    baseline = None if own_baseline else record(0.3)
    together = project(keys, record(lambda days: np.stack([varying(days), 0.5 * varying(days)])), baseline)
    alone = project(keys, record(lambda days: 0.5 * varying(days)), baseline)
    np.testing.assert_allclose(together.numbers[1], alone.numbers[0])
