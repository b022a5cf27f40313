import numpy as np
import pytest
from sdbook import reference

import sdlib as sd
from sdengine.critical import periodic
from sdlib import models as m
from tests.advice.reading import number_after, refusal

SLOW_PULSE, PULSE_GROWTH, _ = reference.FHN_PULSE[0.05]
_, FAST_FRONT, FRONT_GROWTH = reference.INA_FRONT[8.2, 1]
WINDOW = sd.Galerkin(dx=0.2, length=20)


def test_a_shot_that_misses_takes_its_methods_threshold():
    grid = sd.Explicit(dx=0.3, tolerance=1e-9)
    refusal(sd.NotConverged, "with threshold, and the same method=", sd.shoot_nucleus, m.zfk(0.25), 2, 3, method=grid)
    shot = sd.shoot_nucleus(m.zfk(0.25), sd.threshold(m.zfk(0.25), 3, method=grid).strength, 3, method=grid)
    assert shot.critical.u["u"].max() == pytest.approx((5 - np.sqrt(7)) / 6, rel=5e-3)  # where ∫ f du is 0


def test_a_pulse_is_not_shot():
    refusal(sd.InputError, "Use critical_solution", sd.shoot_nucleus, m.fhn(), 1, 3)
    assert sd.critical_solution(m.fhn()).speed == pytest.approx(SLOW_PULSE, rel=1e-5)


def test_a_medium_with_no_wave_is_not_sent_to_critical_solution():
    assert "Use" not in refusal(sd.InputError, "cannot carry a wave", sd.shoot_nucleus, sd.Model({"u": "-u"}), 1, 3)


def test_a_step_is_not_blamed_where_there_are_no_periodic_waves():
    refusal(sd.NoCriticalSolution, "has one variable", sd.restitution, m.mckean())


def test_a_continuation_that_stalls_leaves_the_slow_pulse(monkeypatch):
    monkeypatch.setattr(periodic, "_MOST_STEPS", 2)  # a real stall takes ten seconds
    refusal(sd.NotConverged, "use critical_solution", sd.restitution, m.fhn())
    assert sd.critical_solution(m.fhn()).speed == pytest.approx(SLOW_PULSE, rel=1e-5)


def test_marching_that_does_not_settle():
    nucleus = sd.critical_solution(m.mckean(0.05))
    refusal(sd.NotConverged, "Ask for fewer modes, and leave interval=", sd.march_eigenmodes, nucleus, interval=1e-3)
    assert sd.march_eigenmodes(nucleus, 1).eigenvalues == pytest.approx([reference.MCKEAN_NUCLEUS[0.05][0]], rel=1e-4)


@pytest.mark.parametrize("interval", [1e-14, 1e4])
def test_an_absurd_interval_is_left_out(interval):
    nucleus = sd.critical_solution(m.zfk())
    refusal(sd.InputError, "Leave it out", sd.march_eigenmodes, nucleus, 1, interval=interval)
    assert sd.march_eigenmodes(nucleus, 1).eigenvalues == pytest.approx([reference.ZFK_NUCLEUS[0.05][0]], rel=1e-5)


def test_a_long_interval_is_as_accurate_as_a_short_one():
    modes = sd.march_eigenmodes(sd.critical_solution(m.zfk()), 1, interval=1000)
    assert modes.eigenvalues == pytest.approx([reference.ZFK_NUCLEUS[0.05][0]], rel=1e-5)


def test_a_front_is_marched_on_a_smaller_grid():
    front = sd.critical_solution(m.ina())
    refusal(sd.InputError, "a larger dx, or a shorter length", sd.march_eigenmodes, front, method=sd.Galerkin(dx=0.01))
    modes = sd.march_eigenmodes(front, 1, method=sd.Galerkin(dx=np.log(2) / front.speed / 16, length=20))
    assert modes.eigenvalues == pytest.approx([FRONT_GROWTH], rel=0.03)


def test_a_frame_takes_the_step_named():
    hasty = sd.Galerkin(dx=0.2, dt=1, length=20)
    message = refusal(sd.InputError, "use dt = ", sd.comoving_run, m.ina(), 3, 1.5, [300], method=hasty)
    grid = sd.Galerkin(dx=0.2, dt=number_after("use dt = ", message), length=20)
    assert sd.comoving_run(m.ina(), 3, 1.5, [300], method=grid).speed[-1] == pytest.approx(FAST_FRONT, rel=0.1)


@pytest.mark.parametrize(
    ("advice", "options"),
    [
        ("between the rest voltage -1 and the top", {"pin": 5, "method": WINDOW}),
        ("a pin lower on the front", {"pin": 1.9, "method": WINDOW}),
        ("a shorter dt", {"method": sd.Galerkin(dx=0.2, dt=0.3, length=20)}),
    ],
)
def test_a_pin_that_cannot_be_held(advice, options):
    refusal(sd.InputError, advice, sd.comoving_run, m.ina(), 3, 1.5, [300], **options)
    assert sd.comoving_run(m.ina(), 3, 1.5, [300], method=WINDOW).speed[-1] == pytest.approx(FAST_FRONT, rel=0.02)


def test_a_front_that_has_died_is_seen_earlier():
    refusal(sd.InputError, "an earlier time", sd.comoving_run, m.ina(), 1.5, 1.5, [100], method=WINDOW)
    run = sd.comoving_run(m.ina(), 1.5, 1.5, [0.5], method=WINDOW)
    assert np.trapezoid(run.u["E"][0] + 1, run.x) == pytest.approx(1.5 * 3, rel=1e-2)  # it only diffuses


def test_a_nucleus_is_simulated_and_not_followed():
    refusal(sd.NoCriticalSolution, "Use simulate", sd.comoving_run, m.zfk(), 1, 5, [1], pin=0.5)
    outcomes = [sd.simulate(m.zfk(), share * reference.ZFK[0.05][3], 3).outcome for share in (0.999, 1.001)]
    assert outcomes == ["failed", "ignited"]
