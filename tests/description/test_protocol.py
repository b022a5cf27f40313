"""Naming a file's stimulus, voltage and parameters. Where an error gives arguments, they are tried as it gives them."""

import json
import re

import numpy as np
import pytest
from sdbook import reference

import sdlib as sd
from tests.description.cellml_text import component, connection, document, load, rates, save, variable

NERVE = "u * (u - beta) * (1 - u) - w"
TEXT = """[[model]]
cell.u = {u}
cell.w = 0
[cell]
t = 0 bind time
beta = 0.05
dot(u) = {rate}
    {label}
dot(w) = 0.01 * (0.37 * u - w)
{more}
"""
AXON = """[[model]]
membrane.V = {V}
membrane.m = 0.0529
membrane.h = 0.596
membrane.n = 0.3177
[membrane]
t = 0 [ms] bind time
    in [ms]
dot(V) = {applied} - 120*m^3*h*(V-50) - 36*n^4*(V+77) - 0.3*(V+54.4)
    in [mV]
dot(m) = 0.1*(V+40)/(1-exp(-(V+40)/10))*(1-m) - 4*exp(-(V+65)/18)*m
dot(h) = 0.07*exp(-(V+65)/20)*(1-h) - h/(1+exp(-(V+35)/10))
dot(n) = 0.01*(V+55)/(1-exp(-(V+55)/10))*(1-n) - 0.125*exp(-(V+65)/80)*n
{more}
"""
PULSE = "if(t < 1, 5, 0)"


def write(folder, added="0", more="", rate=NERVE, u="0", label="label membrane_potential"):
    return save(folder / "cell.mmt", TEXT.format(rate=f"{rate} + {added}", more=more, u=u, label=label))


def arguments(message):
    """The keyword arguments that a message spells out."""
    found = re.finditer(r'(\w+)=(?=["\[{])', str(message))
    return {match[1]: json.JSONDecoder().raw_decode(str(message), match.end())[0] for match in found}


def advice(path, words, **options):
    with pytest.raises(sd.InputError, match=words) as caught:
        sd.load_model(path, **options)
    return arguments(caught.value)


def extra_current(model):
    """What is added to the plain nerve's rate."""
    return rates(model, u=0.5, w=0.1)["u"] - sd.models.fhn().rates([0.5, 0.1])[0]


@pytest.mark.parametrize(
    ("added", "more", "expected"),
    [
        ("i_stim", f"i_stim = {PULSE} in [1]", {"stimulus": "i_stim"}),
        ("drive", "phase = t % 100 in [1]\ndrive = if(phase < 1, 5, 0) in [1]", {"stimulus": "drive"}),
        ("i_stim + second", f"i_stim = {PULSE}\nsecond = 2 * {PULSE}", {"stimulus": ["i_stim", "second"]}),
        ("i_stim", f"g = {PULSE} in [S]\ni_stim = g * (1 - u)", {"stimulus": "i_stim"}),
        ("synapse", "synapse = if(t < 1, 1 - u, 0)", {"stimulus": "synapse"}),
        ("g * (1 - u)", f"g = {PULSE}", {"stimulus": "g"}),
        ("kick", "stim_time = t % 100\nkick = if(stim_time < 1, 5, 0) in [1]", {"stimulus": "kick"}),
        ("synapse", "phase = t % 100\nsynapse = if(phase < 1, 1 - u, 0)", {"stimulus": "synapse"}),
        ("(k - 1) * u", "k = if(t < 9, 1, 2)", {"parameters": {"k": 1}}),
        ("2 * (E - u) - 2 * (1 - u)", "E = 1 + t", {"parameters": {"E": 1}}),
        ("kick", "t_stim = t % 1000\nkick = exp(-t_stim / 2) in [1]", {"stimulus": "kick"}),
        ("kick", "t_stim = t % 10\nkick = 1 / (1 + t_stim^2) in [1]", {"stimulus": "kick"}),
        ("kick", "t_stim = t % 1000\nkick = 1 - t_stim / 1000 in [1]", {"stimulus": "kick"}),
        ("kick", "t_stim = if(t < 100, t, 100)\nkick = exp(-t_stim / 2) in [1]", {"stimulus": "kick"}),
        ("kick", "t_stim = if(t < 1e5, t % 1000, 0)\nkick = exp(-t_stim / 2) in [1]", {"stimulus": "kick"}),
        ("kick", "no_stim = if(t < 1, 0, 1)\nkick = 1 - no_stim in [1]", {"stimulus": "kick"}),
        ("synapse", "t_stim = t % 1000\nsynapse = exp(-t_stim / 2) * (1 - u)", {"stimulus": "synapse"}),
        ("synapse", "t_stim = t % 1000\nsynapse = exp(-t_stim * (1 + u))", {"stimulus": "synapse"}),
        ("kick + (k - 1) * u", f"kick = {PULSE} in [1]\nk = 1 + t", {"stimulus": "kick", "parameters": {"k": 1}}),
    ],
)
def test_a_dependence_on_time_is_named_with_its_remedy(tmp_path, added, more, expected):
    path = write(tmp_path, added, more)
    assert advice(path, "depends? on time") == expected
    assert extra_current(load(path, **expected)) == pytest.approx(0, abs=1e-15)


