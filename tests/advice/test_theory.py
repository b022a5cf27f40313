import math

import numpy as np
import pytest
from sdbook import reference

import sdlib as sd
from sdengine.solver import linear
from sdlib import models as m
from tests.advice.reading import number_after, refusal, remark

WIDE = 2.0 ** np.arange(-4, 11)
NOISE = 1 + 0.01 * np.random.default_rng(0).standard_normal(len(WIDE))


def test_a_wave_needs_two_modes():
    pulse = sd.critical_solution(m.fhn())
    message = refusal(sd.InputError, "ask for count=", sd.linear_theory, sd.eigenmodes(pulse, 1), [3])
    modes = sd.eigenmodes(pulse, count=int(number_after("count=", message)))
    assert sd.linear_theory(modes, [3]).strengths[0] == pytest.approx(reference.FHN_THEORY[0.05][1], rel=1e-3)


@pytest.mark.parametrize("theory", [sd.quadratic_theory, sd.newton_theory])
def test_a_front_is_left_to_the_linear_theory(theory):
    refusal(sd.InputError, "Use linear_theory", theory, m.ina(8, 9 / 11), [3])
    expected = reference.INA_THEORY[8, 9 / 11][1]
    assert sd.linear_theory(m.ina(8, 9 / 11), [3]).strengths[0] == pytest.approx(expected, rel=1e-3)


def test_a_shift_equation_with_no_useful_root():
    front = sd.critical_solution(m.ina())
    waveform = sd.Waveform.steps([(1, -1), (1, 1)])
    remark('Use shift="minimising"', sd.linear_theory, front, [10], waveform=waveform)
    found = sd.linear_theory(front, [10], waveform=waveform, shift="minimising").strengths[0]
    # The theory's own formula, by the midpoint rule.
    modes = sd.eigenmodes(front)
    t = np.arange(0.0025, 10, 0.005)
    target = (modes.left["E"][0] * (front.u["E"] + 1) + modes.left["h"][0] * (front.u["h"] - 1)) @ modes.weights
    felt = np.interp(-front.speed * t - np.arange(-20, 20, 0.05)[:, None], modes.x, modes.left["E"][0])
    response = 2 * felt @ (0.005 * np.exp(-modes.eigenvalues[0] * t) * waveform(t / 10))
    assert found == pytest.approx(1 / (response / target).max(), rel=5e-3)


def test_no_other_shift_is_advised_where_none_helps():
    _, message = remark("has no answer", sd.linear_theory, m.ina(), [3], waveform=sd.Waveform.steps([(1, -1)]))
    assert "minimising" not in message


def test_a_sum_with_no_modes_takes_in_the_continuum():
    nucleus = sd.critical_solution(m.mckean())
    expected = reference.MCKEAN_QUADRATIC[1]
    advice = 'modes="stable", with the model itself or with eigenmodes(critical, count, length=...)'
    refusal(sd.InputError, advice, sd.quadratic_theory, nucleus, [3], "discrete")
    refusal(sd.InputError, advice, sd.quadratic_theory, sd.eigenmodes(nucleus), [3], "stable")
    refusal(sd.InputError, "eigenmodes(critical, count, length=...)", sd.quadratic_coefficients, nucleus, [3])
    modes = sd.eigenmodes(nucleus, 576, length=10)
    for subject in (m.mckean(), modes):
        assert sd.quadratic_theory(subject, [3], "stable").strengths[0] == pytest.approx(expected, rel=5e-3)
    assert abs(np.roots(sd.quadratic_coefficients(modes, [3])[:, 0]) / expected - 1).min() < 5e-3


@pytest.mark.parametrize(
    ("model", "duration", "advice", "expected"),
    [
        (m.mckean(0.48), 30, "Use direct simulation", 0.48),
        (m.mckean(0.35), 30, "Simulate it", 0.35),
    ],
    ids=repr,
)
def test_newtons_method_gives_way_to_simulation(model, duration, advice, expected):
    remark(advice, sd.newton_theory, model, [duration])
    assert sd.threshold(model, duration).strength == pytest.approx(expected, rel=5e-4)  # the rheobase is a


