import pickle

import numpy as np
import pytest
import sympy as sp
from _support import reference
from hypothesis import given
from hypothesis import strategies as st

import sdlib as sd
from sdlib.ground.equations import structure

EVERYTHING = sd.Model(
    {
        "u": "tanh(u*v) + sqrt(1 + u^2)*sin(v) - log(2 + v)/cosh(u) + (2 + u)^v + erf(u) + k^2*atan(v)",
        "v": "sech(u) + u^-2*v^3 + max(u, v^2) + (3 + u)^0.3 + exp(-k*u*v)",
    },
    {"k": 1.5},
)


def plain(model):
    """The rates with every definition and parameter written out."""
    rates = sp.Matrix(list(model.kinetics.values()))
    for name, formula in reversed(list((model.parameters | model.definitions).items())):
        rates = rates.xreplace({sp.Symbol(name): sp.sympify(formula)})
    return rates, sp.symbols(model.variables)


@pytest.mark.parametrize("model", [EVERYTHING, sd.models.fhn(), sd.models.beeler_reuter()], ids=repr)
def test_compiled_rates_and_derivatives_are_the_formulas(model):
    rates, variables = plain(model)
    states = np.random.default_rng(1).uniform(0.05, 1, (len(variables), 21))
    if "V" in model.variables:
        states[0], states[-1] = 150 * states[0] - 100, 1e-6 * states[-1]
    for ours, formula in ((model.rates, rates), (model.jacobian, rates.jacobian(variables))):
        theirs = sp.lambdify(variables, formula, ["scipy", "numpy"])
        for column, state in zip(np.moveaxis(ours(states), -1, 0), states.T, strict=True):
            np.testing.assert_allclose(column.ravel(), theirs(*state).ravel(), rtol=1e-9, atol=1e-25)


def test_hessian_is_the_derivative_of_the_jacobian():
    state, step = np.array([0.7, 0.4]), 1e-6 * np.eye(2)
    differences = [(EVERYTHING.jacobian(state + h) - EVERYTHING.jacobian(state - h)) / 2e-6 for h in step]
    np.testing.assert_allclose(EVERYTHING.hessian(state), np.stack(differences, axis=-1), rtol=1e-6)


@given(st.floats(-690, 690))
def test_exp_is_right_to_rounding(x):
    assert sd.Model({"u": "exp(u)"}).rates([x])[0] == pytest.approx(np.exp(x), rel=1e-15, abs=0)


@pytest.mark.parametrize("offset", [0, 1e-13, -1e-9, 1e-5, 0.0099, 0.0101])
@pytest.mark.parametrize(
    "formula",
    [
        "(V + 47)/(1 - exp(-0.1*(V + 47)))",
        "(V - c)/(1 - exp((c - V)/10))",
        sp.sympify("(V + 47)/(1 - exp(-0.1*V - 4.7))"),
    ],
)
def test_removable_singularities_give_their_limit(formula, offset):
    model = sd.Model({"V": formula}, {"c": -47})
    assert model.rates([-47 + offset])[0] == pytest.approx(10 + offset / 2 + offset**2 / 120, rel=1e-10)
    assert model.jacobian([-47 + offset])[0, 0] == pytest.approx(0.5 + offset / 60, rel=1e-7)


def test_a_true_pole_is_left_alone():
    assert sd.Model({"u": "1/(exp(u - 1) - 1)"}).rates([1 + 1e-6])[0] == pytest.approx(1e6, rel=1e-5)


@pytest.mark.parametrize(("alpha", "voltage"), reference.BEELER_REUTER_REST.items())
def test_rest_settles_from_a_guess(alpha, voltage):
    assert sd.models.beeler_reuter(alpha).rest["V"] == pytest.approx(voltage, abs=1e-5)


def test_rest_keeps_conserved_quantities_and_may_depend_on_parameters():
    model = sd.Model({"u": "-u", "a": "b - 2*a", "b": "2*a - b"}, rest={"a": 3})
    assert dict(model.rest) == pytest.approx({"u": 0, "a": 1, "b": 2})
    assert dict(sd.models.ina().with_parameters(alpha=0.7).rest) == {"E": -0.7, "h": 1}


@pytest.mark.parametrize(
    ("kinetics", "message"),
    [
        ({"u": "u*(1 - u)"}, "unstable"),
        ({"u": "1 + u^2"}, "No rest state"),
        ({"u": "1"}, "No rest state"),
        ({"u": "log(u - 1)"}, "NaN"),
    ],
)
def test_bad_rest_states(kinetics, message):
    with pytest.raises(sd.InputError, match=message):
        sd.threshold(sd.Model(kinetics), 1)


def test_a_cell_that_fires_by_itself_is_refused(axon):
    with pytest.raises(sd.InputError, match="by itself"):
        sd.threshold(axon.with_parameters(bias=20), 1)


def test_new_parameters_compile_nothing_and_change_nothing():
    model = sd.models.fhn()
    before = model.rates([0.5, 0])
    compiled = structure.cache_info().misses
    assert model.with_parameters(beta=0.13).rates([0.5, 0])[0] == pytest.approx(0.25 * 0.37)
    assert structure.cache_info().misses == compiled
    assert model.rates([0.5, 0])[0] == before[0]
    with pytest.raises(AttributeError):
        model.name = "other"


@pytest.mark.parametrize("model", [sd.models.zfk(), sd.models.ina()], ids=repr)
def test_pickling(model):
    rest = model.rest
    copy = pickle.loads(pickle.dumps(model))
    assert copy == model
    assert copy.rest == rest


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sd.models.zfk(0.5), "theta = 0.5 is out of range"),
        (lambda: sd.models.zfk().with_parameters(theta=-1), "out of range"),
        (lambda: sd.models.zfk(float("nan")), "finite"),
        (lambda: sd.models.fhn().with_parameters(gama=1), "Did you mean 'gamma'"),
        (lambda: sd.Model({}), "empty"),
        (lambda: sd.Model({"u": "-a*u"}, {"a": 1}, ranges={"a": (0, None)}), "low, high"),
        (lambda: sd.Model("u"), "dictionary"),
        (lambda: sd.Model({"u": "-u"}, {"u": 1}), "rename"),
        (lambda: sd.Model({"u": "-u"}, diffusion={"u": 0}), "positive"),
        (lambda: sd.Model({"u": "-u"}, diffusion={"v": 1}), "'v'"),
        (lambda: sd.Model({"<b>": "0"}), "letters"),
        (lambda: sd.Model({"u": "a"}, definitions={"a": "b", "b": "a"}), "circle"),
        (lambda: sd.Model({"u": sp.besselj(0, sp.Symbol("u"))}).rest, "cannot compile"),
    ],
)
def test_bad_models(make, message):
    with pytest.raises(ValueError, match=message) as caught:
        make()
    assert isinstance(caught.value, sd.Error)


def test_the_current_enters_the_first_variable_that_diffuses():
    model = sd.Model({"v": "0.01*(0.37*u - v)", "u": "u*(u - 0.05)*(1 - u) - v"}, diffusion={"u": 1, "v": 0})
    assert sd.threshold(model, 3).strength == pytest.approx(reference.FHN[0.05][3], rel=1e-4)


def test_a_model_shows_its_equations():
    assert r"\partial_t v &= \gamma \left(\alpha u - v\right)" in sd.models.fhn()._repr_latex_()
