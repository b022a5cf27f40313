"""Limits at 0/0, against the same formulas in 150 digits."""

import mpmath
import numpy as np
import pytest
import sympy as sp

import sdlib as sd

DISTANCES = np.geomspace(1e-17, 0.3, 60)


def precisely(formula, points):
    """At 0 it is the mean of the two sides."""
    function = sp.lambdify("u", formula, "mpmath")
    tiny = mpmath.mpf(1e-30)
    with mpmath.workdps(150):
        return np.array(
            [float(function(mpmath.mpf(x)) if x else (function(tiny) + function(-tiny)) / 2) for x in points]
        )


@pytest.mark.parametrize(
    "text",
    [
        *("(1 - cos(u))/u^2", "(1 - cos(u))/u", "(u - sin(u))/u^3", "coth(u) - 1/u", "(exp(u) - 1 - u)/u^2"),
        *("abs(u)*u/(1 - exp(-u/10))", "u/(1 - exp(-u)) + abs(u)", "abs(u)/(1 - exp(-abs(u)))"),
        *("tanh(1000*u)/(1 - exp(-u))", "u*tanh(1e7*u)^2/(1 - exp(-u))", "1/(1 + (0.3/u)^40) - u"),
        *("u^2/(1 - cos(u))", "u/log(1 + u)", "u/(exp(u) - exp(-u))", "sin(u)/(u + u^2)"),
        *("(1 - cos(1e6*u))/u^2", "(cos(u) - 1 + u^2/2)/(1 - exp(-u))^4"),
    ],
)
def test_a_limit_is_right_with_a_kink_a_steep_factor_or_deep_cancellation(text):
    model = sd.Model({"u": text})
    points = np.concatenate([[0], DISTANCES, -DISTANCES])
    u = sp.Symbol("u", real=True)
    formula = sp.sympify(text, {"u": u}, rational=True)
    values = precisely(formula, points)
    slopes = precisely(formula.diff(u), points)
    np.testing.assert_allclose(model.rates([points])[0], values, rtol=0, atol=1e-6 * abs(values).max())
    np.testing.assert_allclose(model.jacobian([points])[0, 0], slopes, rtol=0, atol=1e-5 * abs(slopes).max())


def test_a_limit_in_large_units():
    assert sd.Model({"u": "1e12*(1 - cos(u/1e6))/u^2"}).rates([[0, 1e-3, 1]])[0] == pytest.approx(0.5, rel=1e-8)


def test_a_steep_factor_is_seen_behind_one_that_is_zero_at_rest():
    model = sd.Model({"u": "w*tanh(1000*u)/(1 - exp(-u))", "w": "-w"})
    assert model.rates([0, 1])[0] == pytest.approx(1000, rel=1e-7)


@pytest.mark.parametrize(("switch", "value"), [("H(u)", 0), ("H(-u)", 0), ("(u >= 0)", 1), ("(u <= 0)", 1)])
def test_a_step_at_the_point_keeps_its_own_value(switch, value):
    assert sd.Model({"u": f"{switch}*sin(u)/u"}).rates([0])[0] == pytest.approx(value, abs=1e-10)


@pytest.mark.parametrize("text", ["1/sqrt(abs(u))", "sin(u)/u^2", "1 + 1e-9/u", "u^1.5/(1 - exp(-u))^2"])
def test_a_weak_pole_is_given_no_value(text):
    assert not np.isfinite(sd.Model({"u": text}).rates([0])[0])
