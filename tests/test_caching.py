import gc
import subprocess
import sys
import weakref

import pytest

import sdlib as sd
from sdlib.compiler import equations
from sdlib.description.model import medium_of
from sdlib.survey.findings import REMEMBERED

FORK_DURING_A_SURVEY = """
import multiprocessing, sys, threading
import sdlib as sd
from sdlib.survey import survey

sd.threshold(sd.models.zfk(), 1)
inside, finish, timer = threading.Event(), threading.Event(), survey.time_the_wave

def slow(found):
    if threading.current_thread().name == "busy":
        inside.set()
        finish.wait()
    return timer(found)

survey.time_the_wave = slow
threading.Thread(target=sd.threshold, args=(sd.models.beeler_reuter(), 1), name="busy").start()
inside.wait()
fresh = sd.Model({"u": "u*(u - 0.07)*(1 - u) - v", "v": "0.004*u - 0.01*v"}, rest={"u": 0.01})
child = multiprocessing.get_context("fork").Process(target=sd.threshold, args=(fresh, 3))
child.start()
child.join(120)  # a guard against hanging
code = child.exitcode
child.kill()
finish.set()
sys.exit(code != 0)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_a_child_that_is_forked_during_a_survey_can_make_its_own():
    assert subprocess.run([sys.executable, "-c", FORK_DURING_A_SURVEY], check=False).returncode == 0


def test_a_sweep_over_distinct_models_frees_all_but_the_latest():
    engines, count = [], REMEMBERED + equations._REMEMBERED + 30
    for k in range(count):
        model = sd.Model({"u": f"u*(u - {0.1 + k / 1e4})*(1 - u)"})
        sd.threshold(model, 3, 1e-2)
        engines.append(weakref.ref(medium_of(model)._structure.rates._machine_code))
    gc.collect()
    assert sum(engine() is not None for engine in engines) <= REMEMBERED


def test_a_model_that_is_kept_outlives_the_caches():
    kept = sd.Model({"u": "u*(u - 0.1234)*(1 - u)"})
    before = sd.threshold(kept, 3).strength
    equations.structure.cache_clear()
    gc.collect()
    assert sd.threshold(kept.with_geometry(), 3).strength == sd.threshold(kept, 3).strength == before
