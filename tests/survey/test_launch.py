"""When a launched wave's speed counts as known. The tracks are made up, so that each has just one oddity."""

from dataclasses import replace

import numpy as np
import pytest

import sdlib as sd
from sdengine.subject import survey_of
from sdengine.survey.launch import USUAL, Fate, Trigger, _assess, _Track

BY_A_CURRENT = Trigger(height=0, strength=4)


def first_result(place, trigger=USUAL, is_wary=True, is_moving=False):
    """What is made of a front that is `place(t)` widths out, and how many widths it has gone by then."""
    found = survey_of(sd.models.fhn())
    found = replace(found, criteria=found.criteria._replace(is_moving=is_moving))
    times = np.arange(0, 6000, 0.1)
    places = place(times)
    marks = [int(np.argmax(places > 9 * 1.5**extension)) for extension in range(14)]
    for count in range(3, len(marks) + 1):
        track = _Track(places * found.scales.width, times, marks[:count])
        if result := _assess(track, found, trigger, is_wary):
            return result._replace(speed=result.speed / found.scales.width), places[marks[count - 1]]
    return None, np.inf


def pulsating(amplitude, period=7):
    return lambda t: t + amplitude * np.sin(2 * np.pi * t / period)


def test_a_steady_front_is_timed_at_once():
    wave, distance = first_result(lambda t: 2 * t)
    assert wave.speed == pytest.approx(2)
    assert distance < 25


def test_but_is_followed_far_if_only_a_current_starts_it():
    assert 200 < first_result(lambda t: 2 * t, BY_A_CURRENT)[1] < 300


def test_a_front_that_pulsates_is_followed_for_many_beats():
    wave, distance = first_result(pulsating(0.1))
    assert wave.speed == pytest.approx(1, rel=0.01)
    assert 100 < distance < 110


def test_unless_it_is_known_that_the_mesh_is_to_blame():
    assert first_result(pulsating(0.03, period=1.3), is_wary=False)[1] < 25


@pytest.mark.parametrize("period", [23, 29, 37])
def test_a_wide_pulsation_is_averaged_over_a_stretch_that_is_long_beside_it(period):
    wave, distance = first_result(pulsating(3, period))
    assert wave.speed == pytest.approx(1, rel=0.04)
    assert 450 < distance < 550


def test_a_pulsation_that_grows_is_not_taken_for_a_wave():
    assert first_result(lambda t: t + 0.002 * t * np.sin(t))[0] is None


def test_a_front_with_an_irregular_wake_may_wander_a_little():
    def wandering(t):
        """Each stretch is about 1.5 % faster than the one before, or slower."""
        speeds = 1 + 0.012 * np.sin(np.pi * np.log(1e-3 + t / 9) / np.log(1.5))
        return np.cumsum(speeds) * t[1] + 0.05 * np.sin(t)

    wave, distance = first_result(wandering)
    assert wave.speed == pytest.approx(1, rel=0.03)
    assert distance < 200


def test_a_front_that_keeps_slowing_is_a_wave_only_in_a_medium_that_moves():
    def slowing(t):
        return 2 * t**0.9

    assert first_result(slowing)[0] is None
    assert first_result(slowing, is_moving=True)[0].fate is Fate.DRIFTING
