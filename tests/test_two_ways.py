"""One problem, stated in two ways, has one answer. SDLIB_RANDOM_MODELS sets how many random models are tried."""

import copy
import multiprocessing
import os
import pickle
import re
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
import sympy as sp
from distributed import Client, LocalCluster
from sympy.core import parameters as settings

import sdlib as sd
from benchmarks.peers import BEELER_REUTER_FILE

STEEP = "(V + 80)*(V + 65)*(20 - V)/1e4 - 0.05*(V + 80)/(1 + exp(-(V + 50)/0.05))"
STEEP_THRESHOLD = 77.356  # at a duration of 1, from an independent solver
BUILT_IN = {"zfk": 3, "mckean": 3, "ina": 3, "fhn": 3, "hodgkin_huxley": 1, "beeler_reuter": 1}  # and a duration
BUILT_IN["frankenhaeuser_huxley"] = 0.1
SEEDS = [f"random {seed}" for seed in range(int(os.environ.get("SDLIB_RANDOM_MODELS", 4)))]
PROBLEMS = ["steep", *BUILT_IN, "file", *SEEDS]
RTOL = 1e-3


def random_text(seed):
    """A cubic in millivolts with a steep sigmoid, written in one of several ways. Every other one recovers."""
    rng = np.random.default_rng(seed)
    ranges = {"g": (0.01, 0.06), "half": (-55, -35), "level": (-72, -64), "eps": (0.001, 0.003)}
    values = {name: round(rng.uniform(*pair), 4) for name, pair in ranges.items()}
    values["width"] = round(10 ** rng.uniform(-1.5, 0), 4)
    x = "(V - half)/width"
    sigmoids = [f"1/(1 + exp(-{x}))", f"exp({x})/(1 + exp({x}))", f"(exp({x})/(1 + exp({x})))^3", f"(1 + tanh({x}))/2"]
    kinetics = {"V": f"(V + 80)*(V - level)*(20 - V)/1e4 - g*(V + 80)*{sigmoids[seed % 4]}"}
    if seed // 4 % 2 != seed % 2:
        kinetics = {"V": kinetics["V"] + " - w", "w": "eps*(0.3*(V + 80) - w)"}
    return kinetics, values


@pytest.fixture(scope="module", params=PROBLEMS)
def problem(request):
    """A model, a duration, and the threshold."""
    model, duration = make(request.param)
    return model, duration, strength(model, duration)


def make(name):
    if name in BUILT_IN:
        return getattr(sd.models, name)(), BUILT_IN[name]
    if name == "file":
        return sd.load_model(BEELER_REUTER_FILE, start="rest"), 1
    kinetics, values = ({"V": STEEP}, {}) if name == "steep" else random_text(int(name.split()[1]))
    return sd.Model(kinetics, values, rest={"V": -80}), 1


def strength(model, duration):
    return sd.threshold(model, duration, rtol=RTOL).strength


def restated(model, rewrite, parameters, voltage=1, offset=0, time=1, length=1):
    """The model with each formula rewritten, and V, t and x replaced by voltage*V + offset, time*t and length*x."""
    first = model.variables[0]
    old_voltage = f"(({first} - {offset})/{voltage})" if (voltage, offset) != (1, 0) else first

    def text(formula):
        return re.sub(rf"\b{first}\b", old_voltage, sp.sstr(formula, full_prec=True))

    scales = {name: (voltage if name == first else 1) / time for name in model.variables}
    other = sd.Model(
        {name: rewrite(f"{scales[name]}*({text(rate)})") for name, rate in model.kinetics.items()},
        parameters,
        {name: d * length**2 / time for name, d in model.diffusion.items()},
        {**model.rest, first: voltage * model.rest[first] + offset},
        definitions={name: rewrite(text(formula)) for name, formula in model.definitions.items()},
    )
    return other.with_geometry(spacing=model._geometry.spacing * length or None)


def with_numbers(model):
    """A function that types each parameter's value in its place."""
    values = {name: f"({value!r})" for name, value in model.parameters.items()}
    return lambda text: re.sub(r"\b[^\W\d]\w*", lambda word: values.get(word[0], word[0]), text)


