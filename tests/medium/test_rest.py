import itertools

import numpy as np
import pytest
from sdbook import reference

import sdlib as sd
from sdlib.medium.relaxing import trajectory


@pytest.mark.parametrize(("alpha", "voltage"), reference.BEELER_REUTER_REST.items())
def test_rest_settles_from_a_guess(alpha, voltage):
    assert sd.models.beeler_reuter(alpha).rest["V"] == pytest.approx(voltage, abs=1e-5)


def test_rest_keeps_conserved_quantities_and_may_depend_on_parameters():
    model = sd.Model({"u": "-u", "a": "b - 2*a", "b": "2*a - b"}, rest={"a": 3})
    assert dict(model.rest) == pytest.approx({"u": 0, "a": 1, "b": 2})
    assert dict(sd.models.ina().with_parameters(alpha=0.7).rest) == {"E": -0.7, "h": 1}


@pytest.mark.parametrize(
    ("kinetics", "message"),
    [
        ({"u": "u*(1 - u)"}, "unstable"),
        ({"u": "1 + u^2"}, "No rest state"),
        ({"u": "1"}, "No rest state"),
        ({"u": "log(u - 1)"}, "NaN"),
    ],
)
def test_bad_rest_states(kinetics, message):
    with pytest.raises(sd.InputError, match=message):
        sd.threshold(sd.Model(kinetics), 1)


def test_a_cell_that_fires_by_itself_is_refused(axon):
    with pytest.raises(sd.InputError, match="by itself"):
        sd.threshold(axon.with_parameters(bias=20), 1)


def test_a_conserved_quantity_that_is_not_a_sum_is_kept_too():
    """An epidemic keeps s + i - ln(s)/2."""
    rest = sd.Model({"u": "-u", "s": "-2*s*i", "i": "2*s*i - i"}, rest={"s": 0.9, "i": 0.1}).rest
    assert rest["s"] + rest["i"] - np.log(rest["s"]) / 2 == pytest.approx(1 - np.log(0.9) / 2, rel=1e-6)


@pytest.mark.parametrize("epsilon", [0.02, 0.005, 0.001])
@pytest.mark.parametrize("guess", [0.3, 0.5, 0.9])
def test_a_cell_that_comes_within_rounding_of_an_unstable_line_leaves_it(epsilon, guess):
    barkley = sd.Model({"u": f"u*(1 - u)*(u - (v + 0.02)/0.75)/{epsilon}", "v": "u - v"}, rest={"u": guess})
    assert dict(barkley.rest) == pytest.approx({"u": 0, "v": 0})


def test_a_stiff_cell_is_followed_accurately_in_few_steps():
    slopes = np.array([[-1.0, 0], [1e6, -1e6]])
    path = trajectory(slopes.__matmul__, lambda _: slopes, np.array([1.0, 0]), 1e-8, 1e-7, np.full(2, 1e-9))
    time, state = next((t, y) for t, y in itertools.islice(path, 100) if t > 3)
    assert state == pytest.approx(np.exp(-time) * np.array([1, 1 / (1 - 1e-6)]), rel=1e-6)


@pytest.mark.parametrize(
    ("rate", "advice", "rest"),
    [
        ("-log(u - 1)", "give rest= a point where they are defined", 2),
        ("u*(1 - u)", "the guess in rest=", 1),
        ("(2 - u)*(u - 1) if u > 0.5 else -1", "start it nearer to a rest state", 2),
    ],
)
def test_a_better_guess_is_advised_and_works(rate, advice, rest):
    with pytest.raises(sd.InputError, match=advice):
        _ = sd.Model({"u": rate}).rest
    assert sd.Model({"u": rate}, rest={"u": 1.5}).rest["u"] == pytest.approx(rest)


@pytest.mark.parametrize("rate", ["a + u^2", "a*u"])
def test_other_parameters_are_advised_and_work(rate):
    model = sd.Model({"u": rate}, {"a": 1})
    with pytest.raises(sd.InputError, match=r"Change (its|the) parameters"):
        _ = model.rest
    assert model.with_parameters(a=-1).rest["u"] == pytest.approx(-1 if "+" in rate else 0)