def test_what_looks_like_a_pulse_can_be_held_instead(tmp_path):
    path = write(tmp_path, "-leak * u", "leak = if(t < 9, 0, 1)")
    advice(path, "steady value in parameters=")
    assert extra_current(load(path, parameters={"leak": 1})) == pytest.approx(-0.5)


def test_a_pulse_in_the_rate_itself_needs_a_variable(tmp_path):
    assert advice(write(tmp_path, PULSE), "cell.u depends on time.*variable of its own") == {}
    assert extra_current(load(write(tmp_path, "kick", f"kick = {PULSE} in [1]"), stimulus="kick")) == pytest.approx(
        0, abs=1e-15
    )


@pytest.mark.parametrize("timer", ["t_stim", "phase"])
def test_a_timer_in_the_rate_itself_is_not_held(tmp_path, timer):
    assert advice(write(tmp_path, f"exp(-{timer} / 2)", f"{timer} = t % 1000"), "variable of its own") == {}


@pytest.mark.parametrize("current", ["0.1 * (1 - drug) * u", "if(drug > 0.5, 0.05, 0.1) * u", "0.1 * u / (1 + drug)"])
@pytest.mark.parametrize("drug", ["if(t > 1000, 1, 0)", "if(t > 50, 1, 0)", "if(t > 1000, 1 - exp(1000 - t), 0)"])
@pytest.mark.parametrize("stimulus", [PULSE, "0"])
def test_a_drug_is_held_and_its_current_stays(tmp_path, current, drug, stimulus):
    path = write(tmp_path, "i_stim - i_K", f"i_stim = {stimulus}\ndrug = {drug}\ni_K = {current}")
    assert advice(path, r"cell\.drug depends on time") == {"parameters": {"drug": 0}}
    assert extra_current(load(path, parameters={"drug": 0})) == pytest.approx(-0.05)


def test_a_drug_that_acts_as_a_current_does_is_left_out_with_a_warning(tmp_path):
    path = write(tmp_path, "-i_K", "drug = if(t > 1000, 1, 0)\ni_K = (1 - 0.5 * drug) * w")
    with pytest.warns(sd.ResultWarning, match="goes to 1 and stays there.*as it was before") as caught:
        assert extra_current(load(path)) == pytest.approx(-0.1)
    assert arguments(caught[0].message) == {}
    assert extra_current(load(path, **advice(path, "depends on time", stimulus=[]))) == pytest.approx(-0.1)


def test_a_drug_that_is_written_inside_a_current_needs_a_variable(tmp_path):
    path = write(tmp_path, "-i_K", "i_K = if(t > 1000, 0.05, 0.1) * u")
    assert advice(path, r"cell\.i_K depends on time.*variable of its own") == {}
    path = write(tmp_path, "-i_K", "g = if(t > 1000, 0.05, 0.1)\ni_K = g * u")
    assert extra_current(load(path, **advice(path, "0.1 at time 0, and 0.05 later"))) == pytest.approx(-0.05)


