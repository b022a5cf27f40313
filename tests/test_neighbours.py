"""sdlib does no harm to the program around it, and that program does none to sdlib's results."""

import inspect
import os
import re
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib.pyplot as plt
import mpmath
import numba
import numpy as np
import pytest
import scipy
import sympy as sp

import sdlib as sd
from tests import tour

ROOT = Path(__file__).parent.parent

#: The libraries that sdlib uses are loaded first, since some add filters of their own.
A_STRICT_PROGRAM = """
import decimal, gc, locale, logging, multiprocessing, os, random, signal, sys, threading, traceback, warnings
import matplotlib, mpmath, numba, numpy as np, scipy.sparse, scipy.special, sympy
from numba.core import event
from sympy.core.parameters import global_parameters
from sympy.core.random import rng

def state():
    return {
        "filters": list(warnings.filters),
        "showing of warnings": (warnings.showwarning, warnings._showwarnmsg_impl),
        "numba's listeners": {kind: list(found) for kind, found in event._registered.items() if found},
        "numba's settings": {name: value for name, value in vars(numba.config).items() if name.isupper()},
        "numba's threads": numba.np.ufunc.parallel._is_initialized,
        "numpy": (np.geterr(), np.get_printoptions(), scipy.special.geterr()),
        "random": (random.getstate(), np.random.get_state()[1].tolist(), np.random.get_state()[2], rng.getstate()),
        "sympy": (dict(vars(global_parameters)), dict(sympy.printing.printer.Printer._global_settings)),
        "precision": (mpmath.mp.prec, decimal.getcontext().prec),
        "matplotlib": dict(matplotlib.rcParams),
        "system": (dict(os.environ), os.getcwd(), locale.setlocale(locale.LC_ALL), signal.getsignal(signal.SIGINT)),
        "Python": (sys.getrecursionlimit(), gc.isenabled(), sys.stdout, sys.stderr, sys.excepthook),
        "logging": (logging.root.level, list(logging.root.handlers)),
        "start method": multiprocessing.get_start_method(allow_none=True),
        "daemons": [thread for thread in threading.enumerate() if thread.daemon],
    }

def require_unchanged(when):
    changed = [name for name, value in state().items() if value != before[name]]
    assert not changed, f"{changed} changed {when}"

matplotlib.use("agg")
np.seterr(all="raise")
warnings.simplefilter("error")
for category in (DeprecationWarning, PendingDeprecationWarning):  # of one library by another
    warnings.filterwarnings("ignore", category=category, module="(?!sdlib|sdengine)")
before = state()
from tests import tour
require_unchanged("on import")

swap, swaps = warnings.catch_warnings.__enter__, []
def noting(self):
    modules = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(None)]
    is_ours = any(module.startswith(("sdlib.", "sdengine.")) for module in modules)
    if is_ours and not numba.core.compiler_lock.global_compiler_lock.is_locked():
        swaps.append(sys._getframe(1).f_code.co_filename)
    return swap(self)
warnings.catch_warnings.__enter__ = noting

for stop in tour.STOPS:
    stop(0)
    require_unchanged(f"in {stop.__name__}")
assert not swaps, f"The filters were swapped, and another thread could have been doing so too: {swaps}"
"""

#: A kernel that takes a moment to compile is the first of the process, as on a cold cache.
A_WARNING_DURING_COMPILATION = """
import sys, threading, warnings
import numba
from numba.extending import overload
from sdengine.compiler.jit import jit

def pause(): ...

@overload(pause)
def while_typing():
    other = threading.Thread(target=warnings.warn, args=("the user's own",))
    other.start()
    other.join()
    return lambda: None

@jit
def kernel():
    pause()

before = list(warnings.filters)
numba.njit(lambda: 1)()
print("the user's kernel is compiled", file=sys.stderr)
kernel()
assert warnings.filters == before
"""


def run(*arguments):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    environment.pop("TQDM_DISABLE", None)
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    return done.stderr


def test_the_tour_calls_every_public_function():
    named = set(re.findall(r"\bsd\.(\w+)", inspect.getsource(tour)))
    assert {name for name in sd.__all__ if inspect.isfunction(getattr(sd, name))} <= named


def test_a_strict_program_is_left_as_it_was():
    run("-c", A_STRICT_PROGRAM)


def test_compiling_is_announced_for_our_kernels_only_and_loses_no_warning(tmp_path):
    (script := tmp_path / "script.py").write_text(A_WARNING_DURING_COMPILATION, encoding="utf-8")
    said = run(str(script))
    assert said.index("the user's kernel") < said.index("sdlib is compiling") < said.index("the user's own")


def test_numba_still_compiles_a_function_that_has_no_module():
    x = sp.Symbol("x")
    assert numba.njit(sp.lambdify(x, x**2 + 1))(2.0) == 5


def test_no_module_swaps_the_filters_or_uses_a_solver_that_is_not_reentrant():
    unsafe = re.compile(r"warnings\.(catch_warnings|simplefilter|filterwarnings)|[.\"]LSODA|odeint|integrate\.ode\b")
    assert not [path for path in ROOT.glob("sd*/**/*.py") if unsafe.search(path.read_text(encoding="utf-8"))]


def test_a_user_who_ignores_numpys_errors_hears_of_none():
    def pulse(s):
        return 1 + 1 / np.exp(1e4 * (s + 1))

    with np.errstate(all="ignore"):
        assert sd.Waveform.from_function(pulse)(0.5) == pytest.approx(1)


@pytest.fixture
def restless_threads():
    """Python changes threads fifty times as often as usual."""
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    yield
    sys.setswitchinterval(usual)
    plt.close("all")


def forget_everything():
    for name, module in list(sys.modules.items()):
        if name.startswith(("sdlib.", "sdengine.")):
            for item in vars(module).values():
                if hasattr(item, "cache_clear"):
                    item.cache_clear()
    sp.core.cache.clear_cache()


@pytest.mark.usefixtures("restless_threads")
@pytest.mark.parametrize("stop", tour.STOPS, ids=lambda stop: stop.__name__)
def test_threads_give_the_same_numbers(stop):
    serial = stop(1)
    forget_everything()
    before = (list(warnings.filters), mpmath.mp.prec)
    with ThreadPoolExecutor(2) as pool:
        np.testing.assert_equal(list(pool.map(stop, [1, 2, 1]))[::2], [serial, serial])
    assert (warnings.filters, mpmath.mp.prec) == before


def test_a_rest_state_is_found_in_the_midst_of_the_users_own_lsoda():
    solver = scipy.integrate.LSODA(lambda _, y: -y, 0, [1.0], 1, rtol=1e-10, atol=1e-12)
    solver.step()
    assert sd.models.hodgkin_huxley(g_Na=101.5).rest["V"] < -60
    while solver.status == "running":
        solver.step()
    assert solver.y[0] == pytest.approx(np.exp(-1))


@pytest.mark.usefixtures("restless_threads")
def test_twelve_thresholds_on_two_threads_leave_warnings_on():
    with pytest.warns(UserWarning) as heard, ThreadPoolExecutor(2) as pool:
        before = list(warnings.filters)
        for number, _ in enumerate(pool.map(tour.axon, range(10, 22))):
            warnings.warn(f"{number}", stacklevel=1)
        assert warnings.filters == before
    assert [str(warning.message) for warning in heard] == [f"{number}" for number in range(12)]
