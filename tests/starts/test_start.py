import pickle

import numpy as np
import pytest
import sympy as sp
from sdbook import reference
from sdbook.plain import evolve

import sdlib as sd
from benchmarks.peers import BEELER_REUTER_FILE
from sdengine.subject import survey_of

START, DURATION, THRESHOLD = reference.FHN_RESTARTED
NERVE = sd.models.fhn()
TIRED = NERVE.starting_from(START)


@pytest.fixture(scope="module")
def ventricle():
    """The reference's copy of this cell has V + 333 in one rate, where Myokit's own has V + 20."""
    cell = sd.load_model(BEELER_REUTER_FILE, 0.1, start="file")
    definitions = dict(cell.definitions, ix1_x1_beta="0.0013*exp(-0.06*(V + 20))/(1 + exp(-0.04*(V + 333)))")
    copy = sd.Model(cell.kinetics, cell.parameters, cell.diffusion, cell.start, definitions=definitions)
    return copy.starting_from(reference.BEELER_REUTER_1977_START)


def test_a_model_starts_at_rest_until_it_is_told_otherwise():
    assert NERVE.start == NERVE.rest == TIRED.rest
    assert TIRED.start == START
    assert TIRED.starting_from({"v": 0.01}).start == {"u": -0.1, "v": 0.01}
    assert TIRED.with_parameters(beta=0.1).start == START
    assert pickle.loads(pickle.dumps(TIRED)) == TIRED != NERVE


def test_the_threshold_from_another_start():
    assert sd.threshold(TIRED, DURATION).strength == pytest.approx(THRESHOLD, rel=1e-4)


@pytest.mark.parametrize("grid", [sd.Explicit(dx=0.15), sd.Galerkin(dx=0.2), sd.Explicit(dx=0.15, length=150)], ids=str)
def test_the_fixed_grids_start_there_too(grid):
    outcomes = [sd.simulate(TIRED, THRESHOLD * factor, DURATION, method=grid).outcome for factor in (0.997, 1.003)]
    assert outcomes == ["failed", "ignited"]


def test_the_cable_ahead_follows_a_lone_cell():
    run = sd.simulate(TIRED, 1, DURATION, times=[40])
    [lone] = evolve(NERVE, np.arange(3.0), [[START["u"]], [START["v"]]], 40)
    assert [run.u[name][0, -1] for name in "uv"] == pytest.approx(lone[:, 0], rel=1e-3)


@pytest.mark.parametrize("start", [-0.3, 0.2])
def test_one_variable_from_another_start(start):
    flame, x = sd.models.zfk(0.25).starting_from({"u": start}), np.arange(0, 40, 0.1)
    found = sd.threshold(flame, 3).strength
    ends = [evolve(flame, x, evolve(flame, x, start, 3, found * factor)[0], 150).max() for factor in (0.997, 1.003)]
    assert ends == pytest.approx([0, 1], abs=0.01)


@pytest.mark.parametrize("model", [NERVE, sd.models.zfk(0.25)], ids=repr)
def test_a_start_from_which_the_whole_cable_fires_is_refused(model):
    with pytest.raises(sd.InputError, match="fires by itself"):
        sd.threshold(model.starting_from({"u": 0.3}), 3)


@pytest.mark.parametrize(
    "theory",
    [
        sd.critical_solution,
        sd.mornev_bound,
        sd.restitution,
        lambda model: sd.linear_theory(model, [3]),
        lambda model: sd.quadratic_theory(model, [3]),
        lambda model: sd.shoot_nucleus(model, 1, 3),
        lambda model: sd.comoving_run(model, 1, 3, [1]),
    ],
)
@pytest.mark.parametrize("model", [TIRED, sd.models.mckean().starting_from({"u": 0.1})], ids=repr)
def test_the_theory_needs_rest(theory, model):
    with pytest.raises(sd.InputError, match='start="rest"') as caught:
        theory(model)
    assert isinstance(caught.value, sd.NoCriticalSolution)


