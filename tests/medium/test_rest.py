import itertools

import numpy as np
import pytest
from sdbook import reference

import sdlib as sd
from sdengine.medium.relaxing import trajectory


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
        ("-log(u - 1)", "give rest= a point where the kinetics are defined", 2),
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


def with_a_markov_channel(g, voltage, n):
    """The squid's axon, with a sodium channel whose three states sum to one. At these g it can beat."""
    kinetics = {
        "V": "-(g*O*(V - 50) + 36*n^4*(V + 77) + 0.3*(V + 54.4))",
        "n": "0.1/exprel(-(V + 55)/10)*(1 - n) - 0.125*exp(-(V + 65)/80)*n",
        "C": "b*O - a*C + r*I",
        "O": "a*C - b*O - O",
        "I": "O - r*I",
    }
    rates = {"a": "8/(1 + exp(-(V + 25)/5))", "b": "8/(1 + exp((V + 25)/5))", "r": "0.3/(1 + exp((V + 60)/6))"}
    return sd.Model(kinetics, {"g": g}, rest={"V": voltage, "n": n, "C": 1}, definitions=rates)


@pytest.mark.parametrize("guess", [(-60, 0.32), (-62, 0.3), (-40, 0.1), (-70, 0)])
def test_a_cell_that_oscillates_from_its_guess_keeps_its_sum(guess):
    cell = with_a_markov_channel(100, *guess)
    assert sum(cell.rest[state] for state in "COI") == pytest.approx(1, abs=1e-9)
    assert sd.threshold(cell, 1).strength == pytest.approx(7.632, rel=2e-4)


def test_no_other_sum_is_found_for_a_cell_that_beats():
    with pytest.raises(sd.InputError, match="by itself"):
        sd.threshold(with_a_markov_channel(160, -60, 0.3), 1)


def test_a_conserved_quantity_that_is_not_a_sum_is_not_lost_to_an_oscillation(axon):
    """With this bias the axon can rest or beat. The epidemic beside it keeps s + i - ln(s)/2."""
    kinetics = axon.kinetics | {"s": "-2*s*i", "i": "2*s*i - i"}
    guess = {"V": -65, "m": 0.05, "h": 0.6, "n": 0.3, "s": 0.9, "i": 0.1}
    assert axon.with_parameters(bias=8).rest["V"] < -60
    with pytest.raises(sd.InputError, match="No rest state"):
        _ = sd.Model(kinetics, {"bias": 8}, rest=guess).rest


def test_a_cell_that_beats_slowly_round_a_stable_rest():
    cell = sd.models.beeler_reuter(0.14)
    state = list(cell.rest.values())
    assert cell.rates(state) == pytest.approx(0, abs=1e-10)
    assert np.linalg.eigvals(cell.jacobian(state)).real.max() < 0
