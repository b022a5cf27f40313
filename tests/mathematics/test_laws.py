import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import curve_fit, minimize_scalar
from scipy.stats import t as student

import sdlib as sd

T = np.geomspace(0.1, 20, 12)
LAWS = {
    "weiss": 2 * (1 + 1.5 / T),
    "lapicque-blair": 2 / (1 - np.exp(-T / 1.5)),
    "hill": 2 * (1 - 1.5 / 40) / (np.exp(-T / 40) - np.exp(-T / 1.5)),
}


@pytest.mark.parametrize("law", LAWS)
@given(time=st.sampled_from([1e-5, 1, 1e4]), current=st.sampled_from([1e-9, -1e-6, 1, 1e6]))
def test_each_law_is_recovered_in_any_units(law, time, current):
    fit = sd.fit_law(T * time, LAWS[law] * current, law)
    assert (fit.rheobase / current, fit.time_constant / time) == pytest.approx((2, 1.5), rel=1e-6)
    assert fit.accommodation / time == pytest.approx(40 if law == "hill" else math.inf, rel=1e-6)
    assert fit.at([fit.chronaxie]).strengths[0] / fit.rheobase == pytest.approx(2)
    assert fit.strengths / current == pytest.approx(LAWS[law])


@pytest.mark.parametrize("law", LAWS)
def test_standard_errors_match_the_scatter_of_repeated_experiments(law):
    noise = np.random.default_rng(0).normal(1, 0.02, (150, len(T)))
    fits = [sd.fit_law(T, LAWS[law] * row, law) for row in noise]
    for name in fits[0].standard_errors:
        claimed = np.mean([fit.standard_errors[name] for fit in fits])
        assert claimed == pytest.approx(np.std([getattr(fit, name) for fit in fits]), rel=0.2)
    assert fits[0].strengths + fits[0].residuals == pytest.approx(LAWS[law] * noise[0])


@pytest.mark.parametrize(
    ("durations", "strengths"),
    [
        (np.array([100, 25, 50, 200, 50], np.uint8), np.array([80, 200, 120, 60, 120], np.uint8)),
        ([100, None, 25, 50, 200, 7], (80, 3, 200, 120, 60, math.nan)),
        (
            pd.Series([100, 25, pd.NA, 50], dtype="UInt8", index=[9, 3, 1, 0]),
            pd.Series([80, 200, 1, 120], dtype="Float32"),
        ),
        (np.ma.masked_equal([100, 25, 0, 50], 0), [80, 200, 1, 120]),
    ],
)
def test_data_as_laboratories_have_them(durations, strengths):
    fit = sd.fit_law(durations, strengths)
    assert (fit.rheobase, fit.chronaxie) == pytest.approx((40, 100))


@pytest.mark.parametrize(
    ("durations", "strengths", "law", "message"),
    [
        (T, 3 / T, "weiss", "cannot fix the rheobase"),
        (T, 3 + 0 * T, "lapicque-blair", "cannot fix the time constant"),
        (T, LAWS["weiss"], "hill", "cannot fix the accommodation"),
        ([1, 2], [3, 2], "weiss", "no standard errors"),
        ([0.1, 1, 2, 4], [math.inf, 6, 4, 3], "weiss", "Left out"),
    ],
)
def test_weak_data_are_reported(durations, strengths, law, message):
    with pytest.warns(sd.ResultWarning, match=message):
        sd.fit_law(durations, strengths, law)


