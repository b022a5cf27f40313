import itertools
import math

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from sdbook import reference

import sdlib as sd
from benchmarks.peers import lsoda_ignites
from sdengine.search.problem import Problem
from sdengine.search.refinement import _converge, _Found
from sdengine.subject import survey_of

SMOOTH = [
    (sd.models.zfk, reference.ZFK),
    (sd.models.fhn, reference.FHN),
    (sd.models.beeler_reuter, reference.BEELER_REUTER),
]
STEPPED = [(sd.models.mckean, reference.MCKEAN), (lambda pair: sd.models.ina(*pair), reference.INA)]
CASES = [
    pytest.param(make(key), row, rtol, id=repr(make(key)))
    for tables, rtol in ((SMOOTH, 1e-5), (STEPPED, 5e-4))
    for make, table in tables
    for key, row in table.items()
]


@pytest.mark.parametrize(("model", "row", "rtol"), CASES)
def test_reference_thresholds_whatever_the_cable_and_the_time_allowed(model, row, rtol):
    usual = sd.strength_duration(model, list(row), rtol).strengths
    assert usual == pytest.approx(list(row.values()), rel=rtol)
    doubled = sd.strength_duration(model, list(row), rtol, method=sd.Adaptive(reach=2, patience=2)).strengths
    assert doubled == pytest.approx(usual, rel=rtol)


@given(st.floats(0.01, 0.45), st.floats(0, math.log(200)), st.sampled_from([1e-3, 1e-4, 1e-5, 1e-6]))
def test_the_bounds_enclose_the_true_threshold(theta, log_duration, rtol):
    model, duration = sd.models.zfk(theta), math.exp(log_duration)
    found, true = sd.threshold(model, duration, rtol), sd.threshold(model, duration, 1e-8).strength
    assert found.lower < true < found.upper <= found.lower * (1 + rtol)


def test_agreement_with_lsoda_away_from_the_reference():
    found = sd.threshold(sd.models.zfk(0.11), 2.345).strength
    assert [lsoda_ignites(found * factor, 0.11, 2.345) for factor in (0.9997, 1.0003)] == [False, True]


@pytest.mark.parametrize(("theta", "duration"), [(0.01, 0.05), (0.01, 200), (0.35, 0.1), (0.45, 1), (0.45, 200)])
def test_corners_need_no_settings(theta, duration):
    model = sd.models.zfk(theta)
    found = sd.threshold(model, duration)
    assert [sd.simulate(model, s, duration).outcome for s in (found.lower, found.upper)] == ["failed", "ignited"]


@pytest.mark.parametrize(("theta", "duration"), [(0.45, 0.6), (0.45, 0.93), (0.35, 0.08)])
def test_short_pulses_can_have_no_threshold(theta, duration):
    with pytest.raises(sd.NoThreshold, match=r"up to \d.*largest tried"):
        sd.threshold(sd.models.zfk(theta), duration)


@pytest.mark.parametrize(("steps", "expected"), reference.ZFK_WAVEFORMS)
def test_waveforms_as_steps_and_as_functions(steps, expected):
    shape, duration = sd.Waveform.steps(steps), sum(length for length, _ in steps)
    for waveform in (shape, sd.Waveform.from_function(lambda s: float(shape(s)))):
        assert sd.threshold(sd.models.zfk(), duration, 1e-5, waveform=waveform).strength == pytest.approx(
            expected, rel=1e-5
        )


def test_a_late_narrow_pulse_is_not_stepped_over():
    late = sd.Waveform.from_function(lambda s: 0.9 < s < 0.901)
    found = sd.threshold(sd.models.fhn(), 600, waveform=late).strength
    assert found == pytest.approx(reference.FHN[0.05][0.6], rel=1e-4)


def test_a_nerve_fires_when_a_negative_current_ends(axon):
    anodic = sd.Waveform.steps([(1, -1)])
    found = sd.threshold(axon, 20, waveform=anodic)
    assert sd.simulate(axon, -found.upper, 20).outcome == "ignited"
    assert sd.simulate(axon, -found.lower, 20).outcome == "failed"


@pytest.mark.parametrize(("time", "space", "volt"), [(1e3, 1, 1), (1, 1e3, 1), (1, 1, 1e3), (1e-3, 1e-3, 1e-3)])
@pytest.mark.parametrize("recovery", [False, True])
def test_any_units_and_any_rest_state(time, space, volt, recovery):
    kinetics = (
        {"V": "k*(u*(u - 0.05)*(1 - u) - v)/T", "v": "0.01*(0.37*u - v)/T"}
        if recovery
        else {"V": "k*u*(u - 0.05)*(1 - u)/T"}
    )
    model = sd.Model(
        kinetics, {"k": volt, "T": time}, {"V": space**2 / time}, {"V": -0.69 * volt}, definitions={"u": "V/k + 0.7"}
    )
    expected = (reference.FHN if recovery else reference.ZFK)[0.05][3] * volt * space / time
    assert sd.threshold(model, 3 * time, 1e-5).strength == pytest.approx(expected, rel=1e-5)


