"""Numbers beyond the range of doubles, and numbers against parameters."""

import re
from fractions import Fraction

import numpy as np
import pytest
import scipy
import sympy as sp

import sdlib as sd

STEEP = "exp(-(V + 50)/0.05)"  # sympy makes this 5e-435*exp(-20*V)
VOLTAGES = [-120, -80, -50.02, -20, 40]


def with_its_slope(text, voltages):
    """Ours, and sympy's to 50 digits."""
    model = sd.Model({"V": text, "w": "-w"}, {"n": 3}, definitions={"big": "exp(300*V)"})
    states = [voltages, [0.5] * len(voltages)]
    formula = sp.sympify(text.replace("big", "exp(300*V)"), rational=True).subs({"w": sp.S.Half, "n": 3})
    exact = [[float(f.subs("V", sp.Float(x, 50))) for x in voltages] for f in (formula, formula.diff("V"))]
    return np.array([model.rates(states)[0], model.jacobian(states)[0, 0]]), np.array(exact)


def table(model, voltages):
    """The first rate and its first two derivatives."""
    states = [voltages, *[[0.5] * len(voltages)] * (len(model.variables) - 1)]
    return np.array([model.rates(states)[0], model.jacobian(states)[0, 0], model.hessian(states)[0, 0, 0]])


def exactly(text, voltages, **values):
    """The same table, in arithmetic that has no limits."""
    formula = sp.sympify(text, rational=True).subs({"w": sp.S.Half, **values})
    return [[float(formula.diff("V", k).subs("V", sp.Float(x, 1500))) for x in voltages] for k in range(3)]


@pytest.mark.parametrize(
    "text",
    [
        f"(V + 80)/(1 + {STEEP})",
        f"0.3*{STEEP}/(1 + {STEEP})",
        f"{STEEP}/(1 + {STEEP})^2",
        f"1/(1 + {STEEP})^3",
        f"1/(1 + 2*({STEEP} + V^2*exp(-(V + 50)/0.1)))",
        f"1/(1 + {STEEP}*exp((w - 0.5)/0.0005))",
        f"1/(1 + sqrt({STEEP}))",
        f"(V + 50)/(1 - {STEEP})",
        f"log(1 + {STEEP})",
        "1/(1 + exp(-(V + 50)/0.1))",  # its coefficient fits, but its exponential would not
        "1/(1 + exp((V + 50)/1e-6))",
        "exp(30.0*(V + 50))/(1 + exp(30.0*(V + 50)))",
        "1/(1 + 2^(-(V + 50)/0.02))",
        "(1 + tanh((V + 50)/0.005))/2",
        "1/cosh((V + 50)/0.05)^2",
    ],
)
def test_a_steep_sigmoid_is_right_typed_or_as_sympy_has_split_it(text):
    for formula in (text, sp.sympify(text)):
        found = table(sd.Model({"V": formula, "w": "-w"}), VOLTAGES)
        np.testing.assert_allclose(found, exactly(text, VOLTAGES), rtol=1e-8, atol=1e-9)


