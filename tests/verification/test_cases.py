"""Every verification case keeps its bounds, and the page shows what the cases give."""

import os
import re
from pathlib import Path

import pytest

from verification import page
from verification.outcome import Merit

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize("name", page.NAMES)
def test_a_case_keeps_its_bounds(name, request, tmp_path):
    case = page.case(name)
    if getattr(case, "SLOW", False) and not os.environ.get("ECOHYDRO_SLOW"):
        pytest.skip("takes minutes: set ECOHYDRO_SLOW=1")
    data = None if getattr(case, "GENERATED", False) else request.getfixturevalue("shared").resolve() / "data"
    merits = page.run_case(name, data, tmp_path)
    assert merits
    assert all(merit.holds != merit.known_miss for merit in merits), page.table(merits)
    if missed := [merit.name for merit in merits if merit.known_miss]:
        pytest.xfail("; ".join(missed))


def test_a_miss_is_shown_as_one():
    assert "missed" not in page.table([Merit("Error", 2.0, most=2.0), Merit("Order", 2.0, least=1.8)])
    for merit in (
        Merit("Error", 2.1, most=2.0),
        Merit("Order", 1.0, least=1.8),
        Merit("Error", float("nan")),
    ):
        assert "missed" in page.table([merit])


def test_the_page_has_every_case_and_keeps_those_that_are_not_run_again(tmp_path):
    published = (DOCS / "verification.md").read_text(encoding="utf-8")
    (tmp_path / "verification.md").write_text(published, encoding="utf-8")
    assert page.write_page(tmp_path, tmp_path / "empty").read_text(encoding="utf-8") == published
    pictures = {f"images/verification/{path.name}" for path in (DOCS / "images" / "verification").iterdir()}
    assert pictures == set(re.findall(r"images/[^)]+", published))
    assert {path.stem for path in (Path(__file__).parent / "cases").glob("[a-z]*.py")} == set(page.NAMES)