@pytest.mark.parametrize(
    ("strengths", "law", "loose"),
    [
        (LAWS["weiss"], "hill", "accommodation"),
        (LAWS["lapicque-blair"], "hill", "accommodation"),
        (3 + 0 * T, "weiss", "time constant or the chronaxie"),
        (3 + 0 * T, "lapicque-blair", "time constant or the chronaxie"),
        (3 + 0 * T, "hill", "time constant or the chronaxie or the accommodation"),
        (np.exp(T / 9), "hill", "time constant or the chronaxie"),
        (np.exp(T / 5) / T, "hill", "chronaxie"),
        (3 / T, "lapicque-blair", "rheobase or the time constant or the chronaxie"),
    ],
)
def test_the_verdict_does_not_hang_on_rounding(strengths, law, loose):
    """Machines round differently. Changing the data's last bit stands in for that."""
    for last_bits in np.random.default_rng(0).integers(-2, 3, (12, len(T))):
        with pytest.warns(sd.ResultWarning, match=f"cannot fix the {loose}:"):
            sd.fit_law(T, strengths + last_bits * np.spacing(strengths), law)


@pytest.mark.parametrize(
    ("durations", "strengths", "message"),
    [
        ([1, 1, 1], [2, 3, 4], "2 different durations"),
        ([], [], "2 different durations"),
        ([1, 2, 3], [2, 3], "one of each"),
        ([0, 1, 2], [4, 3, 2], "positive"),
        ([1, 2, 3], [4, -3, 2], "polarity"),
        ([1, 2, "3 ms"], [4, 3, 2], "3 ms"),
        (np.ones((2, 2)), [1, 2], "one list"),
    ],
)
def test_unusable_data(durations, strengths, message):
    with pytest.raises(sd.InputError, match=message):
        sd.fit_law(durations, strengths)


@pytest.mark.parametrize(
    ("text", "law"), [("Weiss", "weiss"), ("lapicque", "lapicque-blair"), ("Lapicque–Blair", "lapicque-blair")]
)
def test_a_law_by_any_of_its_names(text, law):
    assert sd.fit_law([1, 2, 4], [6, 4, 3], text).law == law


def test_a_column_of_text():
    fit = sd.fit_law(["1", " 2", "4 ", "8", "16"], ["−6", "-4", "-3.0", " nan", ""])
    assert (fit.rheobase, fit.chronaxie) == pytest.approx((-2, 2))
    with pytest.raises(sd.InputError, match="'4,5'"):
        sd.fit_law([1, 2, 4], ["6", "4,5", "3"])


def test_a_zero_strength_is_named():
    with pytest.raises(sd.InputError, match="at duration 2 is 0"):
        sd.fit_law([1, 2, 4], [6, 0, 3])


def test_units_are_not_dropped_unseen():
    class Milliseconds(np.ndarray):
        units = "ms"

    durations = np.array([1.0, 2, 4]).view(Milliseconds)
    for use in (lambda: sd.fit_law(durations, [6, 4, 3]), lambda: sd.law_curve(durations, 1, 1)):
        with pytest.warns(sd.ResultWarning, match="durations carry the unit ms"):
            use()


def test_as_many_points_as_constants_may_still_not_fit():
    with pytest.warns(sd.ResultWarning, match="No Hill law passes through these 3 points"):
        sd.fit_law([30, 60, 120], [90, 52, 42], "hill")


@pytest.mark.parametrize("law", ["weiss", "lapicque-blair"])
def test_errors_are_weights_and_set_the_standard_errors(law):
    generator = np.random.default_rng(0)
    t = np.geomspace(0.1, 10, 9)
    true = sd.law_curve(t, 2, 1, law).strengths
    errors = true * np.geomspace(0.001, 0.05, 9)
    measured = true + errors * generator.normal(size=9)
    fit = sd.fit_law(t, measured, law, errors)

    def logs(t, rheobase, tau):
        return np.log(sd.law_curve(t, rheobase, tau, law).strengths)

    best, covariance = curve_fit(logs, t, np.log(measured), (2, 1), errors / measured, absolute_sigma=True)
    assert [fit.rheobase, fit.time_constant] == pytest.approx(best, rel=1e-6)
    ours = [fit.standard_errors[name] for name in ("rheobase", "time_constant")]
    assert ours == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-4)


