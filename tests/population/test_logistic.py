import numpy as np
import pytest

from support.fish import logistic, month, project, record, said, year


def test_a_change_from_the_first_day_is_felt_once():
    found = project(logistic(initial=141_900, beta=1), record(0.3, 1e6), record(0.23, 1e6))
    assert found.totals[0, 0] == pytest.approx([141_900] + [178_299] * 10, abs=0.5)
    assert found.classes == ("total",)


def test_a_step_takes_its_own_capacity_and_the_change_since_the_step_before():
    found = project(
        logistic(initial=141_900, beta=1), record(lambda days: np.where(year(days) < 2003, 0.23, 0.3), 1e6)
    )
    assert found.totals[0, 0] == pytest.approx([141_900] * 4 + [178_299] * 7, abs=0.5)


@pytest.mark.parametrize("step", ["year", "month"])
def test_growth_rate_follows_the_verhulst_curve(step):
    found = project(logistic(initial=100, growth_rate=0.6, step=step))
    years = np.linspace(0, 10, len(found.dates))
    assert found.totals[0, 0] == pytest.approx(2000 / (1 + 19 * np.exp(-0.6 * years)))
    assert said(found.notes, "Verhulst")


def test_stocked_fish_join_after_a_years_last_step_and_never_die_in_steady_habitat():
    found = project(logistic(step="month") | {"stocking": [{"number": 100, "survival": 0.2}, {"number": 5}]})
    assert found.totals[0, 0] == pytest.approx(1000 + 25 * (np.arange(121) // 12))
    assert said(found.notes, "stocked fish never die")
    assert said(found.warnings, "pile up")


def test_steps_above_capacity_are_counted():
    found = project(logistic(initial=5000), record(0.3), record(0.4))
    assert 1500 < found.totals[0, 0, -1] < 5000
    assert found.parameters["steps_above_capacity"] == 10
    assert said(found.warnings, "above capacity in 10 of 10 steps")


def test_a_month_without_habitat_ends_the_stock_and_is_named():
    habitat = record(lambda days: np.where((year(days) == 2001) & (month(days) == 8), 0, 0.4))
    found = project(logistic(step="month"), habitat)
    assert found.totals[0, 0] == pytest.approx([1000] * 20 + [0] * 101)
    assert said(found.warnings, "no usable adult area in 1 of 120 steps")


def test_reaches_share_totals_by_the_baselines_wua():
    baseline = {"lower": record(area=3e4), "upper": record(area=1e4)}
    habitat = {"upper": record(0.8, 1e4), "lower": record(area=3e4)}
    found = project(logistic() | {"stocking": {"number": 40}}, habitat, baseline)
    assert found.reaches == ("upper", "lower")
    assert found.totals[0, :, 0] == pytest.approx([250, 750])
    assert found.totals[0, 1, -1] == pytest.approx(750 + 10 * 30)
    assert said(found.notes, "upper 25.0%, lower 75.0%")


def test_tables_by_reach_are_taken_as_given():
    keys = logistic(initial={"upper": 10, "lower": 0}) | {"stocking": {"number": {"lower": 3}}}
    found = project(keys, {"upper": record(), "lower": record()})
    assert found.totals[0, :, -1] == pytest.approx([10, 30])


def test_a_mesh_of_another_extent_is_named():
    found = project(logistic(), record(0.2, 2e4), record(0.4, 1e4))
    assert said(found.warnings, "20,000 m2 here and 10,000 m2 in the baseline")
