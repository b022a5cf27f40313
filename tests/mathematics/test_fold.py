import math

import numpy as np
import pytest
from sdbook import plain, reference

import sdlib as sd
from benchmarks import fold as trials
from sdengine.solver import adaptive

FLAME = sd.models.zfk(0.25)
RHEOBASE, TAU, THRESHOLDS = reference.FOLD["u*(u - 0.25)*(1 - u)"]


def typed(formula, **options):
    return sd.Model({"u": formula}, **options)


@pytest.mark.parametrize("formula", reference.FOLD)
def test_the_reference_values(formula):
    rheobase, tau, thresholds = reference.FOLD[formula]
    model = typed(formula)
    curve = sd.fold_theory(model, tau * np.array([0.3, 1, 10]))
    assert np.all(abs(curve.strengths / thresholds - 1) < curve.error_estimates)
    assert sd.fold_theory(model, 1e12 * tau).strengths[0] == pytest.approx(rheobase, rel=1e-7)

    # For long stimuli, 1/√ε grows as t/τ.
    times = tau * np.array([300, 600])
    roots = (sd.fold_theory(model, times).strengths / sd.mornev_bound(model) - 1) ** -0.5
    assert np.diff(times) / np.diff(roots) == pytest.approx(tau, rel=1e-7)


def test_the_long_end_against_a_plain_solver():
    """Of the wait to fire, the part that depends on the excess is τ/√ε."""
    x = np.linspace(0, 30, 1501)
    waits = []
    for excess in (0.01, 0.0025):
        times = np.linspace(0, TAU / math.sqrt(excess), 2001)
        at_electrode = plain.evolve(FLAME, x, 0, times, (1 + excess) * RHEOBASE)[:, 0, 0]
        waits.append(np.interp(0.5, at_electrode, times))
    assert waits[1] - waits[0] == pytest.approx(10 * TAU, rel=0.01)


def test_short_stimuli_need_the_charge_of_the_linear_theory():
    assert sd.fold_theory(FLAME, 1e-9).strengths == pytest.approx(sd.linear_theory(FLAME, 1e-9).strengths, rel=1e-7)


@pytest.mark.parametrize("family", trials.PLAIN)
def test_random_kinetics_are_within_the_bounds(family):
    found = [trials.trial(family, seed) for seed in range(12)]
    silent = [one for one in found if one and not one.is_warned_of]
    assert silent
    assert [one.model for one in silent if one.misses] == []


@pytest.mark.parametrize("family", ["wiggles", "a bump", "a shoulder", "a low ceiling"])
def test_awkward_kinetics_that_miss_them_are_warned_of(family):
    missed = [one for seed in range(16) if (one := trials.trial(family, seed)) and one.misses]
    assert missed
    assert [one.model for one in missed if not one.is_warned_of] == []


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        ("u*(u - 0.45)*(1 - u)", "b is 1.9"),
        ("(tanh((u - 0.3)/0.03) + tanh(10))/2 - u", r"f'\(rest\)\| is 0.7"),
        ("u*(u - 0.3)*(1 - u)*(1 + 0.8*sin(20*u))", "shoulder"),
        ("u*(u - 0.53)*(1 - u^8)", "nearly to the excited state"),
    ],
)
def test_outside_its_range_it_says_why(formula, reason):
    with pytest.warns(sd.ResultWarning, match=reason):
        curve = sd.fold_theory(typed(formula), [1, 1000])
    assert np.isinf(curve.error_estimates).all()


def test_it_takes_the_fold_that_sets_the_rheobase():
    model = typed("u*(u - 0.1)*(u - 0.2)*(u - 0.5)*(1 - u)")
    with pytest.warns(sd.ResultWarning, match="humps"):
        [strength] = sd.fold_theory(model, 1e6).strengths
    rheobase = sd.mornev_bound(model)
    assert strength - rheobase == pytest.approx(sd.threshold(model, 1e6, 1e-10).strength - rheobase, rel=0.03)