def test_two_diffusing_variables_against_the_explicit_scheme():
    model = sd.Model(sd.models.fhn().kinetics, sd.models.fhn().parameters, diffusion={"u": 1, "v": 0.7})
    found = sd.threshold(model, 3).strength
    assert abs(found / reference.FHN[0.05][3] - 1) > 0.01
    assert found == pytest.approx(sd.threshold(model, 3, method=sd.Explicit(dx=0.1)).strength, rel=1e-3)


@pytest.mark.parametrize(
    "step", ["Piecewise((0, u < 0.4), (1, True))", "(1 + sign(5*u - 2))/2", "1 - Heaviside(0.4 - u)"]
)
def test_steps_are_recognised_however_they_are_written(step):
    assert sd.threshold(sd.Model({"u": f"-u + {step}"}), 0.6).strength == pytest.approx(
        reference.MCKEAN[0.4][0.6], rel=5e-4
    )


def test_plain_bisection_gives_the_same():
    found = sd.threshold(sd.models.zfk(), 3, method=sd.Adaptive(bisection=True))
    assert found.lower < reference.ZFK[0.05][3] < found.upper


@pytest.mark.parametrize(("model", "rtol"), [(sd.models.mckean(), 1e-9), (sd.models.zfk(), 1e-13)], ids=repr)
def test_an_rtol_out_of_reach_is_reported(model, rtol):
    with pytest.warns(sd.ResultWarning, match="cannot reach"):
        found = sd.threshold(model, 0.6, rtol)
    assert found.upper - found.lower > rtol * found.strength


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"duration": d}, "duration") for d in (0, -1, math.nan, math.inf, "3", None, [1, 2])),
        *(({"rtol": r}, "rtol") for r in (0, -1, 2, math.nan)),
        ({"method": "euler"}, "'explicit'"),
        ({"waveform": abs}, "from_function"),
        ({"model": "zfk"}, "Model"),
        ({"model": sd.Model({"u": "u*(u - 0.1)*sqrt(0.5 - u)"})}, "NaN"),
        ({"model": sd.Model({"u": "u*(u - 0.1)*(1 + sqrt(0.5 - u)) - v", "v": "0.01*(u - v)"})}, "NaN"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(sd.InputError, match=message):
        sd.threshold(**{"model": sd.models.zfk(), "duration": 1, **options})


def test_errors_that_fall_fourfold_are_extrapolated_away():
    best, error = _converge([_Found(4.0**-rung, 1 + 1e-3 / 4**rung) for rung in range(3)], is_linear=True)
    assert best == pytest.approx(1, abs=1e-7)
    assert error == pytest.approx(1e-3 / 16, rel=0.01)


@pytest.mark.parametrize(
    ("model", "steps"), [(sd.models.fhn(), [(1, 1)]), (sd.models.zfk(), [(1, 1), (1, -1)])], ids=["system", "biphasic"]
)
def test_where_a_stronger_stimulus_may_fail_no_stride_is_over_the_documented_factor(model, steps, monkeypatch):
    tried, run = [], Problem.run
    monkeypatch.setattr(Problem, "run", lambda *args: tried.append(args[-1]) or run(*args))
    sd.threshold(model, 3, waveform=sd.Waveform.steps(steps), method=sd.Explicit(dx=0.5))
    assert max(later / earlier for earlier, later in itertools.pairwise(tried)) == pytest.approx(1.5)


def joined(opening):
    """A squid axon with two idle variables, whose h gate has another formula above -40 mV, as heart cells' have."""
    axon = sd.models.hodgkin_huxley()
    h = axon.kinetics["h"] + sp.sympify(f"-{opening}*h*Heaviside(V + 40)")
    kinetics = {**axon.kinetics, "h": h, "a": "-a", "b": "-b"}
    return sd.Model(kinetics, axon.parameters, 0.34, rest=axon.rest)


@pytest.mark.parametrize("duration", [0.2, 2, 10])
def test_a_cells_slight_step_gets_spectral_elements_and_the_same_threshold(duration):
    cell = joined(0.2)
    scales = survey_of(cell).scales
    assert (scales.needs_cuts(), scales.needs_cuts(1e-4)) == (False, True)
    found = sd.threshold(cell, duration)
    assert found.lower < sd.threshold(cell, duration, 1e-4).strength < found.upper


def test_a_large_step_or_a_small_model_keeps_linear_elements():
    small = sd.Model({"v": "h*v^2*(1 - v)/0.3 - v/6", "h": "where(v < 0.13, (1 - h)/120, -h/150)"}, rest={"h": 1})
    assert survey_of(small).scales.needs_cuts()
    assert survey_of(joined(1.5)).scales.needs_cuts()


def test_a_step_that_acts_only_as_the_cell_recovers_is_slight():
    axon = sd.models.hodgkin_huxley()
    stores = {"a": "((V + 65)/100)^2 - a/50", "b": "Heaviside(-20 - V)*a^4 - 5*b"}
    cell = sd.Model({**axon.kinetics, **stores}, axon.parameters, 0.34, rest=axon.rest)
    assert survey_of(cell).medium.has_step
    assert not survey_of(cell).scales.needs_cuts()
    found = sd.threshold(cell, 2)
    assert found.lower < sd.threshold(cell, 2, 1e-4).strength < found.upper