def test_a_logistic_function_that_sympy_has_expanded():
    expanded = sp.expand(sp.sympify("1/(1 + exp(-20*(V + 50)))"))
    assert expanded.has(sp.exp(-1000))
    found = table(sd.Model({"V": expanded}), VOLTAGES)
    np.testing.assert_allclose(found, exactly(f"1/(1 + {STEEP})", VOLTAGES), rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize(
    "text",
    [
        "(exp(300*V)/(1 + exp(300*V)))^3",
        "exp(900*V)/(1 + exp(300*V))^3",
        "exp(900*V)/(1 + exp(300*V))^n",
        "exp(960*V)/((1 + exp(480*V))*(2 + exp(480*V)))",
        "(1 + exp(960*V))/(1 + exp(480*V)*(2 + exp(480*V)))",
        "exp(900*V)/(1 + n^(900*V/log(3)))",
        "big^3/(1 + big)^3",
        "exp(800*V)/cosh(800*V)",
        "sinh(800*V)*sech(800*V)",
        "cosh(800*V)^-0.001",
        "(exp(800*V) - 1)/(exp(800*V) + 1)",
        "exp(-400*V)*exp(-800*V*w)*exp(800*V)",
        "exp(900*V^2)*erfc(30*V)",
        "(20*V)^300/(1 + (20*V)^300)",
        "V/(1 + (20*V)^300)^(1/300)",
        "(1 + 10^(1000*V))^(-1/1000)",
        "log(1 + big)",
        "exp(630*V^2)*erfc(sqrt(630)*V)",
        "Piecewise((1, exp(900*V) > exp(1600*V*w)), (2, True))",
        "Piecewise((1, (20*V)^400 > (19*V)^400), (2, True))",
        "Piecewise((1, big^3/(1 + big)^3 > 0.5), (2, True))",
    ],
)
def test_a_rate_whose_parts_overflow_is_right_or_nan_and_right_where_they_do_not(text):
    found, expected = with_its_slope(text, [0.02, 0.3, 0.55, 0.75, 0.85, 1, 2.2, 3])
    assert np.isfinite(found[:, 0]).all()
    np.testing.assert_allclose(np.where(np.isnan(found), expected, found)[0], expected[0], rtol=1e-10, atol=1e-20)
    np.testing.assert_allclose(np.where(np.isnan(found), expected, found)[1], expected[1], rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize(
    "text",
    [
        "exp(1000*V)/(1 + exp(1000*V))/(1 + exp(V))",
        "exp(1000*V)/(1 + exp(1000*V))/(1 + exp(5*(V - w)))",
        "exp(1000*V)/(1 + exp(1000*V))/(1 + exp(V))^2",
        "exp(1000*V)/(1 + exp(1000*V))*exp(900*(V - w))/(1 + exp(900*(V - w)))",
        "exp(1000*V)/(1 + exp(1000*V))/cosh(V)",
        "exp(900*V)/(1 + exp(900*V))*exp(700*(w - V))/(1 + exp(700*(w - V)))",
        "(exp(1000*V)/(1 + exp(1000*V)))^2",
        "exp(500*V)/sqrt(1 + exp(1000*V))",
        "10^(1000*V)/(1 + 10^(1000*V))",
        "n^(1000*V)/(1 + n^(1000*V))",
        "log(cosh(1000*V))",
        "exp(-(V - w))/(1 + exp(-(V - w)))",
        "exp(-(V + w))/(1 + exp(V))/(2 + exp(-(V - w)))",
    ],
)
def test_logistic_functions_are_right_in_any_base_and_any_company(text):
    found, expected = with_its_slope(text, [-3, -0.66, 0.001, 0.3, 0.501, 0.66, 0.8, 3])
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-10)


@pytest.mark.parametrize(
    "constant",
    ["1e-400", "1e400", "exp(-1000)", "10^-400", "1e-200*1e-200", "exp(-1e30)", "erfc(30)", "cosh(800)", "1" * 5000],
    ids=lambda text: text[:20],
)
def test_a_typed_constant_that_a_double_cannot_hold_is_refused(constant):
    with pytest.raises(sd.InputError, match="beyond the range"):
        sd.Model({"u": f"{constant}*u"})


@pytest.mark.parametrize("tiny", [sp.Rational(1, 10**400), sp.Float("1e-400"), Fraction(1, 10**400)], ids=type)
def test_so_is_one_that_is_given_as_an_object(tiny):
    for arguments in ({"kinetics": {"u": tiny * sp.Symbol("u")}}, {"parameters": {"a": tiny}}, {"rest": {"u": tiny}}):
        with pytest.raises(sd.InputError, match="beyond the range"):
            sd.Model(**{"kinetics": {"u": "-u"}} | arguments)


@pytest.mark.parametrize("text", ["K^n*u", "u^n/(K^n + u^n)", "H(u^n - K^n)", "exp(n/K^0.2 + n*K^0.2)*u"])
@pytest.mark.parametrize("K", [1e-9, 1e9])
def test_so_is_one_that_is_made_of_parameters(text, K):
    model = sd.Model({"u": text}, {"K": 1, "n": 40})
    assert np.isfinite(model.rates([2])[0])
    with pytest.raises(sd.InputError, match=r"beyond the range.*\(u/K\)\^n"):
        model.with_parameters(K=K).rates([K])


def test_the_advice_for_it_works():
    model = sd.Model({"u": "(u/K)^n/max((u/K)^n, 1)"}, {"K": 1e-9, "n": 40})
    assert model.rates([[0.5e-9, 2e-9]])[0] == pytest.approx([0.5**40, 1], rel=1e-13)


def test_and_so_does_that_for_a_steep_hill_function():
    parameters = {"K": 0.3, "n": 1000}
    with pytest.raises(sd.InputError, match=r"Hill function .* is nearly") as refusal:
        sd.threshold(sd.Model({"u": "u^n/(K^n + u^n) - u"}, parameters), 1)
    logistic = str(refusal.value).rpartition("nearly ")[2].rstrip(".")
    step = sd.threshold(sd.models.mckean(0.3), 1).strength
    assert sd.threshold(sd.Model({"u": f"{logistic} - u"}, parameters), 1).strength == pytest.approx(step, rel=1e-3)


def test_and_so_does_its_threshold():
    model = sd.Model({"u": "A*(u/K)^n/(1 + (u/K)^n) - u"}, {"A": 1e6, "K": 3e5, "n": 60})
    assert sd.threshold(model, 1.0).strength == pytest.approx(0.43564e6, rel=1e-4)


@pytest.mark.parametrize(
    "text", ["exp(k*u)/(exp(k*u) + exp(k*a))", "1/(1 + exp(k*a)*exp(-k*u))", "1/(1 + exp(k*(a - u)))"]
)
def test_a_logistic_function_of_parameters_is_right_however_steep(text):
    model = sd.Model({"u": f"{text} - u"}, {"k": 3000, "a": 0.4})
    u = np.array([0, 0.3, 0.399, 0.4, 0.401, 1])
    np.testing.assert_allclose(model.rates([u])[0], scipy.special.expit(3000 * (u - 0.4)) - u, rtol=0, atol=1e-12)
    assert sd.threshold(model, 1.0).strength == pytest.approx(0.7554, rel=1e-4)


def test_two_steep_logistic_functions_that_are_far_apart_are_two_steps():
    stairs = "-u + 0.25*{}^3 + 0.75*{}"
    smooth = sd.Model({"u": stairs.format("(1/(1 + exp((0.2 - u)/1e-6)))", "1/(1 + exp((0.4 - u)/1e-6))")})
    sharp = sd.Model({"u": stairs.format("H(u - 0.2)", "H(u - 0.4)")})
    assert sd.threshold(smooth, 1, 5e-4).strength == pytest.approx(sd.threshold(sharp, 1).strength, rel=5e-4)


@pytest.mark.parametrize(
    ("switch", "if_a_is_positive", "if_a_is_zero", "if_a_is_negative"),
    [
        ("H(k*u - a)", 0, 0, 1),
        ("H(a - k*u)", 1, 0, 0),
        ("(k*u >= a)*1", 0, 1, 1),
        ("(k*u < a)*1", 1, 0, 0),
        ("sign(k*(u - 2) - a)", -1, 0, 1),
        ("Piecewise((2, k*u <= a), (3, True))", 2, 2, 3),
    ],
)
def test_a_switch_with_no_slope_is_constant_and_is_no_step(switch, if_a_is_positive, if_a_is_zero, if_a_is_negative):
    for a, expected in ((0.5, if_a_is_positive), (0, if_a_is_zero), (-0.5, if_a_is_negative)):
        model = sd.Model({"u": "-u + s"}, {"k": 0, "a": a}, definitions={"s": switch})
        assert model.rates([[-8, 0, 8]])[0].tolist() == [expected + 8, expected, expected - 8]
        assert not model._medium.has_step


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("H(k) + 2*sign(k) + 4*(k >= 0) + H(k)*u", [0, 1, -1]),
        ("k^k + u^k", [0, 1, 2, 3]),
        ("u^k", [-1, -2, 0.5, 2.5]),
        ("k^u", [2, 0.5]),
        ("1/(1 + u^-k)", [1, 2]),
        ("u + k*sqrt(u) + k*log(u) + k/u", [0]),
        ("(u - k)/(1 - exp(k - u))", [0, 1]),
        ("u/(1 + k - exp(-u))", [0, 1, -1]),
        ("sin(u)/(k*u + 1) + u/(k + sinh(u))", [0, 2]),
        ("u/(1 - k*exp(u))", [0, 1]),
        ("sin(u)/(u + k*u^2)", [0, 2]),
        ("max(u, k) + min(k, 0)*floor(k/2) + abs(k)*u", [0, -3]),
    ],
)
def test_a_number_and_a_parameter_agree(text, values):
    voltages = [-2, -0.5, 0, 1, 1.5]
    for k in values:
        typed = table(sd.Model({"u": re.sub(r"\bk\b", f"({k})", text)}), voltages)
        named = table(sd.Model({"u": text}, {"k": k}), voltages)
        is_finite = np.isfinite(typed)
        assert is_finite[0].tolist() == np.isfinite(named[0]).tolist(), k
        np.testing.assert_allclose(named[is_finite], typed[is_finite], rtol=1e-6, atol=1e-6, err_msg=f"k = {k}")


def test_a_step_is_off_at_zero_unless_it_is_given_a_value_there():
    model = sd.Model({"u": "H(0) + 2*H(u) + 4*np.heaviside(u, 1) + 8*np.heaviside(u, 0.25) + 0^0"})
    assert model.rates([0])[0] == 7
