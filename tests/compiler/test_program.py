import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import sdlib as sd
from sdengine.typed.model import medium_of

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
        states[0] = 150 * states[0] - 100
        states[-1] = 1e-6 * states[-1]
    for ours, formula in ((model.rates, rates), (model.jacobian, rates.jacobian(variables))):
        theirs = sp.lambdify(variables, formula, ["scipy", "numpy"])
        for column, state in zip(np.moveaxis(ours(states), -1, 0), states.T, strict=True):
            np.testing.assert_allclose(column.ravel(), theirs(*state).ravel(), rtol=1e-9, atol=1e-25)


@pytest.mark.parametrize(
    "formula",
    [
        *(f"{name}(u)" for name in ("exp", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")),
        *(f"{name}(u)" for name in ("coth", "sech", "erf", "erfc", "abs")),
        *(f"u*{name}(3*u)" for name in ("sign", "floor", "ceiling", "Heaviside", "abs")),
        *("log(1 + u)", "sqrt(1 + u)", "u^-3", "2^u", "min(u, u^2 - 0.5)", "max(u, u^2 - 0.5)"),
        "Piecewise((u^2, (u < 0.2) & (u > -0.5)), (u^3, (u > 0.6) | (u < -0.6)), (u, True))",
    ],
)
def test_each_function_has_its_value_and_slope_on_both_sides_of_zero(formula):
    model = sd.Model({"u": formula})
    u = np.array([[-0.8, -0.45, -0.1, 0.15, 0.4, 0.9]])
    exact = [float(model.kinetics["u"].subs("u", x)) for x in u[0]]
    np.testing.assert_allclose(model.rates(u)[0], exact, rtol=1e-13)
    differences = (model.rates(u + 1e-6) - model.rates(u - 1e-6)) / 2e-6
    np.testing.assert_allclose(model.jacobian(u)[0], differences, rtol=1e-7)


def test_hessian_is_the_derivative_of_the_jacobian():
    state = np.array([0.7, 0.4])
    step = 1e-6 * np.eye(2)
    differences = [(EVERYTHING.jacobian(state + h) - EVERYTHING.jacobian(state - h)) / 2e-6 for h in step]
    np.testing.assert_allclose(EVERYTHING.hessian(state), np.stack(differences, axis=-1), rtol=1e-6)


@given(st.floats(-690, 620))
def test_exp_is_right_to_rounding(x):
    assert sd.Model({"u": "exp(u)"}).rates([x])[0] == pytest.approx(np.exp(x), rel=1e-15, abs=0)


def test_log_and_powers_are_right_to_rounding_and_beside_any_odd_lane():
    rng = np.random.default_rng(2)
    odd = [0.0, -1.0, 5e-324, 1e-310, np.inf, np.nan, 1.0, 1e308]
    x = np.concatenate([np.exp(rng.uniform(-700, 700, 400)), 1 + rng.normal(0, 1e-3, 96), rng.uniform(0.5, 2, 96), odd])
    mixed = rng.permutation(x)
    model = sd.Model({"u": "log(u)", "v": "u^1.6", "w": "u^k"}, {"k": 3}, rest={"u": 1})
    with np.errstate(all="ignore"):
        ours = model.rates([mixed, 0 * mixed, 0 * mixed])
        np.testing.assert_allclose(ours[0], np.log(mixed), rtol=1e-15)
        np.testing.assert_allclose(ours[1:], [mixed**1.6, mixed**3], rtol=3e-13)  # the rounding of an exponent of 700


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


@pytest.mark.parametrize("denominator", ["sinh", "tanh"])
def test_hyperbolic_denominators_give_their_limit_too(denominator):
    assert sd.Model({"V": f"(V + 47)/{denominator}((V + 47)/10)"}).rates([-47])[0] == pytest.approx(10, rel=1e-10)


@pytest.mark.parametrize("method", ["adaptive", "explicit", "galerkin"])
def test_a_step_is_off_at_its_own_level_in_every_solver(method):
    run = sd.simulate(sd.Model({"u": "-u", "w": "H(u) - w"}), 0, 1, times=[1], method=method)
    assert not run.u["w"].any()


@pytest.mark.parametrize(
    ("formula", "values"),
    [
        ("H(-u)", [1, 0, 0]),
        ("H(u)", [0, 0, 1]),
        ("H(k*u)", [1, 0, 0]),
        ("(u >= 0)*1", [0, 1, 1]),
        ("(u <= 0)*1", [1, 1, 0]),
        ("(u < 0)*1", [1, 0, 0]),
        ("(k*u >= 0)*1", [1, 1, 0]),
        ("sign(u)", [-1, 0, 1]),
    ],
)
def test_a_switch_at_its_own_level_does_what_it_says(formula, values):
    assert sd.Model({"u": formula}, {"k": -2}).rates([[-1e-300, 0, 1e-300]])[0].tolist() == values


def test_two_switches_whose_jumps_cancel_are_no_step():
    assert not medium_of(sd.Model({"u": "H(u - 1)*(2*u - 3) - H(1 - u)*u"})).has_step


@pytest.mark.parametrize(
    ("formula", "value", "slope"),
    [
        ("log(1 + exp(1000*u))/1000", 2, 1),
        ("log(2 + exp(1000*u))/1000", 2, 1),
        ("log(exp(-1000*u) + exp(-900*u))/900", -2, -1),
        ("1/(1 + exp(1000*u))", 0, 0),
        ("1/(1 + exp(-1000*u))", 1, 0),
        ("exp(1000*u)/(1 + exp(1000*u))", 1, 0),
        ("exp(1000*u)/(exp(1000*u) + exp(500*u))", 1, 0),
    ],
)
def test_a_steep_exponential_that_saturates_is_right(formula, value, slope):
    model = sd.Model({"u": formula})
    assert (model.rates([2])[0], model.jacobian([2])[0, 0]) == pytest.approx((value, slope), abs=1e-12)


@pytest.mark.parametrize(
    "formula",
    [
        "exp(1000*u)",
        "(1 + exp(1000*u))^0.001",
        "(1 + exp(1000*u))/(2 + exp(999*u))",
    ],
)
def test_any_other_overflow_shows(formula):
    rates = sd.Model({"u": formula}).rates([[0.1] * 9 + [2, 0.1]])[0]
    assert np.isnan(rates).tolist() == [False] * 9 + [True, False]


@pytest.mark.parametrize(
    ("formula", "value", "slope"),
    [
        ("H(u)*1e6*(1 - u)*exp(-1/u) - u", 0, -1),
        ("1/(1 + (0.3/u)^2) - u", 0, -1),
        ("1/(1 + (0.3/u)^8) - u", 0, -1),
        ("1/(1 + 0.25/u)", 0, 4),
        ("(exp(u) - 1)/u", 1, 0.5),
        ("sin(3*u)/u", 3, 0),
    ],
)
@pytest.mark.parametrize("u", [0, 1e-200, -1e-200, 1e-13, -1e-11])
def test_a_division_by_the_voltage_gives_its_limit(formula, value, slope, u):
    model = sd.Model({"u": formula})
    assert (model.rates([u])[0], model.jacobian([u])[0, 0]) == pytest.approx((value, slope), abs=1e-8)


def test_so_does_a_division_by_another_variable_that_starts_at_zero():
    model = sd.Model({"u": "1/(1 + 0.5/c) - u", "c": "u^2 - c"})
    np.testing.assert_allclose(model.jacobian([0, 0]), [[-1, 2], [0, -1]], atol=1e-9)


@pytest.mark.parametrize("formula", ["1/u", "1e-3/u + exp(u)", "w/u - u"])
def test_a_division_by_the_voltage_may_be_a_true_pole(formula):
    model = sd.Model({"u": formula, "w": "-w"})
    for u in (1e-2, 1e-6, 1e-10):
        assert model.rates([u, 1])[0] == pytest.approx(float(model.kinetics["u"].subs({"u": u, "w": 1})), rel=1e-12)


@pytest.mark.parametrize(
    "root",
    [
        *("sqrt(max(u - 0.25, 0))", "sqrt(-min(0.25 - u, 0))", "max(u - 0.25, 0)^p", "sqrt(excess)"),
        *("sqrt(H(u - 0.25)*(u - 0.25))", "sqrt((u - 0.25 + abs(u - 0.25))/2)", "(u > 0.25)*sqrt(u - 0.25)"),
        *("(1 - H(0.25 - u))*sqrt(u - 0.25)", "on*(u - 0.25)^p", "(u > 0.25)*(u^2 < 9)*sqrt(u - 0.25)"),
        *("H(u - 0.25, 0.5)*sqrt(u - 0.25)", "(1 + sign(u - 0.25))/2*sqrt(u - 0.25)"),
    ],
)
def test_a_root_that_is_clipped_or_switched_off_is_flat_there(root):
    model = sd.Model({"u": root}, {"p": 0.5}, definitions={"excess": "max(u - 0.25, 0)", "on": "H(u - 0.25)"})
    u = [[0, 0.5]]
    table = [model.rates(u)[0], model.jacobian(u)[0, 0], model.hessian(u)[0, 0, 0]]
    np.testing.assert_allclose(table, [[0, 0.5], [0, 1], [0, -2]], rtol=1e-14)


@pytest.mark.parametrize("formula", ["acos(min(1 - u, 1))", "exp(-1/max(u, 0))", "1/(1 + (0.3/max(u, 0))^2)"])
def test_so_is_any_other_function_whose_slope_is_infinite_at_the_clip(formula):
    assert sd.Model({"u": formula}).jacobian([-0.5])[0, 0] == 0


def test_a_slope_that_is_zero_at_one_point_is_no_clip():
    assert np.isnan(sd.Model({"u": "(u^3)^(1/3)"}).jacobian([0])[0, 0])
    assert sd.Model({"u": "sqrt(max(1 + u^2, 0))"}).hessian([0])[0, 0, 0] == 1


@pytest.mark.parametrize("root", ["sqrt(max(u - 0.3, 0))", "(u > 0.3)*sqrt(u - 0.3)"])
def test_such_a_root_has_its_threshold(root):
    assert sd.threshold(sd.Model({"u": f"2*{root} - u"}), 1.0).strength == pytest.approx(0.67132, rel=1e-3)
