"""This tree against the release, which is taken from git. Each side runs `probe.py` in a process of its own."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from .everyday import FIRST_THRESHOLD
from .timing import head, row, seconds, timed

RELEASE = "46c7e22"
ROOT = Path(__file__).parents[1]
PROBE = str(Path(__file__).with_name("probe.py"))
ROUNDS = 3  # of the short cases, whose single times vary by a factor of up to two
PACED = "tentusscher-2004.mmt"
#: These have rows of their own on the performance page. The first gets a train of pulses.
ON_THE_PAGE = (
    "courtemanche-1998.mmt",
    "nygren-1998.mmt",
    "wang_sobie_2008.cellml",
    "shannon-2004.mmt",
    "grandi-2011.mmt",
    "ohara-2011.mmt",
    "tomek-2020.mmt",
)

#: By the name of a case: its seconds, and its threshold if it has one.
Timings = dict[str, tuple[float, float | None]]


@contextmanager
def released() -> Iterator[Path]:
    """A folder with the release in it."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
        subprocess.run(["tar", "x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def run(tree: Path, *command: str, **variables: str) -> str:
    """A command's output, with the library of that tree."""
    path = os.pathsep.join(map(str, (tree, tree / "book")))
    environment = os.environ | {"PYTHONPATH": path, "TQDM_DISABLE": "1", **variables}
    return subprocess.run(command, cwd=tree, env=environment, capture_output=True, text=True, check=True).stdout


def probe(tree: Path, *arguments: object) -> Timings:
    return json.loads(run(tree, sys.executable, PROBE, *map(str, arguments)))


def _quickest(runs: Sequence[Timings]) -> Timings:
    return {name: min((timings[name] for timings in runs), key=lambda timing: timing[0]) for name in runs[0]}


def compare(old: Path, *arguments: object, rounds: int = 1) -> tuple[Timings, Timings]:
    """Print a row for each case of a probe. The two sides take turns, and each keeps its quickest round."""
    turns = [(probe(old, *arguments), probe(ROOT, *arguments)) for _ in range(rounds)]
    before, now = map(_quickest, zip(*turns, strict=True))
    for name, (time, strength) in now.items():
        old_time, old_strength = before[name]
        difference = f"{abs(strength / old_strength - 1):.0e}" if strength and old_strength else ""
        row(name, seconds(old_time), seconds(time), difference, f"{old_time / time:.2f}×")
    return before, now


def _begin(title: str) -> None:
    head(title, "The release", "Now", "Thresholds differ by", "Ratio")


def _everything_else(old: Path, cells: dict[str, Path]) -> None:
    _begin("On the performance page")
    pairs = [compare(old, "built-in", rounds=ROUNDS)]
    for name in ON_THE_PAGE:
        if name in cells:
            pairs.append(compare(old, "train" if name == ON_THE_PAGE[0] else "cell", cells[name], rounds=ROUNDS))
    ratios = [before[name][0] / now[name][0] for before, now in pairs for name in now]
    mean = statistics.geometric_mean(ratios)
    print(f"\nThe geometric mean of the ratios is {mean:.2f}, and the least is {min(ratios):.2f}.")


def _after_installing(old: Path) -> None:
    def first_threshold(tree: Path) -> float:
        with tempfile.TemporaryDirectory() as cache:
            return timed(partial(run, tree, sys.executable, "-c", FIRST_THRESHOLD, NUMBA_CACHE_DIR=cache))[0]

    head("With numba's cache empty", "The release", "Now", "Ratio")
    turns = [(first_threshold(old), first_threshold(ROOT)) for _ in range(ROUNDS)]
    before, now = map(min, zip(*turns, strict=True))
    row("First ZFK threshold from a new process", seconds(before), seconds(now), f"{before / now:.2f}×")


def _from_their_files(old: Path, cells: dict[str, Path]) -> None:
    _begin('With start="file"')
    before, now = (sum(time for time, _ in side.values()) for side in compare(old, "files", *cells.values()))
    row("All", seconds(before), seconds(now), "", f"{before / now:.2f}×")


def _paced(old: Path, path: Path) -> None:
    _begin("Ten beats, then a threshold")
    for side, timings in zip(("The release", "Now"), compare(old, "paced", path), strict=True):
        (normal, _), (raised, _) = timings.values()
        print(f"\n{side}: raised potassium takes {raised / normal:.1f} times as long.", end="")
    print()


def main(folder: Path | None) -> None:
    """The folder holds published cell files."""
    paths = sorted(folder.resolve().iterdir()) if folder else []
    cells = {path.name: path for path in paths if path.suffix in (".mmt", ".cellml")}
    with released() as old:
        _everything_else(old, cells)
        _after_installing(old)
        if cells:
            _from_their_files(old, cells)
        if PACED in cells:
            _paced(old, cells[PACED])


def book() -> None:
    """Both builds, with the solver compiled beforehand."""
    head("Build", "The release", "Now", "Ratio")
    command = [str(Path(sys.executable).with_name("jupyter-book")), "build", ".", "--all", "-W"]
    with released() as old:
        for tree in (old, ROOT):
            probe(tree, "files")
        before, now = (timed(partial(run, tree, *command))[0] for tree in (old, ROOT))
    row("make book", seconds(before), seconds(now), f"{before / now:.2f}×")