@pytest.mark.parametrize(
    "formula",
    [
        f"{PULSE} - 0.01",
        "5 * pace - 0.01",
        "if(t > 10 and t < 11, 5, -0.01)",
        "exp(-(t % 1000) / 2) - 0.01",
        "if(t < 1000, -0.01, 0.3)",
        f"if(t < 500, {PULSE} - 0.01, 0)",
    ],
)
def test_a_holding_current_in_the_stimulus_is_pointed_out(tmp_path, formula):
    path = write(tmp_path, "i_stim", f"pace = 0 bind pace\ni_stim = {formula}")
    with pytest.warns(sd.ResultWarning, match="stays at -0.01, as a holding current") as caught:
        assert extra_current(load(path)) == pytest.approx(0, abs=1e-15)
    assert extra_current(load(path, **arguments(caught[0].message))) == pytest.approx(-0.01)
    assert extra_current(load(path, stimulus="i_stim")) == pytest.approx(0, abs=1e-15)


def test_a_holding_current_in_a_stimulus_that_is_not_guessed(tmp_path):
    path = write(tmp_path, "kick", f"kick = {PULSE} - 0.01 in [1]")
    assert extra_current(load(path, **advice(path, "4.99 at time 0, and -0.01 later"))) == pytest.approx(-0.01)


def test_a_stimulus_that_never_pauses_is_pointed_out(tmp_path):
    path = write(tmp_path, "i_stim", "i_stim = sin(t) - 0.01")
    with pytest.warns(sd.ResultWarning, match="never pauses.*stimulus="):
        load(path)
    assert extra_current(load(path, stimulus="i_stim")) == pytest.approx(0, abs=1e-15)


@pytest.mark.parametrize(
    ("added", "more", "expected"),
    [
        ("if(stim > 0.5, 5, 0)", "stim = if(t < 1, 1, 0)", 0),
        ("kick", "stim = if(t % 100 < 50, 1, 0)\nkick = if(stim == 1, 5, 0) in [1]", 0),
        ("kick", "pace = 0 bind pace\nno_stim = 1 - pace\nkick = 1 - no_stim in [1]", 0),
        ("(1 / C) * I", f"C = 1 + w^2\nI = {PULSE}", 0),
        ("2 * (I - u)", "I = if(t > 10 and t < 11, 5, 0)", -1),
        ("hold + i_stim", "hold = -0.01\ni_stim = sin(t)", -0.01),
    ],
)
def test_a_plain_stimulus_goes_in_silence(tmp_path, added, more, expected):
    assert extra_current(load(write(tmp_path, added, more))) == pytest.approx(expected, abs=1e-15)


def test_a_pulse_at_time_zero_may_be_a_reversal_potential(tmp_path):
    path = write(tmp_path, "2 * (E - u)", "E = if(t < 50, 0.2, 0)")
    with pytest.warns(sd.ResultWarning, match="begins at 0.2, and may be a part of the cell") as caught:
        assert extra_current(load(path)) == pytest.approx(-1)
    assert extra_current(load(path, **arguments(caught[0].message))) == pytest.approx(-0.6)


def test_a_steady_current_beside_the_pulse(tmp_path):
    path = write(tmp_path, "total", f"kick = {PULSE} in [1]\ntotal = kick - 0.01 in [1]")
    assert extra_current(load(path, **advice(path, "cell.kick depends"))) == pytest.approx(-0.01)
    path = write(tmp_path, "total", f"kick = {PULSE}\ntotal = kick - 0.01")
    with pytest.warns(sd.ResultWarning, match=r"cell\.total was taken for the stimulus.*stimulus="):
        assert extra_current(load(path)) == pytest.approx(0, abs=1e-15)
    assert extra_current(load(path, stimulus="cell.kick")) == pytest.approx(-0.01)


