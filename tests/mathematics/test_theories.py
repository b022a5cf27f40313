import math

import numpy as np
import pytest
from scipy.integrate import quad
from sdbook import reference
from sdbook.figures import shift_summary

import sdlib as sd
from sdengine.critical import modes as engine_modes

DURATIONS = reference.THEORY_DURATIONS


@pytest.mark.parametrize("theta", reference.ZFK_LINEAR)
def test_zfk(theta):
    model = sd.models.zfk(theta)
    assert sd.linear_theory(model, DURATIONS).strengths == pytest.approx(reference.ZFK_LINEAR[theta], rel=1e-5)
    assert sd.quadratic_theory(model, DURATIONS, "discrete").strengths == pytest.approx(
        reference.ZFK_DISCRETE[theta], rel=1e-5
    )
    errors = sd.quadratic_theory(model, DURATIONS, "all").strengths / [reference.ZFK[theta][t] for t in DURATIONS] - 1
    assert 100 * errors == pytest.approx(reference.ZFK_ALL_MODES_ERROR[theta], abs=0.5)


def test_mckean():
    nucleus = sd.critical_solution(sd.models.mckean())
    assert sd.linear_theory(nucleus, DURATIONS).strengths == pytest.approx(reference.MCKEAN_LINEAR, rel=1e-5)
    ladder = sd.eigenmodes(nucleus, 288, length=10, even=True)
    assert sd.quadratic_theory(ladder, DURATIONS).strengths == pytest.approx(reference.MCKEAN_QUADRATIC, rel=1e-3)
    assert sd.quadratic_theory(nucleus, [0.6]).strengths[0] == pytest.approx(1.383, abs=0.002)


@pytest.mark.parametrize("modes", ["stable", "all"])
def test_the_coefficients_by_quadrature(modes):
    """At t_s the state must lie on the quadratic manifold, with a_1 integrated numerically."""
    ladder = sd.eigenmodes(sd.critical_solution(sd.models.zfk(0.2)), 5, length=20, even=True)
    v = ladder.right["u"]
    rates = ladder.eigenvalues
    hump = ladder.critical.at(ladder.x)["u"]
    start = -v @ (ladder.weights * hump)
    electrode = v[:, len(ladder.x) // 2]
    used = slice(modes == "stable", None)
    q = (v[used] * ladder.weights * v[0] * (1.2 - 3 * hump)) @ v[used].T
    for strength in (0, 0.4, 1.3):

        def a(t, strength=strength):
            return start * np.exp(rates * t) + 2 * strength * electrode * np.expm1(rates * t) / rates

        fed = quad(lambda t: a(t)[used] @ q @ a(t)[used] * np.exp(rates[0] * (3 - t)), 0, 3)[0]
        manifold = a(3)[used] @ (q / (rates[used, None] + rates[used] - rates[0])) @ a(3)[used]
        zeta = sd.quadratic_coefficients(ladder, [3], modes)[:, 0]
        assert np.polyval(zeta, strength) == pytest.approx((a(3)[0] + fed - manifold) * np.exp(-3 * rates[0]), rel=1e-8)


def test_the_root_that_grows_from_the_linear_one_need_not_be_the_nearer():
    found = sd.quadratic_theory(sd.models.zfk(0.25), [30], "all").strengths[0]
    assert found / reference.ZFK[0.25][30] - 1 == pytest.approx(-0.38, abs=0.005)


@pytest.mark.parametrize("modes", ["discrete", "stable"])
def test_a_nucleus_of_two_variables(modes):
    """A very quick second variable equals u², which makes this the flame again."""
    model = sd.Model({"u": "-0.25*u + 1.25*w - u*w", "w": "2000*(u^2 - w)"})
    expected = sd.quadratic_theory(sd.models.zfk(0.25), DURATIONS, modes).strengths
    assert sd.quadratic_theory(model, DURATIONS, modes).strengths == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("model", [sd.models.zfk(0.45), sd.models.mckean(0.05)], ids=repr)
def test_no_root_is_reported(model):
    with pytest.warns(sd.ResultWarning, match="no positive real root"):
        assert math.isnan(sd.quadratic_theory(model, [3]).strengths[0])


def test_too_few_modes_are_reported():
    with pytest.warns(sd.ResultWarning, match="not converged"):
        sd.quadratic_theory(sd.eigenmodes(sd.critical_solution(sd.models.mckean()), 12, length=10, even=True), [0.6])


@pytest.mark.parametrize(
    ("model", "modes", "message"),
    [
        (sd.models.fhn(), "stable", "moving pulse"),
        (sd.models.mckean(), "discrete", "no localised"),
        (sd.models.zfk(), "some", "'all'"),
    ],
)
def test_where_the_quadratic_theory_does_not_apply(model, modes, message):
    with pytest.raises(sd.InputError, match=message):
        sd.quadratic_theory(model, [1], modes)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        *((sd.models.ina(*pair), row) for pair, row in reference.INA_THEORY.items()),
        *((sd.models.fhn(beta), row) for beta, row in reference.FHN_THEORY.items()),
        *((sd.models.beeler_reuter(alpha), row) for alpha, row in reference.BEELER_REUTER_THEORY.items()),
    ],
    ids=repr,
)
def test_moving_solutions(model, expected):
    critical = sd.critical_solution(model)
    assert shift_summary(critical) == pytest.approx(expected, rel=1e-3)
    found = [sd.linear_theory(critical, [3], shift=rule).strengths[0] for rule in ("paper", "minimising")]
    assert found == pytest.approx([expected[1], expected[4]], rel=1e-3)


