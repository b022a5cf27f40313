import functools

import numpy as np
import pytest

import sdlib as sd
from sdengine.search import bracket
from sdengine.solver import cable

m = sd.models
PROMISED = [
    *(m.zfk(theta) for theta in (0.02, 0.11, 0.25, 0.35)),
    *(m.fhn(*p) for p in ((0.05,), (0.13,), (0.2, 0.005), (0.05, 0.018), (0.13, 0.022), (0.02, 0.01, 1))),
    *(m.beeler_reuter(alpha) for alpha in (0.09, 0.105, 0.115, 0.13)),
]
WAVEFORMS = {
    "biphasic": sd.Waveform.steps([(1, 1), (1, -0.5)]),
    "opposed at first": sd.Waveform.steps([(1, -1), (1, 1)]),
    "three pulses": sd.Waveform.steps([(1, 1), (2, 0)] * 3),
    "ramp": sd.Waveform.from_function(lambda s: s),
}


@functools.cache
def modes_of(model):
    critical = sd.critical_solution(model)
    return sd.eigenmodes(critical, 2 if critical.speed else 1)


def errors(model, scaled, counts, **options):
    """For each count of steps, the errors against simulation and their estimates."""
    modes = modes_of(model)
    durations = np.array(scaled) / modes.eigenvalues[0]
    simulated = sd.strength_duration(model, durations, **options)
    curves = [sd.newton_theory(modes, durations, steps, **options) for steps in counts]
    return [(abs(curve.relative_error(simulated)), curve.error_estimates) for curve in curves]


@pytest.mark.parametrize("model", PROMISED, ids=repr)
def test_two_steps_are_within_five_per_cent_and_four_within_one(model):
    (two, two_estimates), (four, four_estimates) = errors(model, [0.03, 0.3, 1.5, 3], (2, 4))
    assert two.max() < 0.05
    assert four.max() < 0.01
    assert np.all(two <= two_estimates)
    assert np.all(four <= four_estimates)


@pytest.mark.parametrize(
    "model", [m.zfk(0.3), m.fhn(0.13), m.beeler_reuter(), m.hodgkin_huxley(), m.mckean()], ids=repr
)
def test_long_stimuli_converge_with_damping(model):
    [(error, estimate)] = errors(model, [4.5, 6], (4,))
    assert np.all(error <= estimate)
    assert estimate.max() < 0.02


def test_the_estimate_is_honest_and_not_idle():
    rng = np.random.default_rng(14)
    pairs = []
    for _ in range(12):
        model = m.zfk(rng.uniform(0.02, 0.35)) if rng.random() < 0.5 else m.fhn(rng.uniform(0.03, 0.15))
        pairs += errors(model, np.exp(rng.uniform(np.log(0.05), np.log(6), 3)), (1, 2, 3))
    error, estimate = np.hstack(pairs)
    assert np.all(error <= estimate)
    assert np.median(estimate[error > 0.005] / error[error > 0.005]) < 8


def test_a_step_that_is_small_by_chance_does_not_pass_for_convergence():
    """Steps 1 and 2 agree to 0.2 % here, and both are 22 % too high."""
    [(error, estimate)] = errors(m.beeler_reuter(0.07), [0.5], (1,))
    assert 0.2 < error[0] < estimate[0]


@pytest.mark.parametrize("model", [m.zfk(0.15), m.fhn()], ids=repr)
@pytest.mark.parametrize("name", WAVEFORMS)
def test_waveforms(model, name):
    [(error, estimate)] = errors(model, [0.3, 3], (4,), waveform=WAVEFORMS[name])
    assert np.all(error <= np.minimum(estimate, 0.003))


@pytest.mark.parametrize(
    ("model", "electrode"),
    [
        (m.zfk(0.15), sd.Electrode.point(3, 1)),
        (m.zfk(0.15).with_geometry(dimensions=2), sd.Electrode.surface(2)),
        (m.zfk(0.15).with_geometry(dimensions=3), sd.Electrode.region(6)),
        (m.fhn(), sd.Electrode.region(10)),
        (m.hodgkin_huxley(), sd.Electrode.point(0.3, 0.003)),
        (m.hodgkin_huxley(), sd.Electrode.region(7)),  # so wide that the run is still unlike û when it ends
    ],
    ids=repr,
)
def test_electrodes(model, electrode):
    [(error, estimate)] = errors(model, [0.3, 2], (4,), electrode=electrode)
    assert np.all(error <= np.minimum(estimate, 0.02))


