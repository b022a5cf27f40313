"""Slips for which the nearest name, or the usual words, would be the wrong advice."""

import math
import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor

import pytest
from sdbook import reference

import sdlib as sd
from tests.advice.reading import refusal, remark


def test_a_definition_that_is_called_as_in_xpp():
    definitions = {"g": "u*(u - 0.05)*(1 - u)"}
    assert "*(" not in refusal(sd.InputError, "write g alone", sd.Model, {"u": "g(u)"}, definitions=definitions)
    found = sd.threshold(sd.Model({"u": "g"}, definitions=definitions), 3).strength
    assert found == pytest.approx(reference.ZFK[0.05][3], rel=1e-4)


@pytest.mark.parametrize("derivative", ["u_x", "u_xx", "ux"])
def test_a_derivative_in_space(derivative):
    assert "Did you mean" not in refusal(sd.InputError, "no advection", sd.Model, {"u": f"-u + {derivative}"})


def test_a_theory_speaks_of_itself_and_raises_a_public_class():
    karma = sd.Model({"E": "-E + (1.5414 - n^4)*(1 - tanh(E - 3))*E^2/2", "n": "0.01*(H(E - 1)/0.75 - n)"})
    with pytest.raises(sd.NoCriticalSolution, match="the theory needs them smooth") as caught:
        sd.linear_theory(karma, [1])
    assert "Newton" not in str(caught.value)
    assert caught.type.__name__ in sd.__all__


def test_a_theory_with_no_answer_does_not_blame_the_current():
    burn = {"w": "32*Y*exp(8*(T - 1)/(1 + 0.85*(T - 1)))"}
    flame = sd.Model({"T": "w - 0.001*T", "Y": "-w"}, None, {"T": 1, "Y": 1}, {"Y": 1}, definitions=burn)
    curve, message = remark("the theory has no answer", sd.linear_theory, flame, [1])
    assert curve.status == ("undecided",)
    assert "opposes" not in message


def contact(x):
    return 1 / math.hypot(x, 3)


def test_a_lambda_on_a_process_pool():
    def curve(function):
        with ProcessPoolExecutor(1) as pool:
            return sd.strength_duration(
                sd.models.fhn(), [3], None, pool, electrode=sd.Electrode.from_potential(function)
            )

    refusal(sd.InputError, "Define it with def", curve, lambda x: contact(x))
    assert curve(contact).strengths == pytest.approx(5.2403, rel=1e-4)


def test_numba_switched_off():
    program = "import sdlib as sd; sd.threshold(sd.models.zfk(), 1)"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    result = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True)
    assert result.stderr.splitlines()[-1].startswith("sdengine.errors.Error: sdlib's solver is machine code")
