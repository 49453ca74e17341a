"""Every file, value and assumption behind the figures, with its source."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from ecohydro.report.blocks import Block, Bullets, Cell, Heading, Paragraph, Table
from ecohydro.report.comparison import species_of
from ecohydro.report.keys import Key, keys_of, show_value
from ecohydro.report.selection import flows_in
from ecohydro.report.wording import listed, quantity, quoted, typeset
from ecohydro.study.results import InputFile, StudyResult
from ecohydro.study.settings import Source

_FLOW = (
    "Flow follows the depth-averaged shallow-water equations, solved to a steady state by second-order "
    "finite volumes. It is solved for a ladder of discharges, and each step of the record is interpolated "
    "between them. Pools that are cut off from the river do not count as habitat."
)


def blocks(result: StudyResult) -> Iterator[Block]:
    yield Heading("Flow")
    yield Bullets([Paragraph(_FLOW), *_meshes(result)])
    for species in species_of(result):
        yield Heading(f"Habitat and numbers of {species}")
        yield Bullets(list(_notes(result, species)))
    yield Heading("Files and values")
    yield Table(
        "The files that were read, each with the start of its SHA-256 checksum.",
        ["File", "Source", "Checksum"],
        [_file(file) for file in result.inputs],
        text_columns=2,
    )
    files = {file.name for file in result.inputs}
    if rows := [(key, _source(source)) for key, source in result.sources.items() if key not in files]:
        yield Table("Where values come from, as the study file states.", ["Key", "Source"], rows, 2)
    yield _values(result)


def _meshes(result: StudyResult) -> Iterator[Paragraph]:
    for name, reach in result.baseline.reaches.items():
        mesh, solved = (
            reach.flow.mesh,
            [flow.state_discharges_m3s for flow in flows_in(result, name).values()],
        )
        low, high = (quantity(value, "m³/s") for value in (min(map(min, solved)), max(map(max, solved))))
        area = quantity(reach.flow.series.states[0].area.sum(), "m²")
        yield Paragraph(
            f"Reach {quoted(name)} has {len(mesh.x):,} nodes and {len(mesh.triangles):,} triangles over "
            f"{area}. It was solved {f'at {low}' if low == high else f'from {low} to {high}'}."
        )


def _notes(result: StudyResult, species: str) -> Iterator[Paragraph]:
    """Each statement once, led by its scenarios unless it holds for all."""
    holds: dict[str, dict[str, None]] = {}
    for name, _, kind, _, habitat in result.habitats():
        for note in habitat.model.notes if kind == species else ():
            holds.setdefault(note, {})[name] = None
    for name, scenario in result.scenarios.items():
        for projection in scenario.populations.get(species, {}).values():
            for note in projection.notes:
                holds.setdefault(note, {})[name] = None
    for note, names in sorted(holds.items(), key=lambda item: len(item[1]) < len(result.scenarios)):
        lead = "" if len(names) == len(result.scenarios) else f"{listed(names, most=5)}:"
        yield Paragraph(typeset(note), lead)


def _file(file: InputFile) -> list[str | Cell]:
    if not file.keys:
        return [Cell(file.name, "the study file"), "", file.sha256[:12]]
    return [Cell(file.name, listed(file.keys, 3)), _source(file.source), file.sha256[:12]]


def _source(source: Source | None) -> Cell:
    return Cell(source.kind, source.note) if source else Cell("not stated")


def _values(result: StudyResult) -> Table:
    groups: dict[str, list[list[str | Cell]]] = {}
    for key in keys_of(result.baseline.settings):
        if key.path[0] == "maps":  # which files to write changes no figure
            continue
        depth = 2 if len(key.path) > 2 else 0
        name = Cell(".".join(key.path[depth:]), typeset(key.meaning))
        row: list[str | Cell] = [name, show_value(key.value, result), _origin(key, result)]
        groups.setdefault(".".join(key.path[:depth]) or "period", []).append(row)
    rows = [row for title, own in groups.items() for row in (title, *own)]
    whose = " of the baseline" if len(result.scenarios) > 1 else ""
    return Table(f"Every value{whose}, defaults included.", ["Key", "Value", "Source"], rows, text_columns=3)


def _origin(key: Key, result: StudyResult) -> str:
    if not key.given:
        return "default"
    if isinstance(key.value, Path):
        name = show_value(key.value, result)
        if source := next((file.source for file in result.inputs if file.name == name), None):
            return source.kind
    return _nearest(key.path, result.sources) or "study file"


def _nearest(path: tuple[str, ...], sources: Mapping[str, Source]) -> str | None:
    """The kind of source that is stated for a key, or else for the closest table above it."""
    stated = (sources.get(".".join(path[:length])) for length in range(len(path), 0, -1))
    return next((source.kind for source in stated if source), None)
