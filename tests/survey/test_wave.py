"""Timing the stable wave, where one launch is not enough."""

import pytest

import sdlib as sd
from sdengine.subject import survey_of
from sdengine.survey import wave
from sdengine.survey.launch import USUAL, Fate, Launch
from sdengine.survey.survey import survey_cell
from sdengine.typed.model import medium_of


def nerve_cell():
    return survey_cell(medium_of(sd.models.fhn()))


def test_a_wave_that_dies_on_one_mesh_only_is_still_a_wave(monkeypatch):
    cell = nerve_cell()
    launch = wave.launch

    def dying_on_the_first_mesh(found, trigger, resolution, **more):
        if found.scales.element == cell.scales.element and resolution == wave._fine_meshes(cell)[0]:
            return Launch(Fate.DIED)
        return launch(found, trigger, resolution, **more)

    expected = survey_of(sd.models.fhn()).criteria.speed
    monkeypatch.setattr(wave, "launch", dying_on_the_first_mesh)
    assert wave.time_the_wave(cell).criteria.speed == pytest.approx(expected, rel=0.01)


def test_a_launch_that_was_not_finished_is_no_evidence_against_a_wave(monkeypatch):
    def unfinished_but_for_the_plateau(found, trigger, resolution):
        return Launch(Fate.DIED if trigger == USUAL else Fate.UNFINISHED)

    monkeypatch.setattr(wave, "launch", unfinished_but_for_the_plateau)
    with pytest.raises(sd.InputError, match="not known whether it can carry a wave"):
        wave.time_the_wave(nerve_cell()).require_wave()


def test_a_wave_whose_back_blows_up_is_timed_by_its_front():
    """Barkley's plateau turns unstable, and a rounding error can then carry the voltage off upwards."""
    model = sd.Model({"u": "22*u*(1 - u)*(u - (v + 0.09)/0.42)", "v": "u - v"})
    found = sd.threshold(model, 0.3, 1e-3).strength
    runs = [sd.simulate(model, factor * found, 0.3) for factor in (0.99, 1.01)]
    assert [run.outcome for run in runs] == ["failed", "ignited"]


def test_near_the_fold_the_critical_wave_is_not_taken_for_the_stable_one():
    """I_Na has a front only if τ exceeds 7.83495."""
    model = sd.models.ina(7.8355, 1)
    criteria = survey_of(model).criteria
    assert 0.96 < sd.critical_solution(model).speed / criteria.speed < 1 - criteria.speed_tolerance


def test_a_lap_is_long_enough_to_average_out_a_pulsation():
    found = nerve_cell()
    width = found.scales.width
    criteria = wave._laps(found, Launch(Fate.SETTLED, speed=1, settling=10 * width, jitter=width))
    assert width / criteria.lap == pytest.approx(criteria.speed_tolerance)
