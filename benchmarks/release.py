"""This tree against the release, which is taken from git. Each side runs in a process of its own, on one core."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from .timing import head, row, seconds, timed

RELEASE, ROOT = "790ced8", Path(__file__).parents[1]
LARGEST, USUAL = "heijman-2011.mmt", "ohara-2011.mmt"  # the release takes minutes over the first

#: Prints the seconds and the threshold of each job, after the solver has been compiled.
PROBE = """
import json, sys, time, warnings
import myokit.formats.cellml, myokit.lib.guess
import sdlib as sd

warnings.simplefilter("ignore")
sd.threshold(sd.models.fhn(), 3), sd.threshold(sd.models.mckean(), 3)
train = sd.Waveform.steps([(1, 1), (1, 0)] * 50)

def timed(job):
    start = time.perf_counter()
    strength = job().strength
    return time.perf_counter() - start, strength

def first():
    global cell, ms
    cell = sd.load_model(case, 0.1)
    ms = 1e-3 if cell.units["duration"] in ("s", "second") else 1
    return sd.threshold(cell, 10 * ms)

if (case := sys.argv[1]) == "front":
    weak, usual = sd.models.ina(7.7, 0.65), sd.models.ina()
    jobs = [lambda: sd.threshold(weak, 3), lambda: sd.threshold(usual, 30, waveform=train)]
else:
    jobs = [first, lambda: sd.threshold(cell, 3 * ms), lambda: sd.threshold(cell, 100 * ms, waveform=train)]
print(json.dumps([timed(job) for job in jobs[: int(sys.argv[2])]]))
"""


@contextmanager
def released() -> Iterator[Path]:
    """A folder with the release in it."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
        subprocess.run(["tar", "x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def run(tree: Path, *command: str) -> str:
    """A command's output, with the library of that tree."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (tree, tree / "book")))}
    return subprocess.run(command, cwd=tree, env=environment, capture_output=True, text=True, check=True).stdout


def probe(tree: Path, case: object, jobs: int) -> list[tuple[float, float]]:
    return json.loads(run(tree, sys.executable, "-c", PROBE, str(case), str(jobs)))


def compare(old: Path, case: object, names: list[str]) -> None:
    for name, before, now in zip(names, probe(old, case, len(names)), probe(ROOT, case, len(names)), strict=True):
        row(
            name,
            seconds(before[0]),
            seconds(now[0]),
            f"{abs(now[1] / before[1] - 1):.0e}",
            f"{before[0] / now[0]:.1f}×",
        )


def main(cells: list[Path]) -> None:
    """`cells` are files that the release can load. The first is also given a train of pulses."""
    head("Case", "The release", "Now", "Thresholds differ by", "Ratio")
    named = {path.name: path.resolve() for path in cells}
    with released() as old:
        for number, name in enumerate(name for name in named if name != LARGEST):
            tasks = ["from the file", "next threshold", "50 pulses"][: 2 if number else 3]
            compare(old, named[name], [f"{name}, {task}" for task in tasks])
        compare(old, "front", ["I_Na at τ = 7.7, α = 0.65", "I_Na, 50 pulses"])
    if {LARGEST, USUAL} <= named.keys():
        [(large, _)], [(usual, _)] = (probe(ROOT, named[name], 1) for name in (LARGEST, USUAL))
        print(f"\nFrom its file to a threshold, {LARGEST} takes {large / usual:.1f} times as long as {USUAL}.")


def book() -> None:
    """Both builds, with the solver compiled beforehand."""
    head("Build", "The release", "Now", "Ratio")
    command = [str(Path(sys.executable).with_name("jupyter-book")), "build", ".", "--all", "-W"]
    with released() as old:
        probe(old, "front", 0), probe(ROOT, "front", 0)
        before, now = (timed(partial(run, tree, *command))[0] for tree in (old, ROOT))
    row("make book", seconds(before), seconds(now), f"{before / now:.2f}×")