def test_a_constant_that_only_has_the_name_of_a_stimulus(tmp_path):
    path = write(tmp_path, "i_st", "i_st = -0.01")
    with pytest.warns(sd.ResultWarning, match="empty list"):
        load(path)
    assert extra_current(load(path, stimulus=[])) == pytest.approx(-0.01)


def test_a_steady_stimulus_that_the_guess_misses(tmp_path):
    path = write(tmp_path, "stimulus", "stimulus = -0.01")
    with pytest.warns(sd.ResultWarning, match="left at -0.01") as caught:
        load(path)
    assert extra_current(load(path, **arguments(caught[0].message))) == pytest.approx(0, abs=1e-15)
    assert extra_current(load(path, parameters={"stimulus": -0.02})) == pytest.approx(-0.02)


def test_a_value_given_to_the_stimulus_is_kept(tmp_path):
    path = write(tmp_path, "i_stim", "pace = 0 bind pace\ni_stim = pace")
    assert extra_current(load(path, parameters={"i_stim": -0.01})) == pytest.approx(-0.01)


@pytest.mark.parametrize("formula", ["if(t < 1, size, 0)", "2 * size"])
def test_the_amplitude_of_a_stimulus_that_is_off_changes_nothing(tmp_path, formula):
    path = write(tmp_path, "i_stim", f"size = 5\ni_stim = {formula}")
    with pytest.warns(sd.ResultWarning, match=r"cell\.size changes nothing"):
        assert extra_current(load(path, parameters={"size": 1})) == pytest.approx(0, abs=1e-15)


def test_parameters_by_either_name_are_as_with_parameters(tmp_path):
    path = write(tmp_path, "other.beta * w", "[other]\nbeta = 0")
    assert advice(path, r"several.*'cell\.beta', 'other\.beta'", parameters={"beta": 0.13}) == {}
    model = sd.load_model(path, parameters={"cell.beta": 0.13})
    assert model == sd.load_model(path, parameters={"cell_beta": np.float64(0.13)})
    assert model == sd.load_model(path).with_parameters(cell_beta=0.13)
    assert sd.threshold(model, 3).strength == pytest.approx(reference.FHN[0.13][3], rel=2e-4)


def test_an_initial_value_follows_its_constant(tmp_path):
    path = write(tmp_path, more="level = 0.001", u="2 * cell.level")
    assert sd.load_model(path, start="file", parameters={"level": -0.002}).start["u"] == -0.004


def test_a_variable_with_no_value_is_given_one(tmp_path):
    shared = 'interface="public"'
    own = [variable("t"), variable("V", 0), variable("k", more=shared), variable("E")]
    parts = component("bath", [variable("rate", more=shared)]), component("cell", own, "d(V) == k * (E - V)")
    path = save(tmp_path / "cell.cellml", document("2.0", *parts, connection("2.0", "bath", "cell", "rate=k")))
    with pytest.raises(sd.InputError, match=re.escape('parameters={"rate": ..., "E": ...}')):
        load(path)
    for name in ("rate", "bath.rate", "cell.k", "k"):
        assert rates(load(path, parameters={name: 2, "E": 3})) == {"V": 6}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"parameters": {"betta": 1}}, "Did you mean 'beta'"),
        ({"parameters": {"cell.betta": 1}}, "Did you mean 'cell.beta'"),
        ({"parameters": {"u": 1}}, "a state.*starting_from"),
        ({"parameters": {"flux": 1}}, "no constant"),
        ({"parameters": {"t": 1}}, "no constant"),
        ({"parameters": {"beta": "1"}}, "finite real number"),
        ({"parameters": {"beta": 1, "cell.beta": 2}}, "twice"),
        ({"parameters": ["beta"]}, "dictionary"),
        ({"parameters": {"beta": 0}}, "undefined|not finite"),
        ({"stimulus": "flax"}, "Did you mean 'flux'"),
        ({"stimulus": "w"}, "a state"),
        ({"stimulus": 3}, "as a string"),
        ({"stimulus": "beta", "parameters": {"beta": 1}}, "Both"),
    ],
)
def test_bad_names_and_values(tmp_path, options, words):
    with pytest.raises(sd.InputError, match=words):
        load(write(tmp_path, "flux", "flux = -w", u="1e-9 / cell.beta"), **options)


