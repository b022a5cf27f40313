import numpy as np
import pytest
from scipy.sparse import eye_array
from sdbook import reference

import sdlib as sd
from sdengine.critical import guesses, newton
from sdlib import models as m
from tests.advice.reading import number_after, refusal

GROWTH, THIRD, _ = reference.ZFK_NUCLEUS[0.05]


@pytest.fixture(scope="module")
def nucleus():
    return sd.critical_solution(m.zfk())


def tanh(level, width):
    return f"(1 + tanh((u - {level})/{width}))/2"


@pytest.mark.parametrize("theory", [sd.critical_solution, lambda model: sd.shoot_nucleus(model, 1, 1)])
def test_a_medium_that_fires_downwards_is_turned_over(theory):
    rate = "(u - 2)*(u - 1.95)*(1 - u)"
    refusal(
        sd.InputError, "write (-u) for it in every formula, and negate", theory, sd.Model({"u": rate}, rest={"u": 2})
    )
    turned = sd.Model({"u": f"-({rate.replace('u', '(-u)')})"}, rest={"u": -2})
    assert sd.eigenmodes(sd.critical_solution(turned)).eigenvalues[0] == pytest.approx(GROWTH)


@pytest.mark.parametrize("a", [0.05, 0.4, 0.48])
def test_a_step_becomes_a_tanh_of_the_width_named(a):
    message = refusal(sd.NoCriticalSolution, "(1 + tanh(", sd.linear_theory, sd.Model({"u": f"H(u - {a}) - u"}), [1e3])
    smooth = sd.Model({"u": f"{tanh(a, number_after('a)/', message))} - u"})
    assert sd.linear_theory(smooth, [1e3]).strengths[0] == pytest.approx(reference.MCKEAN_NUCLEUS[a][1], rel=0.01)


def test_a_step_in_a_sheet_becomes_a_tanh():
    sheet = m.mckean(0.3).with_geometry(dimensions=2)
    electrode = sd.Electrode.region(1)
    with pytest.raises(sd.NoCriticalSolution, match="direct simulation") as caught:
        sd.newton_theory(sheet, [1], electrode=electrode)
    assert isinstance(caught.value, sd.InputError)
    smooth = sd.Model({"u": f"{tanh(0.3, number_after('a)/', str(caught.value)))} - u"}).with_geometry(dimensions=2)
    simulated = sd.threshold(sheet, 1, 5e-3, electrode=electrode).strength
    assert sd.newton_theory(smooth, [1], 3, electrode=electrode).strengths[0] == pytest.approx(simulated, rel=0.02)


def test_a_step_in_several_variables_is_left_to_simulation():
    typed = sd.Model({"E": "H(E - 1)*h", "h": "(H(-E) - h)/7.8"}, rest={"E": -2 / 3, "h": 1})
    assert "tanh" not in refusal(sd.NoCriticalSolution, "Use direct simulation", sd.linear_theory, typed, [3])
    assert sd.threshold(typed, 3, 5e-3).strength == pytest.approx(reference.INA[7.8, 2 / 3][3], rel=5e-3)


def test_a_jump_that_is_no_step_is_smoothed():
    message = refusal(sd.NoCriticalSolution, "as by a tanh", sd.critical_solution, sd.Model({"u": "H(u^2 - 0.16) - u"}))
    smooth = sd.critical_solution(sd.Model({"u": f"{tanh(0.4, number_after('about ', message))} - u"}))
    assert sd.eigenmodes(smooth).eigenvalues[0] == pytest.approx(reference.MCKEAN_NUCLEUS[0.4][0], rel=0.01)


def test_a_nucleus_that_drifts_is_left_to_simulation():
    model = m.fhn(0.1, 0.01, 0.05)
    refusal(sd.NoCriticalSolution, "use direct simulation", sd.linear_theory, model, [3])
    on_a_grid = sd.threshold(model, 3, method=sd.Explicit(dx=0.3, tolerance=1e-4)).strength
    assert sd.threshold(model, 3).strength == pytest.approx(on_a_grid, rel=5e-3)


