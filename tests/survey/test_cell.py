"""What a lone cell shows."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sdlib as sd
from sdengine.subject import survey_of
from sdengine.survey.cell import fire_a_cell
from sdengine.survey.lone import blank_scales, leave_alone
from sdengine.survey.survey import survey_cell
from sdengine.typed.model import medium_of

NERVE = {"u": "u*(u - 0.05)*(1 - u) - v", "v": "0.01*(0.37*u - v)"}


def test_a_probe_that_ran_out_of_steps_is_no_evidence_against_firing():
    with pytest.raises(sd.NotConverged, match=r"not known whether.*kept on oscillating"):
        sd.threshold(sd.Model({"u": "-1e-6*u", "x": "y + u - 1e-6*x", "y": "-x"}), 3)


def test_kinetics_that_are_undefined_short_of_firing_are_said_to_be():
    with pytest.raises(sd.InputError, match=r"give NaN at u = 0\.03"):
        sd.threshold(sd.Model(NERVE | {"u": f"{NERVE['u']} + 1e-9*sqrt(0.03 - u)"}), 3)


@pytest.mark.parametrize("level", [0.45, 0.8])
def test_a_kick_that_overshoots_the_peak_is_not_taken_for_a_response(level):
    cell = sd.Model({"u": f"u*(u - {level})*(1 - u) - v", "v": "1e-5*(u - v)"})
    assert survey_cell(medium_of(cell)).scales.height == pytest.approx(1, abs=0.02)


def test_if_every_larger_probe_overshoots_then_the_least_is_measured(monkeypatch):
    """A long current can do so, since a little more of it fires the cell before it ends."""
    medium = medium_of(sd.Model(NERVE))
    monkeypatch.setattr("sdengine.survey.cell._RESPONSES", (30,))
    found = fire_a_cell(blank_scales(medium, medium.rest))
    assert 1.2 * found.scales.kick < found.scales.height < 1


def test_the_steps_do_not_chase_a_variable_that_hardly_moves():
    sizes = survey_of(sd.Model(NERVE | {"c": "140 + 1e-12*u - c"}, rest={"c": 140})).scales.sizes
    assert sizes[2] > 1e6 * np.spacing(140.0)


def test_nor_one_that_starts_from_next_to_nothing():
    cell = medium_of(sd.Model(NERVE | {"c": "where(d > 0.5, 1 - c, -c)", "d": "1 - d"}))
    assert leave_alone(cell, np.array([0, 0, 1e-14, 0]), 10).times[-1] == 10


def test_a_failure_must_last_for_as_long_as_a_cell_takes_to_fire():
    """This cell's gate is slow, so that its upstroke comes late."""
    kinetics = {"u": "-u + 3*m^2/(1 + m^2)*(1 - u)*h", "m": "0.05*(4*u - m)", "h": "1e-3*(1 - h - 5*u*h)"}
    found = survey_of(sd.Model(kinetics, rest={"h": 1}))
    medium = found.medium
    kicked = found.scales.base + found.scales.excitation * [0, 1, 1] + [1.05 * found.scales.kick, 0, 0]
    run = solve_ivp(lambda _, state: medium.rates(state), (0, 300), kicked, rtol=1e-8, max_step=0.1)
    upstroke = run.t[medium.rates(run.y)[0].argmax()]
    assert upstroke > 3 * found.scales.rise
    assert found.criteria.latency == pytest.approx(upstroke, rel=0.1)


def test_a_front_that_still_spreads_has_not_failed():
    """Nothing leaks from I_Na, so its charge spreads on after the last gate has shut."""
    model = sd.models.ina(7, 1)
    scales = survey_of(model).scales
    run = sd.simulate(model, 30, 3)
    assert run.outcome == "failed"
    voltages = scales.excess(run.u[model.variables[0]])
    before, after = (np.interp(-scales.kick, -voltage, run.x) for voltage in voltages[-2:])
    speed = (after - before) / (run.t[-1] - run.t[-2])
    assert speed < 2e-3 * scales.width / scales.rise


@pytest.mark.parametrize("model", [sd.models.hodgkin_huxley(), sd.models.beeler_reuter()], ids=repr)
def test_the_stiffest_state_of_a_response_is_found(model):
    scales = survey_of(model).scales
    states = leave_alone(scales.medium, scales.base + 2.5 * scales.kick * np.eye(len(scales.base))[0]).states
    assert scales.stiffness > -0.98 * scales.medium.cell_eigenvalues(states).real.min()