def test_the_window_of_shifts_can_be_chosen():
    pulse = sd.critical_solution(sd.models.fhn())
    assert sd.shift_equation(pulse, 3, window=(-40, 0)).roots == pytest.approx([-32.6, -12.5, -3.3], abs=0.05)
    assert math.isnan(sd.shift_equation(pulse, 3, window=(0, 5)).strength)


@pytest.mark.parametrize("model", [sd.models.zfk(), sd.models.fhn()], ids=repr)
def test_a_waveform_that_is_a_short_pulse_in_disguise(model):
    critical = sd.critical_solution(model)
    half = sd.Waveform.steps([(1, 2), (1, 0)])
    assert sd.linear_theory(critical, [6], waveform=half).strengths == pytest.approx(
        sd.linear_theory(critical, [3]).strengths / 2
    )


def test_a_negative_pulse_has_no_threshold():
    with pytest.warns(sd.ResultWarning, match="away from ignition"):
        assert sd.linear_theory(sd.models.zfk(), [1], waveform=sd.Waveform.steps([(1, -1)])).status == ("no threshold",)


def test_mornevs_bound_is_the_true_rheobase():
    assert sd.mornev_bound(sd.models.zfk(0.3)) == pytest.approx(math.sqrt(0.3**3 * 1.7 / 6), rel=1e-9)
    wide = sd.Model({"u": "u*(u - 0.3)*(1 - u)"}, diffusion={"u": 4})
    assert sd.threshold(wide, 1e4).strength == pytest.approx(sd.mornev_bound(wide), rel=1e-4)
    with pytest.raises(sd.InputError, match="one variable"):
        sd.mornev_bound(sd.models.fhn())


def test_a_sum_of_our_own_that_has_not_converged_gives_no_number(monkeypatch):
    monkeypatch.setattr(engine_modes, "_KINKED_MODES", 12)
    with pytest.warns(sd.ResultWarning, match="not converged"):
        assert sd.quadratic_theory(sd.models.mckean(), [0.6]).status == ("undecided",)


@pytest.mark.parametrize(
    ("zeros", "expected"), [((0.1, 0.2, 0.5), 0.022822), ((0.2, 0.35, 0.6), 0.024298), ((0.05, 0.15, 0.5), 0.001556)]
)
@pytest.mark.parametrize("sign", [1, -1])
def test_mornevs_bound_takes_the_highest_hump_before_the_integral_returns_to_zero(zeros, expected, sign):
    """The values are from the polynomials' own integrals."""
    model = sd.Model({"u": "u*(1 - s*u)*" + "*".join(f"(s*u - {zero})" for zero in zeros)}, {"s": sign})
    assert sd.mornev_bound(model) == pytest.approx(expected, abs=5e-7)
    found = sd.threshold(model, 1e6, 1e-3, waveform=sd.Waveform.steps([(1, sign)]))
    assert found.strength == pytest.approx(expected, rel=1e-3)


def test_mornevs_bound_over_two_steps():
    stairs = sd.Model({"u": "-u + 0.25*H(u - 0.2) + 0.75*H(u - 0.4)"})
    assert sd.mornev_bound(stairs) == pytest.approx(math.sqrt(0.4**2 - 2 * 0.25 * 0.2), rel=1e-9)