def test_errors_go_with_their_points_and_serve_for_two():
    fit = sd.fit_law([1, None, 4], [-6, -5, -3], errors=[0.1, None, 0.1])
    assert (fit.rheobase, fit.standard_errors["rheobase"]) == pytest.approx((-2, 0.1 * 17**0.5 / 3), rel=1e-5)


def test_errors_that_the_law_cannot_meet_are_warned_of():
    with pytest.warns(sd.ResultWarning, match="times their errors"):
        sd.fit_law([1, 2, 4, 8], [6, 4.2, 3, 2.5], errors=[0.001] * 4)


@pytest.mark.parametrize("errors", [[1, 1], [1, 0, 1], [1, None, 1], [1, -1, 1], 0.1])
def test_bad_errors(errors):
    with pytest.raises(sd.InputError, match="error"):
        sd.fit_law([1, 2, 4], [6, 4, 3], errors=errors)


def test_no_data_with_errors():
    with pytest.raises(sd.InputError, match="2 different durations"):
        sd.fit_law([], [], errors=[])


@pytest.mark.filterwarnings("ignore::sdlib.ResultWarning")
@pytest.mark.parametrize(
    ("law", "t", "noise", "has_errors"),
    [("weiss", [0.1, 0.3, 1], 0.1, False), ("lapicque-blair", [0.1, 0.3, 1], 0.1, True), ("hill", T / 2, 0.03, False)],
)
def test_the_intervals_hold_the_truth_95_times_in_100(law, t, noise, has_errors):
    true = sd.law_curve(t, 2, 0.4, law, 10 if law == "hill" else math.inf).strengths
    exact = sd.fit_law(t, true, law)
    samples = true * np.exp(noise * np.random.default_rng(0).normal(size=(300, len(t))))
    fits = [sd.fit_law(t, row, law, noise * row if has_errors else None) for row in samples]
    for name in exact.standard_errors:
        held = [fit.intervals[name][0] <= getattr(exact, name) <= fit.intervals[name][1] for fit in fits]
        assert np.mean(held) == pytest.approx(0.95, abs=0.035)  # which is 2.8 standard deviations


def test_an_interval_ends_where_the_profile_reaches_students_t():
    t, measured = np.array([0.1, 0.3, 1, 2]), np.array([10.254, 4.9, 2.49, 2.3])
    fit = sd.fit_law(t, -measured)
    least = np.sum(np.log(-fit.strengths / measured) ** 2)

    def profile(rheobase):
        return minimize_scalar(lambda s: np.sum(np.log(-rheobase * (1 + np.exp(s) / t) / measured) ** 2)).fun

    ends = [profile(end) for end in fit.intervals["rheobase"]]
    assert ends == pytest.approx([least * (1 + student.ppf(0.975, 2) ** 2 / 2)] * 2, rel=1e-4)
    assert fit.intervals["rheobase"][0] < fit.rheobase < fit.intervals["rheobase"][1] < 0


def test_an_interval_is_open_where_the_data_are_silent():
    with pytest.warns(sd.ResultWarning, match="cannot fix"):
        intervals = sd.fit_law([1, 2, 4, 8], [8, 4.1, 1.9, 1.01]).intervals
    assert (intervals["rheobase"][0], intervals["chronaxie"][1]) == (0, math.inf)
    with pytest.warns(sd.ResultWarning, match="exactly"):
        assert sd.fit_law([1, 2], [3, 2]).intervals["chronaxie"] == (0, math.inf)


def test_the_table_shows_that_a_law_misses():
    curve = sd.strength_duration(sd.models.hodgkin_huxley(), np.geomspace(0.05, 20, 12))
    fit = sd.fit_law(curve.durations, curve.strengths)
    assert fit.misfit == pytest.approx(abs(fit.relative_error(curve)).max())
    for table in (repr(fit), fit._repr_html_()):
        assert "misfit 15%" in table
        assert f"to {fit.intervals['chronaxie'][1]:.4g})" in table
    assert pd.DataFrame(fit.columns())["measured"].to_numpy() == pytest.approx(curve.strengths)
