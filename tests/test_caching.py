import gc
import os
import shutil
import subprocess
import sys
import weakref
from pathlib import Path

import pytest

import sdengine
import sdlib as sd
from sdengine.compiler import equations, machine
from sdengine.survey.findings import REMEMBERED
from sdengine.typed.model import medium_of

FORK_DURING_A_SURVEY = """
import multiprocessing, sys, threading
import sdlib as sd
from sdengine.survey import survey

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


def test_the_garbage_collector_leaves_machine_code_for_the_next_compilation_to_free():
    sd.Model({"u": "-u*(1 + 0.4321*u^4)"}).rates([1])
    equations.structure.cache_clear()
    gc.collect()
    engines = list(machine._ABANDONED)
    assert engines
    assert not any(engine.closed for engine in engines)
    sd.Model({"u": "-u*(1 + 0.5432*u^4)"}).rates([1])
    assert all(engine.closed for engine in engines)


def test_a_model_compiles_where_the_processors_features_cannot_be_listed(monkeypatch):
    def unknown():
        raise RuntimeError("failed to get host cpu features.")

    monkeypatch.setattr(machine.llvm, "get_host_cpu_features", unknown)
    assert sd.Model({"u": "-0.6543*u^5"}).rates([1]) == pytest.approx([-0.6543])


def test_the_name_of_a_cached_kernel_follows_what_is_compiled_into_it(tmp_path):
    def name_after(file, old, new):
        path = tmp_path / "sdengine" / file
        text = path.read_text(encoding="utf-8")
        assert old in text
        path.write_text(text.replace(old, new, 1), encoding="utf-8")
        command = [
            sys.executable,
            "-B",
            "-c",
            "from sdengine.solver.rosenbrock import advance; print(advance.__qualname__)",
        ]
        return subprocess.check_output(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path)})

    shutil.copytree(Path(sdengine.__file__).parent, tmp_path / "sdengine", ignore=shutil.ignore_patterns("__pycache__"))
    names = [
        name_after("solver/cable.py", "\nRUNAWAY = ", "\nRUNAWAY = 2 * "),
        name_after("solver/cable.py", "\nRUNAWAY = ", "\nRUNAWAY = 3 * "),  # a constant
        name_after("compiler/program.py", "    address: int", "    spare: int\n    address: int"),  # a field of a field
        name_after("solver/elimination.py", "\n@inner", "\n\n@inner"),  # a kernel that it calls
    ]
    assert len(set(names)) == len(names)
    assert name_after("solver/cable.py", "\nRUNAWAY", "\nRUNAWAY") == names[-1]
