"""Habitat through the years and through the seasons."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.figure import Figure as Drawing

from ecohydro.report import charts
from ecohydro.report.blocks import Block, Figure
from ecohydro.report.comparison import month_of, spawning_stage
from ecohydro.report.selection import Habitat, Selection, habitats, in_reach, select, stages_in
from ecohydro.report.series import Times, means_by
from ecohydro.report.wording import listed, month
from ecohydro.study.results import StudyResult

TITLE, PLACE = "Habitat over time", 40

# The finest unit that leaves a line readable, with the most points that it may then have.
_UNITS = (
    ("s", "at each step", 800),
    ("D", "as daily means", 800),
    ("M", "as monthly means", 150),
    ("Y", "as yearly means", np.inf),
)


def blocks(result: StudyResult) -> Iterator[Block]:
    for species, reach, each in habitats(result):
        shown, where = select(result, each, same=lambda one: one), in_reach(result, reach)
        stages = listed(stages_in(shown))
        times = np.unique(np.concatenate([one.flow.series.times for one in shown.items.values()]))
        unit, how = next(
            (unit, how) for unit, how, most in _UNITS if len(np.unique(_cut(times, unit))) <= most
        )
        yield Figure(
            f"Usable habitat for {species}{where}, {how}.{shown.note}",
            f"Weighted usable area against time for {stages}.",
            partial(_draw_course, shown, unit),
        )
        if len(np.unique(_cut(times, "M"))) >= 24:
            first = result.scenarios[next(iter(each))]
            stage, months = spawning_stage(first, species), first.settings.species[species].spawning_months
            shaded = " The spawning months are shaded." if months and stage in stages_in(shown) else ""
            yield Figure(
                f"Usable habitat for {species}{where} through an average year.{shaded}{shown.note}",
                f"Mean weighted usable area in each calendar month for {stages}.",
                partial(_draw_seasons, shown, stage, months),
            )


def _cut(times: Times, unit: str) -> Times:
    return times.astype(f"datetime64[{unit}]")


def _draw_course(shown: Selection[Habitat], unit: str) -> Drawing:
    stages = stages_in(shown)
    figure, grid = charts.chart_grid(stages, y_label="WUA (m²)", keys=shown.keys, columns=1, height=0.9)
    for axes, stage in zip(grid, stages, strict=True):
        for name, one in shown.items.items():
            series = one.habitat.series
            if stage in series.wua_m2:
                starts, wua = means_by(_cut(series.times, unit), series.wua_m2[stage], series.durations_s)
                marker = "." if len(starts) <= 40 else ""
                axes.plot(_cut(starts, "s"), wua, linewidth=1.1, marker=marker, ms=4, **shown.styles[name])
        axes.margins(x=0.01)
        charts.plain_ticks(axes.yaxis, 3)
        charts.date_axis(axes)
        charts.from_zero(axes)
    return figure


def _draw_seasons(shown: Selection[Habitat], spawning: str, spawning_months: tuple[int, ...]) -> Drawing:
    stages = stages_in(shown)
    figure, grid = charts.chart_grid(stages, y_label="WUA (m²)", keys=shown.keys, height=1.1)
    for axes, stage in zip(grid, stages, strict=True):
        for name, one in shown.items.items():
            series = one.habitat.series
            if stage in series.wua_m2:
                months, wua = means_by(month_of(series.times), series.wua_m2[stage], series.durations_s)
                axes.plot(months, wua, **shown.styles[name])
        for index in spawning_months if stage == spawning else ():
            axes.axvspan(index - 0.5, index + 0.5, color="#e8edf0", linewidth=0, zorder=0)
        axes.set_xticks(range(1, 13, 2), [month(index)[:3] for index in range(1, 13, 2)])
        axes.set_xlim(0.5, 12.5)
        charts.from_zero(axes)
    return figure