def test_a_solution_that_is_not_found_is_left_to_simulation(monkeypatch):
    monkeypatch.setattr(guesses, "_ROUNDS", 1)  # a real failure takes half a minute
    monkeypatch.setattr(guesses, "_ROUNDS_BY_VARIABLES", 1)
    refusal(sd.NoCriticalSolution, "Direct simulation still applies", sd.critical_solution, m.fhn())
    assert sd.threshold(m.fhn(), 3).strength == pytest.approx(reference.FHN[0.05][3], rel=1e-4)


def test_a_singular_border_is_our_own_error():
    with pytest.raises(sd.NotConverged, match="singular"):
        newton.Bordered(eye_array(2).tocsc(), np.zeros((2, 1)), np.zeros((1, 3))).solve(np.ones(3))


@pytest.mark.parametrize("alpha", [0.4, 0.650791, 1, 2])
def test_a_sodium_front_exists_just_above_the_tau_named(alpha):
    message = refusal(sd.NoCriticalSolution, "tau must exceed", sd.critical_solution, m.ina(7, alpha))
    tau = number_after("exceed ", message) + 1e-9
    assert sd.critical_solution(m.ina(tau, alpha)).speed == pytest.approx(reference.ina_speeds(tau, alpha)[0])


@pytest.mark.parametrize("a", [0.05, 0.35, 0.4, 0.48])
def test_mckeans_cable_may_have_the_length_named(a):
    critical = sd.critical_solution(m.mckean(a))
    message = refusal(sd.InputError, "give a length of", sd.eigenmodes, critical, 3, length=1)
    modes = sd.eigenmodes(critical, 3, length=number_after("length of ", message))
    assert modes.eigenvalues[0] == pytest.approx(reference.MCKEAN_NUCLEUS[a][0], rel=1e-4)


def test_more_modes_than_are_localised(nucleus):
    refusal(sd.InputError, "Give length=", sd.eigenmodes, nucleus, 6)
    refusal(sd.InputError, "say how many with count=", sd.eigenmodes, nucleus, length=150)
    refusal(sd.InputError, "Ask for fewer modes", sd.eigenmodes, nucleus, 1000, length=150, even=True)
    values = sd.eigenmodes(nucleus, 6, length=150).eigenvalues
    assert len(values) == 6
    assert values[[0, 2]] == pytest.approx([GROWTH, THIRD])


def test_the_modes_of_a_shot_with_a_step_are_marched():
    model = sd.Model({"u": "H(u - 0.4) - u"})
    grid = sd.Galerkin(dx=0.03)
    with pytest.warns(sd.ResultWarning, match="grid"):
        strength = sd.threshold(model, 3, 1e-8, method=grid).strength
    shot = sd.shoot_nucleus(model, strength, 3, method=grid).critical
    for ask in (sd.eigenmodes, lambda c: sd.eigenmodes(c, 3, length=5), lambda c: sd.quadratic_theory(c, [3])):
        refusal(sd.InputError, "with march_eigenmodes, and give those to linear_theory", ask, shot)
    found = sd.linear_theory(sd.march_eigenmodes(shot, 1), [3]).strengths[0]
    assert found == pytest.approx(reference.MCKEAN_LINEAR[1], rel=0.02)


@pytest.mark.parametrize(
    ("others", "function", "error"),
    [
        ({}, sd.critical_solution, sd.NoCriticalSolution),
        ({"v": "0.01*(u - v)"}, sd.critical_solution, sd.NoCriticalSolution),
        ({"v": "0.01*(u - v)"}, lambda model: sd.threshold(model, 1), sd.NotConverged),
    ],
    ids=["a nucleus", "a wave", "a threshold"],
)
def test_guarding_the_base_of_a_fractional_power(others, function, error):
    def hill(base):
        return sd.Model({"u": " - ".join([f"{base}^2.5/(0.3^2.5 + {base}^2.5)", "u", *others]), **others})

    refusal(error, "under a root or a power, write max(u, 0)", function, hill("u"))
    function(guarded := hill("max(u, 0)"))
    assert sd.newton_theory(guarded, [1]).strengths == pytest.approx([sd.threshold(guarded, 1).strength], rel=1e-3)
