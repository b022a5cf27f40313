"""The waits that a user meets: starting up, whole curves, critical pulses."""

import os
import resource
import subprocess
import sys
import tempfile
from functools import partial

import numpy as np

import sdlib as sd

from .timing import head, row, seconds, timed, warm

FIRST_THRESHOLD = "import sdlib as sd; sd.threshold(sd.models.zfk(), 0.6)"


def _pulse_with_modes(model: sd.Model) -> sd.Eigenmodes:
    return sd.eigenmodes(sd.critical_solution(model))


def main() -> None:
    head("Task", "Measured")
    with tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, "-c", FIRST_THRESHOLD]
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        for state in ("empty", "filled"):
            time = timed(lambda: subprocess.run(command, env=environment, check=True))[0]
            row(f"First ZFK threshold from a new process, numba's cache {state}", seconds(time))
    curves = [
        partial(sd.strength_duration, sd.models.zfk(), np.geomspace(0.1, 100, n), progress=False) for n in (30, 300)
    ]
    few, many = (warm(curve, 7)[0] for curve in curves)
    row("ZFK curve of 30 points, warm", seconds(few))
    row("The same with 300 points, over that", f"{many / few:.1f}×")
    row("A ZFK threshold at a new θ", seconds(timed(lambda: sd.threshold(sd.models.zfk(0.123), 0.6))[0]))
    for model in (sd.models.fhn(), sd.models.beeler_reuter()):
        row(
            f"{model.name}: critical pulse with its modes, warm",
            seconds(warm(partial(_pulse_with_modes, model), 3)[0]),
        )
        row(f"{model.name}: restitution curve", seconds(timed(partial(sd.restitution, model))[0]))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    row("Peak memory of the process for all of the warm tasks", f"{peak:.0f} MB")