@pytest.mark.parametrize(
    ("model", "options", "tolerance"),
    [
        (m.zfk(0.05), {}, 2e-5),
        (m.zfk(0.3), {"waveform": WAVEFORMS["biphasic"]}, 5e-5),
        (m.zfk(0.2).with_geometry(dimensions=3), {"electrode": sd.Electrode.surface(3)}, 2e-5),
        (m.fhn(0.1, 2, 0.05), {}, 2e-5),
        (m.mckean(), {}, 1e-3),
    ],
    ids=repr,
)
def test_step_0_is_the_linear_theory_of_a_nucleus(model, options, tolerance):
    ours = sd.newton_theory(model, [0.3, 3, 10], 0, **options)
    assert abs(ours.relative_error(sd.linear_theory(model, [0.3, 3, 10], **options))).max() < tolerance
    assert np.all(ours.error_estimates == np.inf)


def test_with_convex_kinetics_every_step_is_an_upper_bound():
    convex = sd.Model({"u": "u*(u - 0.1) - (u/3)^20"})  # the last term is nothing below u = 1
    true = sd.threshold(convex, 10, 1e-6).strength
    first, second, third = (sd.newton_theory(convex, [10], steps).strengths[0] for steps in range(3))
    assert first > second > third > true


def test_it_neither_searches_nor_judges_a_run(monkeypatch):
    modes = modes_of(m.fhn())
    monkeypatch.delattr(bracket.Bracket, "run")
    monkeypatch.delattr(cable.Cable, "start")
    assert sd.newton_theory(modes, [3]).strengths[0] == pytest.approx(0.1623905, rel=0.005)


@pytest.mark.parametrize(
    ("model", "duration", "reason"),
    [(m.zfk(0.45), 0.6, "does not settle"), (m.mckean(0.48), 30, "does not settle"), (m.zfk(), 1e6, "too long")],
    ids=repr,
)
def test_a_point_that_does_not_converge_is_nan(model, duration, reason):
    with pytest.warns(sd.ResultWarning, match=reason):
        curve = sd.newton_theory(model, [duration, 3])
    assert curve.status == ("undecided", "ok")
    assert np.isnan(curve.error_estimates[0])


def test_a_current_of_the_wrong_sign_gives_no_number():
    negative = sd.Waveform.steps([(1, -1)])
    for steps, status in ((0, "no threshold"), (2, "undecided")):
        with pytest.warns(sd.ResultWarning):
            assert sd.newton_theory(m.zfk(), [3], steps, negative).status == (status,)


@pytest.mark.parametrize(
    ("model", "steps", "message"),
    [
        (m.ina(), 2, "carries a step"),
        (m.zfk(), -1, "steps must"),
        (m.zfk(), 1.5, "steps must"),
        (m.zfk(), True, "steps must"),
        (m.fhn().starting_from({"v": 0.01}), 2, "equilibrium"),
        (m.frankenhaeuser_huxley(), 2, "does not cover"),
    ],
)
def test_refusals(model, steps, message):
    with pytest.raises(sd.InputError, match=message):
        sd.newton_theory(model, [3], steps)


def test_the_table_shows_the_estimates():
    curve = sd.newton_theory(m.zfk(), [3])
    assert repr(curve).splitlines()[2].split()[2] == f"{curve.error_estimates[0]:.1%}"
    with pytest.raises(sd.InputError, match="one length"):
        sd.Curve([1, 2], [1, 2], error_estimates=[1])


def test_near_the_fold_only_damped_steps_converge():
    [(error, estimate)] = errors(m.fhn(0.13, 0.022), [4.5, 6], (2,))
    assert np.all(error <= np.minimum(estimate, 0.01))
