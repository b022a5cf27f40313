"""Times some calls with whichever sdlib is on the path, and prints the results as JSON. `release.py` runs it.

It uses only public names that every release has, and compiles the solver beforehand.
"""

import functools
import gc
import json
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import myokit.formats.cellml
import myokit.lib.guess  # noqa: F401  # so that no file pays for the import
import numpy as np
import scipy.optimize  # noqa: F401  # and no call for this, which the two sides would load at different times

import sdlib as sd

DIFFUSION = 0.1
BUDGET = 0.3  # seconds, within which a warm call is repeated. The quickest is kept, since noise only adds time.
TRAIN = sd.Waveform.steps([(1, 1), (1, 0)] * 50)
results: dict[str, tuple[float, float | None]] = {}


def once(name: str, job: Callable[..., object], *arguments: object, **options: object) -> None:
    """Time a call, and keep its threshold. A refusal counts as an answer."""
    began = time.perf_counter()
    try:
        strength = getattr(job(*arguments, **options), "strength", None)
    except sd.Error:
        strength = None
    results[name] = time.perf_counter() - began, strength


def warm(name: str, job: Callable[..., object], *arguments: object, **options: object) -> None:
    """The same, for a model that has been used before."""
    job(*arguments, **options)
    tries: list[tuple[float, float | None]] = []
    while sum(seconds for seconds, _ in tries) < BUDGET:
        once(name, job, *arguments, **options)
        tries.append(results[name])
    results[name] = min(tries, key=lambda result: result[0])


def built_in() -> None:
    models = sd.models
    warm("ZFK, t_s = 0.6", sd.threshold, models.zfk(), 0.6, 1e-5)
    warm("FitzHugh–Nagumo, t_s = 3", sd.threshold, models.fhn(), 3, 1e-5)
    warm("McKean, t_s = 0.6", sd.threshold, models.mckean(), 0.6)
    warm("I_Na, t_s = 3", sd.threshold, models.ina(8, 9 / 11), 3)
    warm("Beeler–Reuter, t_s = 3", sd.threshold, models.beeler_reuter(), 3, 1e-5)
    warm("Beeler–Reuter, t_s = 1", sd.threshold, models.beeler_reuter(), 1)
    for rtol in (1e-2, 1e-3, 3e-4):
        electrode = sd.Electrode.point(0.01, 0.01)
        warm(f"A nerve fibre, rtol = {rtol:g}", sd.threshold, models.hodgkin_huxley(), 0.1, rtol, electrode=electrode)
    warm("ZFK curve of 30 points", sd.strength_duration, models.zfk(), np.geomspace(0.1, 100, 30))
    once("ZFK thresholds at 50 new θ", lambda: [sd.threshold(models.zfk(x), 0.6) for x in np.linspace(0.1, 0.15, 50)])
    once("I_Na at τ = 7.7, α = 0.65", sd.threshold, models.ina(7.7, 0.65), 3)
    once("I_Na, 50 pulses", sd.threshold, models.ina(), 30, waveform=TRAIN)
    for model in (models.fhn(), models.beeler_reuter()):
        once(f"{model.name}: critical pulse with its modes", lambda m: sd.eigenmodes(sd.critical_solution(m)), model)
        once(f"{model.name}: restitution curve", sd.restitution, model)


@functools.cache
def load(path: Path) -> sd.Model:
    return sd.load_model(path, DIFFUSION, start="file")


def threshold(path: Path, milliseconds: float, waveform: sd.Waveform | None = None) -> sd.Threshold:
    model = load(path)
    unit = 1e-3 if model.units["duration"] in ("s", "second") else 1
    return sd.threshold(model, milliseconds * unit, waveform=waveform)


def cell(path: Path) -> None:
    once(f"{path.name}, from the file", threshold, path, 10)
    once(f"{path.name}, next threshold", threshold, path, 3)


def train(path: Path) -> None:
    cell(path)
    once(f"{path.name}, 50 pulses", threshold, path, 100, TRAIN)


def files(*paths: Path) -> None:
    for path in paths:
        once(path.name, threshold, path, 10)


def paced(path: Path) -> None:
    def after_ten_beats(model: sd.Model) -> sd.Threshold:
        return sd.threshold(sd.pace(model, [1000] * 10), 2)

    for potassium in (5.4, 10):
        once(f"{path.name}, Ko = {potassium}", after_ten_beats, load(path).with_parameters(Ko=potassium))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for compiled in (sd.models.fhn(), sd.models.mckean()):
        sd.threshold(compiled, 3)
    gc.freeze()  # or a collection of all that was imported falls, by chance, on one short case
    PARTS: dict[str, Callable[..., None]] = {
        "built-in": built_in,
        "cell": cell,
        "train": train,
        "files": files,
        "paced": paced,
    }
    PARTS[sys.argv[1]](*map(Path, sys.argv[2:]))
    print(json.dumps(results))