def test_a_trajectory_that_is_too_large(monkeypatch):
    monkeypatch.setattr(linear, "_MOST_VALUES", 1e5)  # so that the run that follows is quick
    remark("fewer pulses", sd.newton_theory, m.zfk(), [4], 2, sd.Waveform.steps([(1, 1), (1, 0)] * 100))
    steps, expected = reference.ZFK_WAVEFORMS[1]
    assert sd.newton_theory(m.zfk(), [4], 2, sd.Waveform.steps(steps)).strengths[0] == pytest.approx(expected, rel=0.01)


def measured(law, durations, accommodation=math.inf):
    """With a rheobase of 2, a time constant of 1, and 1 % of noise."""
    t = np.asarray(durations)
    hill = 2 * (1 - 1 / accommodation) / (np.exp(-t / accommodation) - np.exp(-t))
    return (2 * (1 + 1 / t) if law == "weiss" else hill) * NOISE[: len(t)]


@pytest.mark.parametrize(
    ("law", "durations", "accommodation", "advice"),
    [
        ("weiss", [1, 2], math.inf, "measure more"),
        ("weiss", [1e-3, 2e-3, 3e-3, 4e-3], math.inf, "at both shorter and longer durations"),
        ("lapicque-blair", [20, 30, 40, 50], math.inf, "at both shorter and longer durations"),
        ("hill", WIDE[:9], 1000, "measure at longer durations"),
    ],
)
def test_data_that_fix_too_little_are_extended(law, durations, accommodation, advice):
    remark(advice, sd.fit_law, durations, measured(law, durations, accommodation), law)
    fit = sd.fit_law(WIDE, measured(law, WIDE, accommodation), law)
    assert (fit.rheobase, fit.time_constant, fit.accommodation) == pytest.approx((2, 1, accommodation), rel=0.1)


def test_data_with_no_accommodation_take_the_simpler_law():
    strengths = 2 / -np.expm1(-WIDE)
    remark('use law="lapicque-blair"', sd.fit_law, WIDE, strengths, "hill")
    assert sd.fit_law(WIDE, strengths, "lapicque-blair").chronaxie == pytest.approx(math.log(2))


def test_no_measurement_is_advised_for_a_chronaxie_that_does_not_exist():
    _, message = remark("twice its rheobase", sd.fit_law, WIDE[:9], measured("hill", WIDE[:9], 1.5), "hill")
    assert "measure" not in message


@pytest.mark.parametrize(
    ("given", "advice", "mended"),
    [
        (([1, 1], [4, 4]), "at 2 different durations or more", ([1, 1, 2], [4, 4, 3])),
        (([1, 2, 4], [4, 3]), "give one of each per point", ([1, 2, 4], [4, 3, 2.5])),
        (([1, 2, 4], [4, 3, "2,5 mA"]), "with a point and no unit", ([1, 2, 4], [4, 3, "2.5"])),
        (([1, 2, 4, -1], [4, 3, 2.5, 9]), "with NaN or None", ([1, 2, 4, None], [4, 3, 2.5, 9])),
        (([1, 2, 4, 8], [4, 3, 2.5, 0]), "with NaN or None", ([1, 2, 4, 8], [4, 3, 2.5, math.nan])),
        (([1, 2, 4, 1], [-4, -3, -2.5, 9]), "fit each polarity alone", ([1, 2, 4], [-4, -3, -2.5])),
    ],
)
def test_data_that_are_mended(given, advice, mended):
    refusal(sd.InputError, advice, sd.fit_law, *given)
    fit = sd.fit_law(*mended)
    assert (abs(fit.rheobase), fit.chronaxie) == pytest.approx((2, 1))


def test_accommodation_needs_hills_law():
    refusal(sd.InputError, 'law="hill"', sd.law_curve, [1], 2, 1, accommodation=4)
    expected = 2 * (1 - 1 / 4) / (math.exp(-1 / 4) - math.exp(-1))
    assert sd.law_curve([1], 2, 1, law="hill", accommodation=4).strengths == pytest.approx([expected])
