"""The advice of `errors.py`, `curve.py` and `simulation.py`."""

import numpy as np
import pytest
from scipy.special import erf
from sdbook import reference

import sdlib as sd
from sdengine import simulation
from sdlib import models as m
from tests.advice.reading import refusal, remark


def test_curves_are_compared_on_the_same_durations():
    simulated = sd.strength_duration(m.zfk(), [3])
    refusal(sd.InputError, "both on the same ones", sd.linear_theory(m.zfk(), [3, 10]).relative_error, simulated)
    expected = reference.ZFK_LINEAR[0.05][1] / reference.ZFK[0.05][3] - 1
    assert sd.linear_theory(m.zfk(), simulated.durations).relative_error(simulated) == pytest.approx([expected], 1e-3)


def test_a_curve_is_given_a_strength_for_each_duration():
    refusal(sd.InputError, "a strength for each duration", sd.Curve, [1, 2], [4])
    assert sd.Curve([1, 2], [4, 3]).relative_error(sd.law_curve([1, 2], 2, 1)) == pytest.approx([0, 0], abs=1e-12)


def test_durations_are_given_as_plain_numbers():
    class Seconds(np.ndarray):
        units = "s"

    refusal(sd.InputError, "give at least one", sd.law_curve, [], 2, 1)
    durations = np.array([1e-3]).view(Seconds)
    remark("convert them, and pass plain numbers", sd.law_curve, durations, 2, 1)
    assert sd.law_curve(1e3 * np.asarray(durations), 2, 1).strengths == pytest.approx([4])


def test_fewer_frames():
    passive = sd.Model({"u": "-u"})
    refusal(sd.InputError, "fewer or earlier times", sd.simulate, passive, 1, 1, times=np.linspace(0, 1, 10**6))
    run = sd.simulate(passive, 1, 1, times=np.linspace(0, 1, 10))
    assert run.u["u"][:, 0] == pytest.approx(erf(np.sqrt(run.t)), abs=1e-4)


def test_earlier_frames(monkeypatch):
    """The mesh grows as the front goes, so the same number of frames fit if they are earlier."""
    monkeypatch.setattr(simulation, "_MOST_VALUES", 20_000)  # so that few frames reach it
    refusal(sd.InputError, "fewer or earlier times", sd.simulate, m.zfk(), 1, 1, times=np.linspace(0, 1e4, 20))
    run = sd.simulate(m.zfk(), 1, 1, times=np.linspace(0, 200, 20))
    speed = np.diff(run.u["u"][[-2, -1]] @ run.weights) / np.diff(run.t[[-2, -1]])
    assert speed == pytest.approx([0.9 / np.sqrt(2)], rel=1e-3)