def test_the_steep_model_has_its_independent_value_however_it_is_given():
    typed = sd.Model({"V": STEEP}, rest={"V": -80})
    for model in (typed, pickle.loads(pickle.dumps(typed)), sd.Model({"V": sp.sympify(STEEP)}, rest={"V": -80})):
        assert sd.threshold(model, 1).strength == pytest.approx(STEEP_THRESHOLD, rel=2e-4)


def test_a_copy_is_the_same_model(problem):
    model = problem[0]
    states = np.repeat(np.array(list(model.rest.values()))[:, None], 50, axis=1)
    states[0] += np.linspace(-30, 120, 50)
    for other in (pickle.loads(pickle.dumps(model)), copy.deepcopy(model)):
        assert other == model
        assert hash(other) == hash(model)
        np.testing.assert_array_equal(other.jacobian(states), model.jacobian(states))
    plain, fed_back = (
        sd.Model(kinetics, model.parameters, model.diffusion, definitions=definitions)
        for kinetics, definitions in (
            (dict(zip(model.variables, model._equations.rates, strict=True)), dict(model._equations.definitions)),
            (model.kinetics, model.definitions),
        )
    )
    assert fed_back == plain


def test_numbers_give_what_parameters_do(problem):
    model, duration, expected = problem
    assert strength(restated(model, with_numbers(model), {}), duration) == pytest.approx(expected, rel=2 * RTOL)


def test_sympy_expressions_give_what_text_does(problem):
    model, duration, expected = problem
    symbols = {name: sp.Symbol(name) for name in (*model.variables, *model.definitions)}
    other = restated(model, lambda text: sp.sympify(with_numbers(model)(text), symbols), {})
    assert strength(other, duration) == pytest.approx(expected, rel=2 * RTOL)


def test_other_units_give_the_same_threshold(problem):
    model, duration, expected = problem
    rng = np.random.default_rng(list(f"{model.name} {list(model.parameters.values())}".encode()))
    voltage, time, length = (float(10**power) for power in rng.uniform(-5, 5, 3))
    other = restated(model, str, model.parameters, voltage, voltage * float(rng.uniform(-300, 300)), time, length)
    assert strength(other, time * duration) * time / (voltage * length) == pytest.approx(expected, rel=2 * RTOL)


@pytest.fixture(scope="module")
def executors():
    cluster = LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None)
    processes = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    with cluster, Client(cluster) as client, processes, ThreadPoolExecutor(2) as threads:
        yield threads, processes, client.get_executor()


def test_threads_processes_and_dask_give_the_same_number(problem, executors):
    model, duration, expected = problem
    for executor in executors:
        assert sd.strength_duration(model, [duration], RTOL, executor).strengths.tolist() == [expected]


@pytest.mark.parametrize("setting", [settings.distribute, settings.evaluate])
def test_sympys_settings_change_no_model(setting):
    expected, given = make("steep")[0], sp.sympify(STEEP)
    with setting(False):
        assert make("steep")[0] == expected
        assert make("steep")[0].kinetics == expected.kinetics
        from_sympy = sd.Model({"V": given})
        rate = from_sympy.rates([-20])[0]
    assert from_sympy == sd.Model({"V": given})
    assert rate == pytest.approx(expected.rates([-20])[0], rel=1e-12)


def test_nor_does_another_thread_that_fills_sympys_cache():
    u, is_done = sp.Symbol("u"), threading.Event()
    text = " + ".join(f"exp(2*(u + {k}))" for k in range(1, 100))
    expected = sd.Model({"u": text})

    def distribute():
        while not is_done.is_set():
            _ = [2 * (u + k) for k in range(99, 0, -1)]

    with ThreadPoolExecutor(1) as other:
        other.submit(distribute)
        try:
            models = [sd.Model({"u": text}) for _ in range(3)]
            shown = [model.kinetics for model in models]
        finally:
            is_done.set()
    assert models == [expected] * 3
    assert shown == [expected.kinetics] * 3


def test_sympys_cache_is_neither_cleared_nor_poisoned():
    u = sp.Symbol("u")
    remembered = sp.exp(u + 12345)
    _ = sd.Model({"u": "3*(u + 48)"}).kinetics, sd.load_model(BEELER_REUTER_FILE, start="rest").rates
    assert sp.exp(u + 12345) is remembered
    assert (3 * (u + 48)).is_Add
