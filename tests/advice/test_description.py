import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sdlib as sd
from tests.advice.reading import refusal, remark

BEAT = {"periods": [200], "strength": 0.1, "duration": 3}


def after_a_beat():
    """FitzHugh and Nagumo's cell after BEAT, by SciPy."""

    def rates(_, state, current):
        u, v = state
        return [u * (u - 0.05) * (1 - u) - v + current, 0.01 * (0.37 * u - v)]

    state = [0, 0]
    for span, current in (((0, 3), 0.1), ((3, 200), 0)):
        state = solve_ivp(rates, span, state, args=(current,), rtol=1e-10, atol=1e-12).y[:, -1]
    return state


@pytest.mark.parametrize(
    ("fault", "error", "advice"),
    [
        ({"periods": 200}, sd.InputError, "a list with the length of each beat"),
        ({"periods": []}, sd.InputError, "give at least one"),
        ({"duration": 300}, sd.InputError, "cut duration="),
        ({"strength": 1e60}, sd.NotConverged, "a weaker strength="),
        ({"strength": 1e-3}, None, "is too weak"),
        ({"strength": -1e-3}, None, "has the wrong sign"),
    ],
)
def test_a_beat_that_is_mended(fault, error, advice):
    cell = sd.models.fhn()
    if error:
        refusal(error, advice, sd.pace, cell, **BEAT | fault)
    else:
        remark(advice, sd.pace, cell, **BEAT | fault)
    assert np.array([*sd.pace(cell, **BEAT).start.values()]) == pytest.approx(after_a_beat(), rel=1e-4)