def test_starting_from_rest_is_rest():
    cell = sd.models.beeler_reuter()
    back = cell.starting_from({"V": -60}).starting_from(cell.rest)
    assert sd.critical_solution(back).speed == pytest.approx(reference.BEELER_REUTER_PULSE[0.105][0], rel=1e-5)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: NERVE.starting_from({"w": 1}), "'w'"),
        (lambda: NERVE.starting_from({"u": np.nan}), "finite"),
        (lambda: NERVE.starting_from([0, 0]), "dictionary"),
        (lambda: sd.Model({"u": "-log(1 + u)"}).starting_from({"u": -2}), "NaN"),
        (lambda: sd.pace(NERVE, 300), "list"),
        (lambda: sd.pace(NERVE, []), "empty"),
        (lambda: sd.pace(NERVE, [300, -1]), "positive"),
        (lambda: sd.pace(NERVE, [300, 2], duration=3), "longer than the period"),
        (lambda: sd.pace(NERVE, [300], strength="strong"), "finite"),
        (lambda: sd.pace(sd.Model({"u": "-u"}), [300]), "cannot carry"),
        (lambda: sd.load_model(BEELER_REUTER_FILE, start="paced"), "'file', 'rest'"),
    ],
)
def test_bad_starts(make, message):
    with pytest.raises(sd.InputError, match=message):
        make()


@pytest.mark.parametrize(("period", "expected"), reference.BEELER_REUTER_1977_PACED.items())
def test_a_paced_cell(ventricle, period, expected):
    paced = sd.pace(ventricle, [period], strength=50, duration=1)
    assert sd.threshold(paced, 2).strength == pytest.approx(expected, rel=3e-3)


def test_pacing_is_a_current_at_the_start_of_each_period():
    driven = sd.Model(NERVE.kinetics | {"u": NERVE.kinetics["u"] + sp.Float(0.1)}, NERVE.parameters)
    state, lone = np.zeros((2, 1)), np.arange(3.0)
    for period in (400, 300, 50):
        state = evolve(NERVE, lone, evolve(driven, lone, state, 4)[0], period - 4)[0]
    assert list(sd.pace(NERVE, [400, 300, 50], 0.1, 4).start.values()) == pytest.approx(state[:, 0], rel=1e-5)


def test_the_default_stimulus_fires_a_cell_either_way():
    mirrored = sd.Model({"u": "-u*(u + 0.05)*(1 + u) - v", "v": "0.01*(0.37*u - v)"})
    up, down = (sd.pace(model, [400, 40]).start["u"] for model in (NERVE, mirrored))
    assert up == pytest.approx(-down, rel=1e-4)
    assert up > 0.8


@pytest.mark.parametrize(("periods", "strength", "missed"), [([400, 100, 400], None, "3"), ([400, 400], 5, "1, 2")])
def test_a_beat_that_does_not_fire_is_pointed_out(ventricle, periods, strength, missed):
    with pytest.warns(sd.ResultWarning, match=rf"did not fire \(number {missed}\)"):
        sd.pace(ventricle, periods, strength, 1)


def test_a_refractory_cable_has_no_threshold_until_it_has_recovered(ventricle):
    early = sd.pace(ventricle, [250])
    with pytest.raises(sd.NoThreshold, match="refractory"):
        sd.threshold(early, 2, rtol=1e-3)
    ramp = sd.Waveform.steps([(149, 0), (1, 1)])
    later = sd.threshold(sd.pace(ventricle, [250 + 298]), 2).strength
    assert sd.threshold(early, 300, waveform=ramp).strength == pytest.approx(later, rel=2e-4)


def test_no_run_fails_while_the_cable_is_refractory(ventricle):
    run = sd.simulate(sd.pace(ventricle, [100]), 1, 2)
    assert run.outcome == "failed"
    assert run.u["V"][-1].max() < -50


