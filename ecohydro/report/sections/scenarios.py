"""What each scenario changes."""

from collections.abc import Iterator

from ecohydro.report.blocks import Block, Cell, Table
from ecohydro.report.keys import show_value
from ecohydro.study.results import StudyResult


def blocks(result: StudyResult) -> Iterator[Block]:
    baseline, *others = result.scenarios.values()
    if not others and not baseline.description:
        return
    rows: list[list[str | Cell] | str] = []
    for scenario in result.scenarios.values():
        name = f"{scenario.name} (baseline)" if scenario is baseline and others else scenario.name
        rows.append(f"{name}: {scenario.description}" if scenario.description else name)
        rows += [
            [key, "removed" if value is None else show_value(value, result)]
            for key, value in scenario.changes.items()
        ]
        if not scenario.changes:
            same = "As under “Inputs and assumptions”" if scenario is baseline else "The same as the baseline"
            rows.append([same, ""])
    yield Table("The keys of the study file in which each scenario differs.", ["Key", "Value"], rows, 2)
