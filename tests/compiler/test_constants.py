"""Numbers beyond the range of doubles, and numbers against parameters."""

import math
import re
from fractions import Fraction

import numpy as np
import pytest
import scipy
import sympy as sp

import sdlib as sd

STEEP = "exp(-(V + 50)/0.05)"  # sympy makes this 5e-435*exp(-20*V)
VOLTAGES = [-120, -80, -50.02, -20, 40]


def table(model, voltages):
    """The first rate and its first two derivatives."""
    states = [voltages, *[[0.5] * len(voltages)] * (len(model.variables) - 1)]
    return np.array([model.rates(states)[0], model.jacobian(states)[0, 0], model.hessian(states)[0, 0, 0]])


@pytest.mark.parametrize(
    "text",
    [
        f"(V + 80)/(1 + {STEEP})",
        f"0.3*{STEEP}/(1 + {STEEP})",
        f"{STEEP}/(1 + {STEEP})^2",
        f"1/(1 + 2*({STEEP} + V^2*exp(-(V + 50)/0.1)))",
        f"1/(1 + {STEEP}*exp((w - 0.5)/0.0005))",
        f"1/(1 + sqrt({STEEP}))",
        f"1/(1 + {STEEP}^n)",
        f"(V + 50)/(1 - {STEEP})",
        f"log(1 + {STEEP})",
        "1/(1 + exp(-(V + 50)/0.1))",  # its coefficient fits, but its exponential would not
        "1/(1 + 2^(-(V + 50)/0.02))",
        "1/cosh((V + 50)/0.05)^2",
    ],
)
def test_a_steep_exponential_is_right_however_sympy_has_split_it(text):
    exact = sp.sympify(text, rational=True).subs({"w": sp.S.Half, "n": 2})
    expected = [[float(exact.diff("V", k).subs("V", sp.Float(x, 1500))) for x in VOLTAGES] for k in range(3)]
    for formula in (text, sp.sympify(text), sp.expand(sp.sympify(text))):
        model = sd.Model({"V": formula, "w": "-w"}, {"n": 2})
        np.testing.assert_allclose(table(model, VOLTAGES), expected, rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(exp(300*u)/(1 + exp(300*u)))^3", 1),
        ("exp(900*u)/(1 + exp(300*u))^3", 1),
        ("exp(900*u)/(1 + exp(300*u))^n", 1),
        ("exp(960*u)/((1 + exp(480*u))*(2 + exp(480*u)))", 1),
        ("exp(900*u)/(1 + n^(900*u/log(3)))", 1),
        ("big^3/(1 + big)^3", 1),
        ("exp(800*u)/cosh(800*u)", 2),
        ("sinh(800*u)*sech(800*u)", 1),
        ("exp(-1000)*exp(1000*u)", 1),
        ("exp(-a)*exp(1000*u)", 1),
        ("10^-a*10^(1000*u)", 1),
        ("1e-400*u*1e400", 1),
        (f"{10**400}*u/1e399", 10),
        ("tiny*tiny*u/1e-300", 1e-100),
        ("u*log(1e-400)", -400 * math.log(10)),
        ("u + u/(1 + exp(a))", 1),
    ],
    ids=lambda item: str(item)[:50],
)
def test_an_ordinary_value_is_right_though_its_parts_are_out_of_range(text, expected):
    model = sd.Model({"u": text}, {"a": 1000, "n": 3, "tiny": 1e-200}, definitions={"big": "exp(300*u)"})
    assert model.rates([1])[0] == pytest.approx(expected, rel=1e-11, abs=0)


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


def test_a_rate_that_depends_on_such_an_exponential_of_parameters_is_nan():
    assert np.isnan(sd.Model({"u": "exp(a)*u"}, {"a": 1000}).rates([1])[0])


@pytest.mark.parametrize("text", ["K^n*u", "(u/K^n)^0.001", "u^n/max(u^n, K^n)", "abs(u^n)/(K^n + abs(u^n))"])
@pytest.mark.parametrize("K", [1e-9, 1e9])
def test_any_other_such_constant_is_refused(text, K):
    with pytest.raises(sd.InputError, match=r"made of K, n, which is beyond the range.*\(u/K\)\^n"):
        sd.Model({"u": text}, {"K": K, "n": 40}).rates([K])


