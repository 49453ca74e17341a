"""Measure the yardstick and some work, and print a table."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path[:1] = [str(HERE.parent), str(HERE.parent.parent)]

from benchmarks.solvers import warm_up  # noqa: E402
from benchmarks.work import WORK  # noqa: E402


def yardstick(data):
    command = [sys.executable, "-P", str(HERE / "yardstick.py"), str(data)]
    printed = subprocess.run(
        command, env=os.environ | {"OMP_NUM_THREADS": "2"}, stdout=subprocess.PIPE, check=True
    )
    return float(printed.stdout.split()[-1])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="by default all but the long ones")
    parser.add_argument("--list", action="store_true")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(WORK):
        parser.error(f"unknown work: {', '.join(sorted(unknown))}. See --list")
    if arguments.list:
        print("\n".join(f"{name:15} {work.title}{' (long)' * work.long}" for name, work in WORK.items()))
        return
    data = Path(os.environ.get("ECOHYDRO_DATA", HERE.parents[2] / "shared")).resolve()
    warm_up(data)
    y = yardstick(data)
    print(
        f"Y = {y:.2f} s\n\n| name | work | s | Y | aim, Y | MB |\n| --- | --- | --- | --- | --- | --- |",
        flush=True,
    )
    for name in arguments.names or [name for name, work in WORK.items() if not work.long]:
        with tempfile.TemporaryDirectory() as folder:
            measured = WORK[name].measure(Path(folder), data)
        seconds, memory = measured if isinstance(measured, tuple) else (measured, None)
        cells = f"`{name}`", WORK[name].title, f"{seconds:.3g}", f"{seconds / y:.2f}", WORK[name].aim_y or ""
        print("|", " | ".join(map(str, [*cells, f"{memory:.0f}" if memory else ""])), "|", flush=True)


if __name__ == "__main__":
    main()
