import pytest
from pydantic import ValidationError

from ecohydro.core.errors import InputError
from ecohydro.habitat.loading import load_habitat_model
from ecohydro.habitat.settings import HabitatSettings

HEAD = "species,stage,variable,value,suitability,source\n"


def rows(variable, *points, species="trout", stage="adult", source="A"):
    return "".join(f"{species},{stage},{variable},{value},{score},{source}\n" for value, score in points)


DEPTH = rows("depth_m", (0, 0), (0.5, 1), (2, 0))


@pytest.fixture
def load(tmp_path):
    def load(text, file=None, head=HEAD, **keys):
        (tmp_path / "curves.csv").write_text(head + text, encoding="utf-8")
        keys |= {"curves": {"file": "curves.csv"} | file if file else "curves.csv"}
        return load_habitat_model(HabitatSettings.model_validate(keys, context={"folder": tmp_path}))

    return load


def test_four_columns_from_a_spreadsheet_are_enough(load):
    model = load("fry;Depth (m);0;0\nfry;Depth (m);0,25;1\n", head="\ufeffStage;Variable;Value;Suitability\n")
    (curve,) = model.stages["fry"].curves
    assert (curve.variable, curve.values, curve.suitability) == ("depth_m", (0, 0.25), (0, 1))


@pytest.mark.parametrize(
    ("name", "value", "variable", "expected"),
    [
        ("depth_cm", 80, "depth_m", 0.8),
        ("velocity_ft_s", 2, "velocity_m_s", 0.6096),
        ("grain_size_m", 0.05, "grain_size_mm", 50),
    ],
)
def test_stated_units_are_converted(load, name, value, variable, expected):
    (curve,) = load(rows(name, (0, 0), (value, 1))).stages["adult"].curves
    assert (curve.variable, curve.values[-1]) == (variable, pytest.approx(expected))


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (rows("depth_m", (0, 0), (50, 1), (180, 0)), 4, "another unit"),
        (rows("depth_m", (0, 0), (5, 1), (20, 1), (30, 0)), 5, "another unit"),
        (rows("depth_m", (0, 0), (10, 1), (100, 0)), 4, "another unit"),
        (rows("depth_cm", (0, 0), (0.5, 1), (2, 0)), 4, "another unit"),
        (rows("velocity_m_s", (0, 1), (100, 0)), 3, "velocity_cm_s"),
        (rows("grain_size_mm", (0.002, 0), (0.03, 1), (0.2, 0)), 4, "grain_size_m"),
        (rows("grain_size_m", (2, 0), (30, 1), (200, 0)), 4, "grain_size_mm"),
        (rows("depth_m", (0, 0), (1, 100)), 3, "divide them by 100"),
        (rows("depth_m", (0, -0.1), (1, 1)), 2, "from 0 to 1"),
        (rows("depth_m", (0, 0), (1, 1), (1, 0)), 4, "does not rise"),
        (rows("depth_m", (-1, 0), (1, 1)), 2, "below zero"),
        (rows("depth_m", (1, 1)), 2, "only one point"),
        (rows("depth", (0, 0), (1, 1)), 2, "has no unit"),
        (DEPTH + rows("depth_cm", (300, 0), (400, 0)), 2, "both depth_m and depth_cm"),
        (DEPTH + rows("depth_m", (3, 0), (4, 1), source="B"), 2, "several sources: A; B"),
        (rows("substrate_class", (1, 0), (9, 1)), 3, "which cemagref lacks"),
        (rows("substrate_class", (2, 0), (3, 1), (2, 1)), 4, "twice"),
        (rows("cover_class", (1, 0), (1.5, 1)), 3, "whole numbers"),
    ],
)
def test_a_bad_curve_is_named_with_its_line(load, text, line, words):
    with pytest.raises(InputError) as caught:
        load(text, substrate_classes="cemagref")
    (fault,) = caught.value.faults
    assert fault.place == f"line {line}"
    assert words in str(fault)


@pytest.mark.parametrize("last", [(30.48, 0), (100, 0.2), (50, 0.4)])
def test_a_last_point_may_mean_and_beyond(load, last):
    assert (
        load(rows("depth_m", (0, 0), (1, 1), (3, 0.4), last)).stages["adult"].curves[0].values[-1] == last[0]
    )


def test_a_fish_of_deep_water_can_turn_the_unit_check_off(load):
    model = load(rows("depth_m", (2, 0), (15, 1), (60, 0)), {"check_units": False})
    assert model.stages["adult"].curves[0].values == (2, 15, 60)


def test_species_source_stages_and_variables_can_be_chosen(load):
    text = DEPTH + "".join(
        rows(variable, (0, 0), (last, 1), species="chub", stage=stage, source=source)
        for source, last in (("A", 1), ("B", 2))
        for stage in ("fry", "adult")
        for variable in ("depth_m", "velocity_m_s")
    )
    with pytest.raises(InputError, match="several species: trout, chub"):
        load(text)
    with pytest.raises(InputError, match="Name one of: chub"):
        load(text, {"species": "chubb"})
    model = load(text, {"species": "chub", "source": "B"}, stages=["fry"], variables=["depth_m"])
    (curve,) = model.stages["fry"].curves
    assert (model.species, list(model.stages), curve.values, curve.source) == ("chub", ["fry"], (0, 2), "B")


def test_no_stage_or_row_is_dropped_silently(load):
    with pytest.raises(InputError, match="stage fry"):
        load(DEPTH + rows("velocity_m_s", (0, 1), (1, 0), stage="fry"), variables=["depth_m"])
    with pytest.raises(InputError, match="line 5: The row names no source"):
        load(DEPTH + rows("depth_m", (3, 0), source=""), {"source": "A"})


def test_case_and_spacing_do_not_split_a_curve(load):
    text = rows("depth_m", (0, 0), (1, 1), stage="âge 1") + rows(
        "DEPTH_M", (2, 1), (3, 0), stage="A\u0302ge\xa01"
    )
    (curve,) = load(text).stages["âge 1"].curves
    assert curve.values == (0, 1, 2, 3)


def test_likely_slips_are_warned_of(load):
    warnings = " ".join(load(DEPTH + rows("velocity_m_s", (0, 0.5), (1, 0), stage="adults")).warnings)
    assert "adult stage has no curve for velocity_m_s" in warnings
    assert "peaks at 0.5" in warnings


def test_a_unit_beside_the_file_is_refused_and_not_ignored(load):
    with pytest.raises(ValidationError, match="depth_cm"):
        load(DEPTH, {"unit": "cm"})
