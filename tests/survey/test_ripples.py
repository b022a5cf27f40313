import numpy as np
import pytest
from sdbook.plain import evolve

import sdlib as sd
from sdengine.subject import survey_of
from sdengine.survey.ripples import growing_ripple


def ringing(damping):
    """A nerve that is coupled to an oscillator. Diffusion takes away the damping that the voltage lends it."""
    return sd.Model(
        {
            "u": "u*(u - 0.05)*(1 - u) - v + 0.174*x",
            "v": "0.005*(0.37*u - v)",
            "x": f"3.44*(u - y) - {damping}*x",
            "y": "3.44*x",
        }
    )


def test_a_cable_that_is_unstable_at_rest_is_said_to_be():
    with pytest.raises(sd.InputError, match=r"stable at rest, but a cable is not.*Change the diffusion"):
        sd.threshold(ringing(0.005), 10, 1e-2)
    assert sd.threshold(ringing(0.2), 10, 1e-2).strength > 0


def test_the_ripple_grows_at_that_rate_under_a_plain_solver():
    model = ringing(0.005)
    ripple = growing_ripple(survey_of(model))
    x = np.linspace(0, ripple.wavelength / 2, 40)
    start = np.outer([0, 0, 1e-4, 0], np.cos(2 * np.pi * x / ripple.wavelength))
    [state] = evolve(model, x, start, 2 / ripple.rate)
    assert np.hypot(state[2, 0], state[3, 0]) == pytest.approx(1e-4 * np.exp(2), rel=0.1)
