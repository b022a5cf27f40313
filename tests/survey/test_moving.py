"""Media that do not start at rest."""

import numpy as np
import pytest

import sdlib as sd
from benchmarks.random_models import draw_case, threshold, verdict
from sdengine.subject import survey_of
from sdengine.survey.lone import History
from sdengine.survey.moving import rhythm


def beating_at(*beats, until):
    times = np.arange(0, until, 0.5)
    voltages = sum((abs(times - beat) < 1) * 1.0 for beat in beats)
    return History(times, voltages[None], blew_up=False)


def test_a_rhythm_begins_at_once_and_does_not_stop():
    assert "period of about 10" in rhythm(beating_at(10, 20, 30, 40, until=45))
    assert not rhythm(beating_at(10, 20, 30, 40, until=200))
    assert not rhythm(beating_at(160, 170, 180, 190, until=200))


def test_a_cell_that_only_a_current_fires_and_only_once_it_has_settled():
    """Hindmarsh and Rose's. From rest, its threshold is 0.99942."""
    cell = sd.Model({"x": "y - x^3 + 3*x^2", "y": "1 - 5*x^2 - y"}).starting_from({"x": -1.7, "y": -12})
    assert sd.threshold(cell, 20, 1e-2).strength == pytest.approx(0.99942, rel=0.02)


def test_a_cell_that_ends_where_a_slope_is_infinite():
    cell = sd.Model({"u": "-u - v", "v": "0.01*(0.37*u - v)", "c": "-sqrt(c)"}, rest={"c": 1})
    with pytest.raises(sd.InputError, match="blows up, or its kinetics give NaN, at about t = 2"):
        sd.threshold(cell.starting_from({"u": 0, "v": 0, "c": 1}), 3)


def test_a_run_is_not_called_a_failure_while_the_cable_is_still_in_its_action_potential():
    excited = sd.models.beeler_reuter().starting_from({"V": 10})
    run = sd.simulate(excited, 0, 1, times=np.arange(50, 700, 50))
    action_potential = run.t[run.u["V"][:, 0] > -50].max()
    assert 200 < action_potential < survey_of(excited).criteria.open_until


@pytest.mark.parametrize("seed", [353, 165], ids=["timed soon after the start", "timed in the second state tried"])
def test_the_state_in_which_the_wave_is_timed(seed):
    assert verdict(seed) == "right threshold"


def test_a_wave_that_slows_with_its_medium_is_not_said_to_be_at_the_edge():
    assert threshold(draw_case(62)) > 0  # with no warning


def test_a_front_that_runs_into_a_cable_below_rest_is_known_to_ignite_at_once():
    model = sd.Model({"u": "u*(u - 0.3)*(1 - u)*H(u) - 1e-3*u*H(-u)"}).starting_from({"u": -0.5})
    run = sd.simulate(model, 3, 3)
    assert run.outcome == "ignited"
    assert run.t[-1] < 200