def test_the_advice_for_it_works():
    model = sd.Model({"u": "(u/K)^n/max((u/K)^n, 1)"}, {"K": 1e-9, "n": 40})
    assert model.rates([[0.5e-9, 2e-9]])[0] == pytest.approx([0.5**40, 1], rel=1e-13)


@pytest.mark.parametrize(
    "text", ["u^n/(K^n + u^n)", "1 - K^n/(K^n + u^n)", "1 - 1/(1 + u^n/K^n)", "top/bottom", "u^{n}/({K}^{n} + u^{n})"]
)
@pytest.mark.parametrize(("K", "n"), [(1e-9, 40), (3e5, 60), (3e5, 55), (0.3, 1000), (1e-70, 5), (0.3, 4)])
def test_hills_function_is_right_in_any_units(text, K, n):
    definitions = {"top": "u^n", "half": "K^n", "bottom": "half + top"} if "top" in text else {}
    model = sd.Model({"u": text.format(K=K, n=n)}, {"K": 1, "n": 2}, definitions=definitions).with_parameters(K=K, n=n)
    ratios = [0, 1e-150, -0.5, 0.9, 1, 1.01, 2, 1e9]
    x = sp.Symbol("x")
    exact = [(1 - 1 / (1 + x**n)).diff(x, k) for k in range(3)]
    expected = [[float(formula.subs(x, sp.Float(ratio, 50))) for ratio in ratios] for formula in exact]
    scales = np.array([[1], [K / n], [(K / n) ** 2]])
    in_units = np.array(expected) / [[1], [n], [n**2]]
    np.testing.assert_allclose(table(model, K * np.array(ratios)) * scales, in_units, rtol=0, atol=1e-11)


def test_and_so_is_its_threshold():
    model = sd.Model({"u": "A*u^n/(K^n + u^n) - u"}, {"A": 1e6, "K": 3e5, "n": 60})
    assert sd.threshold(model, 1.0).strength == pytest.approx(0.43564e6, rel=1e-4)


@pytest.mark.parametrize("text", ["H(u^40 - K^40)", "1*(u^40 > K^40)", "H(exp(1000*u/K) - exp(1e-6/K))"])
def test_a_switch_between_terms_that_are_out_of_range_turns_where_they_cross(text):
    assert sd.Model({"u": text}, {"K": 1e-9}).rates([[0, 0.99e-9, 1.01e-9, 1]])[0].tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize(
    ("text", "k"),
    [("exp(k*u)/(exp(k*u) + exp(k*a))", 3000), ("1/(1 + K*exp(-k*u))", 3000), ("1/(1 + L*exp(-k*u))", 1750)],
)
def test_a_logistic_function_of_parameters_is_right_however_steep(text, k):
    model = sd.Model({"u": f"{text} - u"}, {"k": k, "a": 0.4, "L": math.exp(700)}, definitions={"K": "exp(k*a)"})
    u = np.array([0, 0.3, 0.399, 0.4, 0.401, 1])
    np.testing.assert_allclose(model.rates([u])[0], scipy.special.expit(k * (u - 0.4)) - u, rtol=0, atol=1e-12)
    assert sd.threshold(model, 1.0).strength == pytest.approx(0.7554, rel=1e-4)


def test_erfc_makes_up_for_an_exponential_that_overflows():
    x = np.array([-5, 0, 5, 24.9, 25.1, 27, 30, 1e3, 1e9 / 3])
    model = sd.Model({"u": "exp(u^2)*erfc(u)"})
    np.testing.assert_allclose(model.rates([x])[0], scipy.special.erfcx(x), rtol=1e-12)
    slope = 2 * 30 * scipy.special.erfcx(30) - 2 / math.sqrt(math.pi)
    assert model.jacobian([30])[0, 0] == pytest.approx(slope, rel=1e-10)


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
