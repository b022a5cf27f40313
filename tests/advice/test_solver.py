import numpy as np
import pytest
from sdbook import reference

import sdlib as sd
from sdlib import models as m
from tests.advice.reading import number_after, refusal, remark

ZFK_3 = reference.ZFK[0.05][3]


@pytest.mark.parametrize(("model", "duration"), [(m.zfk(0.35), 0.3), (m.zfk(0.25), 0.1)], ids=repr)
def test_a_step_that_is_too_long_for_a_strong_current(model, duration):
    message = refusal(sd.NotConverged, "Leave method= out", sd.threshold, model, duration, method=sd.Explicit(dx=0.2))
    exact = sd.threshold(model, duration).strength
    grid = sd.Explicit(dx=0.2, dt=number_after("use dt = ", message))
    coarse, _ = remark("Reduce dx and dt", sd.threshold, model, duration, 5e-3, method=grid)
    finer = sd.threshold(model, duration, method=sd.Explicit(dx=grid.dx / 2, dt=grid.dt / 4))
    assert abs(finer.strength / exact - 1) < min(0.03, abs(coarse.strength / exact - 1) / 2)


def test_a_model_that_is_undefined_is_not_blamed_on_the_step():
    model = sd.Model({"u": "u*(u - 0.25)*(1 - u) + 1e-9*u*sqrt(1.5 - u)"})
    assert "dt" not in refusal(sd.NotConverged, "blew up", sd.threshold, model, 0.3, method=sd.Explicit(dx=0.2))


def test_a_grid_that_cannot_be_checked():
    model = m.zfk(0.35)
    remark("gives no threshold. Reduce dx and dt", sd.threshold, model, 0.3, 0.05, method=sd.Explicit(dx=0.1))
    found = sd.threshold(model, 0.3, 0.05, method=sd.Explicit(dx=0.05))
    assert found.strength == pytest.approx(sd.threshold(model, 0.3).strength, rel=0.05)


def test_a_grid_that_misses_rtol():
    _, message = remark("Reduce dx and dt", sd.threshold, m.zfk(), 3, 1e-3, method=sd.Explicit(dx=0.6))
    dx = 0.6 * np.sqrt(1e-3 / number_after("about ", message)) / 2
    assert sd.threshold(m.zfk(), 3, 1e-3, method=sd.Explicit(dx=dx)).strength == pytest.approx(ZFK_3, rel=1e-3)


def test_an_unstable_step_is_left_out():
    refusal(sd.InputError, "leave dt out", sd.threshold, m.zfk(), 3, method=sd.Explicit(dx=0.3, dt=1))
    assert sd.threshold(m.zfk(), 3, method=sd.Explicit(dx=0.3)).strength == pytest.approx(ZFK_3, rel=5e-3)


def test_differences_give_way_to_elements_at_a_step():
    refusal(sd.InputError, 'method="galerkin"', sd.threshold, m.mckean(), 3, method="explicit")
    found = sd.threshold(m.mckean(), 3, 1e-2, method="galerkin")
    assert found.strength == pytest.approx(reference.MCKEAN[0.4][3], rel=1e-2)


def test_a_fixed_grid_gives_way_to_the_default_for_another_electrode():
    options = {"model": m.zfk(0.15), "duration": 3, "electrode": sd.Electrode.region(2)}
    refusal(sd.InputError, "leave method= out", sd.threshold, **options, method="explicit")
    assert sd.threshold(**options).strength == pytest.approx(reference.ELECTRODES[2][-1], rel=2e-4)


@pytest.mark.parametrize("grid", [sd.Explicit(dx=1e-5), sd.Explicit(dx=0.3, length=1e6)], ids=["dx", "length"])
def test_a_grid_of_too_many_nodes(grid):
    refusal(sd.InputError, "a larger dx, or a shorter length", sd.threshold, m.zfk(), 3, method=grid)
    assert sd.threshold(m.zfk(), 3, method=sd.Explicit(dx=0.3, length=40)).strength == pytest.approx(ZFK_3, rel=5e-3)


def test_a_chain_whose_spacing_is_in_the_wrong_units():
    refusal(sd.InputError, "in the model's units", sd.threshold, m.zfk().with_geometry(spacing=1e-4), 3)
    assert sd.threshold(m.zfk().with_geometry(spacing=0.1), 3).strength == pytest.approx(ZFK_3, rel=1e-3)


def test_little_patience_gives_no_wrong_verdict():
    hasty, usual = (sd.Galerkin(dx=0.3, tolerance=1e-3, patience=patience) for patience in (0.01, 1))
    assert sd.threshold(m.ina(8, 9 / 11), 3, method=hasty) == sd.threshold(m.ina(8, 9 / 11), 3, method=usual)


def test_a_wave_that_reaches_the_end_of_a_short_cable_is_no_failure():
    found = sd.threshold(m.fhn(), 3, method=sd.Explicit(dx=0.4, length=20))
    assert found.strength == pytest.approx(reference.FHN[0.05][3], rel=5e-3)


def test_the_end_of_a_cable_that_starts_in_a_beat_is_no_ignition():
    beating = m.fhn().starting_from({"u": 0.5})
    assert sd.simulate(beating, 1e-3, 1, times=[5], method=sd.Explicit(dx=0.4, length=20)).outcome == "undecided"


@pytest.mark.parametrize("reach", [1.5, 2, 4])
@pytest.mark.parametrize("model", [m.zfk(), m.mckean(), m.fhn(), m.hodgkin_huxley()], ids=repr)
def test_reach_multiplies_the_length_of_the_cable(model, reach):
    usual, longer = (sd.simulate(model, 0.01, 1, times=[0], method=sd.Adaptive(reach=r)).x[-1] for r in (1, reach))
    assert longer >= reach * usual
