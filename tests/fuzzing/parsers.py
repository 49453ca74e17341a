"""Each of the project's own parsers, with sound files to start from."""

import json
import random
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

import ecohydro
from ecohydro.core.errors import InputError
from ecohydro.formats.features import read_features
from ecohydro.formats.mesh_quality import assess_mesh
from ecohydro.formats.meshes import read_mesh
from ecohydro.formats.tables import DISCHARGE, TableFile
from ecohydro.habitat.fuzzy.fis import read_fis
from ecohydro.habitat.habby import read_habby
from ecohydro.hydrology.records import read_record
from ecohydro.study.file.reading import read_study
from ecohydro.study.preparation import prepare
from ecohydro.study.shared import Shared
from ecohydro.telemac.model import build_model
from ecohydro.telemac.settings import read_settings
from fuzzing import samples
from fuzzing.mutations import mutated
from support import gauge_samples, mesh_samples, studies, telemac_models


@dataclass(frozen=True)
class Parser:
    read: Callable
    """Takes the damaged file, in the folder that `set_up` has filled."""
    samples: tuple
    set_up: Callable = lambda folder: None
    file: str = "input"

    def sample(self, index):
        content = self.samples[index % len(self.samples)]
        return content.encode() if isinstance(content, str) else content

    def case(self, seed):
        return mutated(self.sample(seed), random.Random(seed))

    def attempt(self, folder, content):
        """Whether it was accepted. Any error but a refusal is raised, and so is a numerical warning."""
        (folder / self.file).write_bytes(content)
        with warnings.catch_warnings(), suppress(InputError):
            warnings.simplefilter("error", RuntimeWarning)
            self.read(folder / self.file)
            return True
        return False


def _described(path):
    json.dumps(ecohydro.info(path), allow_nan=False)


def _mesh(path):
    _described(path)
    assess_mesh(read_mesh(path))


def _record(path):
    _described(path)
    read_record(TableFile(file=path, fill_gaps_days=2), DISCHARGE, date(2020, 3, 1), date(2020, 3, 4))


def _study(path):
    study = read_study(path.parent / "study.toml")
    prepare(study, list(study.scenarios), Shared())


def _model(path):
    build_model(read_settings(path.parent / "model.cas"))


def _telemac(keywords, *texts, file="a.txt"):
    return Parser(
        _model, texts, lambda folder: telemac_models.write_model(folder, keywords, samples.SIDE_FILES), file
    )


def _meshes(*names):
    return Parser(_mesh, tuple(mesh_samples.TEXT_MESHES[name] for name in names))


_GAUGES = {name: text for name, (text, *_) in gauge_samples.DOWNLOADS.items()}
_ZONED = {"FRICTION DATA": "YES", "FRICTION DATA FILE": "table.txt", "ZONES FILE": "zones.txt"}
PARSERS = {
    "selafin": Parser(_mesh, samples.SELAFIN),
    "2dm": Parser(_mesh, (mesh_samples.SMS, samples.BASEMENT)),
    "gmsh": _meshes("two.msh", "two-binary.msh", "four.msh", "four-binary.msh"),
    "t3s": _meshes("a.t3s"),
    "xdmf": _meshes("a.xdmf"),
    "shapes": Parser(read_features, (mesh_samples.GEOJSON, mesh_samples.I3S, *samples.POINTS)),
    "table": Parser(_record, samples.TABLES),
    "usgs": Parser(
        _record, tuple(_GAUGES[name] for name in ("rdb", "water-services", "water-data", "features"))
    ),
    "grdc-nrfa-hydroportail-bafu": Parser(
        _record, tuple(_GAUGES[n] for n in ("grdc", "nrfa", "hydroportail", "bafu"))
    ),
    "cli": _telemac({}, samples.BOUNDARIES, file="geo.cli"),
    "cas": _telemac({}, *samples.STEERING, file="model.cas"),
    "liquid-boundaries": _telemac({"LIQUID BOUNDARIES FILE": "a.txt"}, samples.SERIES),
    "stage-discharge": _telemac(
        {"STAGE-DISCHARGE CURVES": "1;0", "STAGE-DISCHARGE CURVES FILE": "a.txt"}, samples.CURVES
    ),
    "friction-table": _telemac(_ZONED, samples.SIDE_FILES["table.txt"], file="table.txt"),
    "friction-zones": _telemac(_ZONED, samples.SIDE_FILES["zones.txt"], file="zones.txt"),
    "weirs": _telemac({"NUMBER OF WEIRS": 1, "WEIRS DATA FILE": "a.txt"}, samples.WEIRS),
    "culverts": _telemac({"NUMBER OF CULVERTS": 1, "CULVERTS DATA FILE": "a.txt"}, samples.CULVERTS),
    "sections": _telemac({"SECTIONS INPUT FILE": "a.txt"}, *samples.SECTIONS),
    "source-regions": _telemac(
        {"SOURCE REGIONS DATA FILE": "a.txt", "WATER DISCHARGE OF SOURCES": 1}, samples.REGIONS
    ),
    "study": Parser(_study, (studies.STUDY, samples.STUDY), studies.write_study, "study.toml"),
    "curves": Parser(
        _study, (studies.CURVES,), lambda folder: studies.write_study(folder, samples.STUDY), "curves.csv"
    ),
    "fis": Parser(read_fis, (samples.FIS,)),
    "habby-xml": Parser(read_habby, (samples.HABBY,)),
}
