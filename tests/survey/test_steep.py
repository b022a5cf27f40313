"""Sigmoids in the voltage that are far narrower than any mesh."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import expit
from sdbook import reference

import sdlib as sd
from sdengine.solver import cuts
from sdengine.survey.steep import steep_sigmoids
from sdengine.survey.survey import survey, survey_cell
from sdengine.typed.model import medium_of


def rising(excess, width):
    return f"((1 + tanh(({excess})/{width}))/2)" if width else f"H({excess})"


def scalar(width):
    return sd.Model({"u": f"-u + {rising('u - 0.4', width)}"})


def test_a_steep_tanh_against_an_independent_solver():
    assert sd.threshold(scalar(0.004), 1).strength == pytest.approx(0.75536, rel=1e-4)
    assert [sd.simulate(scalar(0.004), 0.75536 * factor, 1).outcome for factor in (0.999, 1.001)] == [
        "failed",
        "ignited",
    ]


@pytest.mark.parametrize(
    "sigmoid",
    [
        "(1 + tanh((u - 0.4)/1e-3))/2",
        "1/(1 + exp((0.4 - u)/1e-8))",
        "exp((u - 0.4)/0.002)/(1 + exp((u - 0.4)/0.002))",
        "(1 + erf((u - 0.4)/1e-3))/2",
        "min(max((u - 0.39999)/2e-5, 0), 1)",
        "H(u^3 - 0.064)",
    ],
)
def test_however_it_is_written_it_is_nearly_a_step(sigmoid):
    found = sd.threshold(sd.Model({"u": f"-u + {sigmoid}"}), 0.6, 5e-4)
    assert found.strength == pytest.approx(reference.MCKEAN[0.4][0.6], rel=5e-4)


def test_a_nucleus_that_sticks_on_a_sigmoid_of_another_shape_does_not_end_the_search():
    found = sd.threshold(sd.Model({"u": "-u + min(max((u - 0.399)/0.002, 0), 1)"}), 1, 3e-3)
    assert found.lower < 0.75536 < found.upper


def test_averages_and_elements_that_resolve_it_agree():
    model = sd.Model({"u": f"-u + {rising('u - 0.25', 0.018)} - v", "v": "0.02*u"})
    found = survey(medium_of(model))
    assert found.scales.averaged
    assert not found.suited_to(sd.Adaptive(), 1e-5).scales.needs_cuts()
    averaged = sd.threshold(model, 1)
    assert averaged.lower < sd.threshold(model, 1, 1e-5).strength < averaged.upper


def test_two_sigmoids_that_involve_a_gate():
    kinetics = {"E": f"{rising('E - 1', 1e-3)}*h", "h": f"({rising('-E', 1e-3)} - h)/8"}
    found = sd.threshold(sd.Model(kinetics, diffusion={"E": 1}, rest={"E": -9 / 11, "h": 1}), 3, 5e-4)
    assert found.strength == pytest.approx(reference.INA[8, 9 / 11][3], rel=5e-4)


def staircase(levels, width):
    stairs = " + ".join(rising(f"u - {level}", width) for level in levels)
    return sd.Model({"u": f"-u + ({stairs})/{len(levels)}"})


def test_sigmoids_that_lie_close_together():
    steep, step = (sd.threshold(staircase([0.398, 0.402], width), 1, 5e-4).strength for width in (1e-4, 0))
    assert steep == pytest.approx(step, rel=5e-4)


def test_too_many_sigmoids_are_refused_and_can_be_written_as_steps():
    levels = np.linspace(0.3, 0.5, 12)
    with pytest.raises(sd.InputError, match=r"more than 8 steep sigmoids.*Write them as steps"):
        sd.threshold(staircase(levels, 1e-4), 1)
    lowest, highest = (sd.threshold(sd.models.mckean(a), 1).strength for a in (0.3, 0.45))
    assert lowest < sd.threshold(staircase(levels, 0), 1).strength < highest


def test_a_steep_gate_does_not_shorten_the_elements_of_the_theories():
    def element(width):
        gate = f"0.01*(0.3*{rising('u - 0.3', width)} - v)"
        found = survey(medium_of(sd.Model({"u": "u*(u - 0.05)*(1 - u) - v", "v": gate})))
        assert found.scales.averaged
        return found.resolving().scales.element

    assert element(1e-4) == pytest.approx(element(4e-3), rel=0.1)


def test_a_slow_front_is_not_pinned_and_taken_for_none():
    steep, step = (
        sd.threshold(sd.Model({"u": f"-u + {rising('u - 0.4', width)} - v", "v": "0.001*(u - v)"}), 1, 5e-4).strength
        for width in (0.002, 0)
    )
    assert steep == pytest.approx(step, rel=5e-4)


def test_a_narrow_sigmoid_beside_another_is_measured_apart_from_it():
    steep, step = (sd.threshold(staircase([0.3, 0.3015], width), 3, 2e-4).strength for width in (2e-4, 0))
    assert steep == pytest.approx(step, rel=2e-4)


def test_a_sigmoid_beside_a_step():
    model = sd.Model({"u": f"-u + (H(u - 0.3) + {rising('u - 0.32', 1e-3)})/2"})
    [sigmoid] = steep_sigmoids(survey_cell(medium_of(model)).scales)
    assert sigmoid.level == pytest.approx(0.32, abs=1e-4)


def flame(number):
    burn = f"{number}*Y*exp({number}*(T - 1)/(0.85*T + 0.15))"
    return sd.Model({"T": f"{burn} - 0.01*T", "Y": f"-{burn}"}, rest={"Y": 1})


_NOT_SIGMOIDS = {
    "a slope that rises to a step": sd.Model({"u": "where(u < 0.3, -u + 0.25*exp((u - 0.3)/0.002), 1 - u)"}),
    "a pole": sd.Model({"u": "8*u*(u - 0.15)*(1 - u) - u*v", "v": "(0.002 + 0.2*v/(u + 0.3))*(-v - 8*u*(u - 1.15))"}),
    "a pole in an exponent": flame(5),
}


@pytest.mark.parametrize("model", _NOT_SIGMOIDS.values(), ids=list(_NOT_SIGMOIDS))
def test_other_steep_things_are_not_averaged(model):
    assert steep_sigmoids(survey_cell(medium_of(model)).scales) == []


def test_in_other_units_and_downwards():
    model = sd.Model({"V": "-(V - 80) - 100*S"}, rest={"V": 80}, definitions={"S": "1/(1 + exp((V - 40)/0.2))"})
    assert sd.threshold(model, 1, waveform=sd.Waveform.steps([(1, -1)])).strength == pytest.approx(75.536, rel=1e-4)


@pytest.mark.parametrize(
    "model", [scalar(0.03), sd.models.mckean(), sd.models.hodgkin_huxley(), sd.models.beeler_reuter()], ids=repr
)
def test_ordinary_gates_and_true_steps_are_left_alone(model):
    assert survey(medium_of(model)).scales.averaged is None


@pytest.mark.parametrize(("here", "there"), [(-300, 500), (70, -3), (-1, -1), (0.3, 0.31), (-19, -400), (5, 90)])
def test_the_integrals_over_an_element(here, there):
    def integral(function):
        def integrand(x):
            return function(x, expit(here + x * (there - here)))

        return quad(integrand, 0, 1, points=np.linspace(0, 1, 41)[1:-1], limit=200)[0]

    expected = [
        integral(lambda x, s: (1 - x) * s),
        integral(lambda x, s: x * s),
        *(integral(lambda x, s, n=n: (1 - x) ** (2 - n) * x**n * s * (1 - s) / 0.5) for n in range(3)),
    ]
    found = cuts._sigmoid_integrals(here, there, 0.5)
    assert found == pytest.approx(expected, rel=1e-5, abs=1e-8)