def test_a_voltage_that_is_computed_from_a_state(tmp_path):
    path = write(tmp_path, more="V = 100 * u - 80 in [mV]", label="")
    for options in ({}, {"voltage": "V"}):
        assert load(path, **advice(path, "cell.V is not a state", **options)).variables == ("u", "w")


def test_a_voltage_that_is_clamped(tmp_path):
    path = write(tmp_path, more="V = -80 in [mV]", label="")
    assert advice(path, r"cell\.V has no differential equation.*'cell\.u'") == {}
    assert load(path, voltage="cell.u").variables == ("u", "w")


@pytest.mark.parametrize("unit", ["", "in [mV]"])
def test_a_guess_between_two_voltages_is_pointed_out(tmp_path, unit):
    text = TEXT.format(rate=NERVE, u=0, label=unit, more=f"    {unit}").replace("w", "v")
    path = save(tmp_path / "cell.mmt", text)
    with pytest.warns(sd.ResultWarning, match=r"taken for the membrane potential.*'cell\.u'.* with voltage="):
        load(path)
    assert load(path, voltage="cell.u").variables == ("u", "v")


@pytest.mark.parametrize("name", ["E", "x"])
def test_a_recovery_variable_called_v_is_not_taken_in_silence(tmp_path, name):
    text = TEXT.format(rate=NERVE, u=0, label="", more="").replace("w", "v")
    path = save(tmp_path / "cell.mmt", re.sub(r"\bu\b", name, text))
    with pytest.warns(sd.ResultWarning, match=rf"cell\.v was taken.*'cell\.{name}' with voltage="):
        load(path)
    assert sd.threshold(load(path, voltage=name), 3).strength == pytest.approx(reference.FHN[0.05][3], rel=2e-4)


def test_an_algebraic_loop_is_called_implicit(tmp_path):
    assert advice(write(tmp_path, "a", "a = cos(b)\nb = a * u"), "implicit equation") == {}


@pytest.mark.parametrize("start", [None, "rest", "file"])
def test_the_current_that_makes_a_cell_beat_is_named(tmp_path, start):
    path = save(tmp_path / "axon.mmt", AXON.format(V=-65, applied="I_app", more="I_app = 15 [uA/cm^2]"))
    remedy = advice(path, "by itself", start=start)
    assert remedy == {"parameters": {"I_app": 0}}
    model = sd.load_model(path, 0.34, start=start, **remedy)
    assert sd.threshold(model, 0.5).strength == pytest.approx(12.6986, rel=1e-3)


def test_that_current_is_found_by_trying(tmp_path):
    """The one with the likelier name is not to blame, and the values that were given are kept."""
    path = write(tmp_path, "(I_app + z) / C", "I_app = 1e-9\nz = 0.1\nC = 1")
    remedy = advice(path, "by itself", parameters={"C": 2})
    assert remedy == {"parameters": {"C": 2, "z": 0}}
    assert extra_current(load(path, **remedy)) == pytest.approx(5e-10)


def test_two_currents_and_a_start_in_mid_beat(tmp_path):
    path = save(tmp_path / "axon.mmt", AXON.format(V=-45, applied="a + b", more="a = 15\nb = 15"))
    remedy = advice(path, "by itself", start="file")
    assert remedy == {"parameters": {"a": 0, "b": 0}, "start": "rest"}
    assert sd.load_model(path, **remedy).start["V"] == pytest.approx(-65, abs=0.01)
    assert advice(path, "by itself", start="file", parameters=remedy["parameters"]) == {"start": "rest"}


def test_a_reversal_potential_is_not_blamed(tmp_path):
    assert advice(write(tmp_path, "0.001 * (E - u)", "E = 50"), "by itself") == {}