@pytest.mark.parametrize(("volt", "second", "diffusion"), [(100, 1e-3, 1e4), (1e-3, 1e5, 1e-9)])
def test_any_units_and_any_rest(volt, second, diffusion):
    u = f"(V/{volt} + 0.8)"
    model = sd.Model(
        {"V": f"{volt / second}*{u}*({u} - 0.25)*(1 - {u})"}, diffusion={"V": diffusion}, rest={"V": -0.8 * volt}
    )
    times = np.array([1, 30, 1000])
    expected = sd.fold_theory(FLAME, times).strengths * volt * math.sqrt(diffusion / second)
    assert sd.fold_theory(model, times * second).strengths == pytest.approx(expected, rel=1e-6)


def test_durations_keep_their_order_and_may_be_extreme():
    times = [1e300, 1e-300, TAU, 1]
    curve = sd.fold_theory(FLAME, times)
    assert curve.durations.tolist() == times
    assert np.argsort(curve.strengths).tolist() == [0, 2, 3, 1]
    assert np.isfinite(curve.strengths).all()


def test_it_simulates_nothing(monkeypatch):
    monkeypatch.setattr(adaptive.AdaptiveCable, "__init__", None)
    assert sd.fold_theory(sd.models.zfk(0.2468), 30).strengths[0] > 0
    with pytest.raises(TypeError):
        sd.threshold(sd.models.zfk(0.2468), 30)


def test_it_passes_through_a_known_point():
    curve = sd.fold_theory(FLAME, TAU * np.array([0.3, 1, 10]), through=(0.3 * TAU, THRESHOLDS[0]))
    assert curve.strengths[0] == pytest.approx(THRESHOLDS[0], rel=1e-12)
    assert curve.strengths == pytest.approx(THRESHOLDS, rel=0.01)


def test_a_point_that_says_little_is_warned_of_and_the_advice_helps():
    with pytest.warns(sd.ResultWarning, match="Take one near duration 25"):
        sd.fold_theory(FLAME, 1, through=(10 * TAU, THRESHOLDS[2]))
    [strength] = sd.fold_theory(FLAME, 0.3 * TAU, through=(25, sd.threshold(FLAME, 25).strength)).strengths
    assert strength == pytest.approx(THRESHOLDS[0], rel=0.05)


def test_a_point_that_is_far_too_low_is_warned_of():
    with pytest.warns(sd.ResultWarning, match="too little charge"):
        sd.fold_theory(FLAME, 3, through=(10, 1.01 * RHEOBASE))


def test_a_pole_below_rest_is_no_excited_state():
    for compute in (sd.mornev_bound, lambda model: sd.fold_theory(model, 1)):
        with pytest.raises(sd.Error, match="too weak to invade"):
            compute(typed("u^3/(u^3 + 0.125) - u"))


@pytest.mark.parametrize(
    ("point", "reason"),
    [
        ((10, 0.06), "at or below the rheobase"),
        ((10, -1), "at or below the rheobase"),
        ((TAU, 2.01 * RHEOBASE), "No curve of the fold theory reaches"),
        ((0, 1), "duration in through="),
        ((1, math.nan), "strength in through="),
        (3, "one point"),
        ((1, 2, 3), "one point"),
    ],
)
def test_a_bad_point_is_refused(point, reason):
    with pytest.raises(sd.InputError, match=reason):
        sd.fold_theory(FLAME, 1, through=point)


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (sd.models.fhn(), "one variable"),
        (sd.models.mckean(), "step"),
        (FLAME.with_geometry(dimensions=2), "cable"),
        (FLAME.with_geometry(spacing=1), "chain"),
        (FLAME.starting_from({"u": 0.1}), "rest"),
        (typed("u*(u - 0.3)^3*(1 - u)"), "flat"),
    ],
)
def test_what_it_does_not_cover_is_refused(model, reason):
    with pytest.raises(sd.InputError, match=reason):
        sd.fold_theory(model, 1)