def test_a_stimulus_that_outlasts_the_quiet_of_a_drifting_cell_has_no_answer():
    drifting = sd.Model({"u": "u*(u - 0.05)*(1 - u) - v + c^4", "v": "0.01*(0.37*u - v)", "c": "1e-6"})
    cell, late = drifting.starting_from({"u": 0, "v": 0, "c": 0}), sd.Waveform.steps([(1e6, 0), (3, 1)])
    with pytest.raises(sd.NotConverged, match="undecided"):
        sd.threshold(cell, 1e6 + 3, waveform=late)


def test_a_subsolution_reaches_down_to_a_start_below_rest():
    assert survey_of(sd.models.zfk(0.25).starting_from({"u": -0.3})).criteria.subsolution[1, -1] == pytest.approx(-0.3)


def test_a_start_that_new_parameters_have_made_stale_is_pointed_out():
    """The change moves the rest state to u = 0.03, and leaves the same nerve about it."""
    kinetics = {"u": "(u + b)*(u + b - 0.05)*(1 - u - b) - v", "v": "0.01*(0.37*(u + b) - v)"}
    chosen = sd.Model(kinetics, {"b": 0}).starting_from({"u": 0, "v": 1e-4})
    changed, expected = chosen.with_parameters(b=-0.03), pytest.approx(reference.FHN[0.05][3], rel=2e-4)
    for use in (sd.threshold, lambda cell, t: sd.strength_duration(cell, [t]), lambda cell, t: sd.simulate(cell, 1, t)):
        with pytest.warns(sd.ResultWarning, match=r'chosen at other parameters.*pace.*start="rest".*model\.rest'):
            use(changed, 3)
    # Any warning would fail these.
    assert sd.threshold(changed.starting_from(changed.rest), 3).strength == expected
    assert sd.threshold(sd.pace(changed, [1500]), 3).strength == expected
    sd.threshold(chosen.with_parameters(b=1e-4), 3)
    sd.threshold(TIRED.with_parameters(beta=0.06), 3)


@pytest.mark.parametrize("leak", [0.05, -0.03], ids=["gathering speed", "losing it"])
def test_a_wave_whose_speed_drifts_is_judged_rightly_and_long_before_a_hundred_laps(leak):
    kinetics = {"u": "u*(u - 0.05)*(1 - u) - v - c*u", "v": "0.01*(0.37*u - v)", "c": "-0.001*c"}
    model = sd.Model(kinetics).starting_from({"c": leak})
    found = sd.threshold(model, 3).strength
    x = np.arange(0, 120, 0.1)
    for factor in (0.997, 1.003):
        [stimulated] = evolve(model, x, [[0], [0], [leak]], 3, factor * found)
        [late] = evolve(model, x, stimulated, 200)
        assert (late[0].max() > 0.5) == (factor > 1)
    run = sd.simulate(model, 1.01 * found, 3)
    assert run.outcome == "ignited"
    assert run.x[run.u["u"][-1] > 0.5].max() < 50 * survey_of(model).criteria.lap


def test_a_drug_acts_on_the_beats_before_it_too(ventricle):
    def beats(cell):
        return sd.pace(sd.pace(cell, [1000] * 2), [310])

    paced = pickle.loads(pickle.dumps(beats(ventricle)))
    blocked = paced.with_geometry(dimensions=2).with_parameters(gs=0.05).with_parameters(gNa=3)
    assert blocked == beats(ventricle.with_parameters(gs=0.05, gNa=3)).with_geometry(dimensions=2)
    assert blocked.start["j"] > paced.start["j"] + 0.1
    assert paced.starting_from(paced.start).with_parameters(gs=0.05).start == paced.start
    with pytest.raises(sd.NoThreshold, match="refractory"):
        sd.threshold(paced.with_parameters(gs=0.12), 2, 1e-2)
