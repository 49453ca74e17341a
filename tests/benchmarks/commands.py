"""Whole commands, timed from outside with their peak memory."""

import os
import shutil
import subprocess
import sys
import time

import numpy as np

from ecohydro.formats.frames import Variable
from ecohydro.formats.meshes import read_mesh
from ecohydro.formats.selafin_writer import selafin_writer


def timed(folder, *arguments, **environment):
    """The wall time in s and the peak memory in MB of one command line."""
    began = time.perf_counter()
    with (folder / "log").open("w") as log:
        process = subprocess.Popen(
            [sys.executable, "-m", "ecohydro", *map(str, arguments)],
            cwd=folder,
            env=os.environ | environment,
            stdout=log,
            stderr=log,
        )
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError((folder / "log").read_text())
    return time.perf_counter() - began, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def again(folder, *arguments):
    """The second of two runs, when the kernels are compiled and the files in the system's cache."""
    timed(folder, *arguments)
    shutil.rmtree(folder / "out", ignore_errors=True)
    return timed(folder, *arguments)


def first_quickstart(folder, shared):
    return timed(folder, "run", "quickstart", ECOHYDRO_CACHE=str(folder / "kernels"))


def study(folder, shared, name, *options):
    return timed(folder, "run", shared / name if name.endswith(".toml") else name, *options)


def malpasset(folder, shared):
    case = shared / "data/telemac/malpasset"
    mesh = read_mesh(case / "geo_malpasset-small.slf")
    behind_dam = (4655.553 - 4701.183) * (mesh.y - 4143.407) > (4392.104 - 4143.407) * (mesh.x - 4701.183)
    bed, basin = mesh.fields["bed_m"], np.hypot(mesh.x - 4500, mesh.y - 5350) < 200
    start = {"BOTTOM": bed, "WATER DEPTH": np.maximum(100.0 * behind_dam - bed, 0) * ~basin}
    with selafin_writer(folder / "start.slf", mesh, [Variable(name, "m") for name in start]) as write:
        write(0, start)
    return timed(folder, "flow", case / "t2d_malpasset-hllc.cas", "--initial", "start.slf", "-o", "out.slf")
