"""A threshold for every cell file in a folder: `make cells FOLDER=...`.

Each file gets a process of its own, D = 0.1 per ms, and a stimulus of 10 ms. Strengths are per ms, whatever the
file's unit of time. The exit status is 1 if any file failed, and a refusal with a reason is no failure.
"""

import argparse
import math
import multiprocessing
import time
import warnings
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import sdlib as sd

DIFFUSION, DURATION = 0.1, 10.0
MILLISECONDS = {"s": 1e3, "second": 1e3}  # in a file's unit of time. Any other is taken for a millisecond.
LONGEST = 120  # seconds for one file
REMARK = 130  # characters: what fits on a wide terminal beside the other columns


class Row(NamedTuple):
    outcome: str
    strength: float = math.nan
    remark: str = ""


def attempt(path: Path, start: str | None) -> Row:
    """Load one file and find its threshold."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            cell = sd.load_model(path, DIFFUSION, start=start)
            unit = MILLISECONDS.get(cell.units["duration"], 1.0)
            # A threshold goes as √D, which saves loading the file again with D in its own units.
            strength = sd.threshold(cell, DURATION / unit).strength / math.sqrt(unit)
        except sd.NoThreshold as error:
            return Row("cannot fire", remark=str(error).rpartition("cannot carry a wave: ")[2])
        except sd.Error as error:
            if "by itself" in str(error):
                return Row("fires by itself", remark=str(error).partition(": ")[2])
            return Row("FAILED", remark=str(error))
    return Row("threshold", strength, " ".join(str(warning.message) for warning in caught))


def timed(path: Path, start: str | None) -> tuple[Row, float]:
    """The same in a process that is ended when its time is up."""
    began = time.perf_counter()
    with multiprocessing.Pool(1) as pool:
        try:
            row = pool.apply_async(attempt, (path, start)).get(LONGEST)
        except multiprocessing.TimeoutError:
            row = Row("FAILED", remark=f"no answer in {LONGEST} s")
        except Exception as error:  # any other is a fault in sdlib, which the table is there to show
            row = Row("FAILED", remark=repr(error))
    return row, time.perf_counter() - began


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--start", choices=["file", "rest"])
    options = parser.parse_args(arguments)
    paths = sorted(path for path in Path(options.folder).glob("*") if path.suffix.lower() in (".mmt", ".cellml"))
    if not options.folder or not paths:
        parser.error(f"there is no .mmt or .cellml file in {options.folder!r}: use make cells FOLDER=path")
    sd.threshold(sd.models.fhn(), 3)  # so that no file pays for compiling the solver
    width, counts = max(len(path.name) for path in paths), Counter[str]()
    print(f"{'file':{width}}  {'outcome':15}  threshold  seconds  remark")
    for path in paths:
        row, seconds = timed(path, options.start)
        strength = f"{row.strength:.5g}" if row.outcome == "threshold" else ""
        print(
            f"{path.name:{width}}  {row.outcome:15}  {strength:>9}  {seconds:7.1f}  {row.remark[:REMARK]}", flush=True
        )
        counts[row.outcome] += 1
    print(", ".join(f"{outcome}: {count}" for outcome, count in counts.items()))
    return int("FAILED" in counts)


if __name__ == "__main__":
    raise SystemExit(main())
