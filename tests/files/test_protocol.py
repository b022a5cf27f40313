"""Naming a file's stimulus, voltage and parameters. Where an error gives arguments, they are tried as it gives them."""

import json
import re

import numpy as np
import pytest
from sdbook import reference

import sdlib as sd
from tests.files.cellml_text import component, connection, document, load, rates, save, variable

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


BOTH = "stimulus=.*parameters="
TRAIN = "if(t % 1000 < 1, 5, 0)"


@pytest.mark.parametrize(
    ("added", "more", "left"),
    [
        ("i_stim", f"i_stim = {PULSE}", 0),
        ("Istim + I_st", f"Istim = {TRAIN}\nI_st = if(t > 100 and t < 600, 2, 0)", 0),
        ("stimulus", "stimulus = if(t % 300 < 1, 5, if(t % 300 < 2, -5, 0))", 0),
        ("i_stim", "i_stim = exp(-(t % 1000) / 2)", 0),
        ("i_stim", "t_stim = t % 1000\ni_stim = exp(-(t_stim - 10)^2)", 0),
        ("if(stim > 0.5, 5, 0)", "stim = if(t % 100 < 50, 1, 0)", 0),
        ("hold + i_stim", f"hold = -0.01\ni_stim = {TRAIN}", -0.01),
        ("total", "pace = 0 bind pace\ntotal = 5 * pace - 0.01", -0.01),
        ("pace * i_stim", "pace = 0 bind pace\ni_stim = 5", 0),
        ("kick", "kick = sin(t) - 0.01 label stimulus_current", 0),
        ("kick", "kick = -2900 label stimulus_current", 0),
        ("i_st", "i_st = -0.01 * u", -0.005),
    ],
)
def test_what_a_file_calls_its_stimulus_is_switched_off_in_silence(tmp_path, added, more, left):
    assert extra_current(load(write(tmp_path, added, more))) == pytest.approx(left, abs=1e-15)


@pytest.mark.parametrize(
    ("added", "more", "name"),
    [
        ("I_app", f"I_app = {PULSE}", "I_app"),
        ("i_stim", "i_stim = if(t < 1, 1 - u, 0)", "i_stim"),
        ("g * (1 - u)", f"g = {PULSE}", "g"),
        ("kick", "t_stim = t % 1000\nkick = exp(-t_stim / 2)", "kick"),
        ("i_stim", "i_stim = sin(t)", "i_stim"),
        ("i_stim", "i_stim = if(t > 10, 0.01, 0)", "i_stim"),
        ("i_stim", "i_stim = if(t < 10, 0, if(t % 1000 < 1, 5, -0.01))", "i_stim"),
        ("i_stim", f"i_stim = if(t < 5e4, {TRAIN} - 0.01, 0)", "i_stim"),
    ],
)
def test_any_other_protocol_is_refused_and_both_remedies_work(tmp_path, added, more, name):
    path = write(tmp_path, added, more)
    advice(path, rf"cell\.{name}.* depends on time.*{BOTH}")
    assert extra_current(load(path, stimulus=name)) == pytest.approx(0, abs=1e-15)
    if "- u" not in more:  # what depends on a state takes no value
        assert extra_current(load(path, parameters={name: -0.01})) < 0


@pytest.mark.parametrize(
    ("name", "formula"),
    [
        ("I_stim", "-3"),
        ("I_stim", "-3 + 20 * pace"),
        ("I_stim", "-3 + 3 * cos(t)"),
        ("I_stim", "if(t % 1000 < 1, 20, -3)"),
        ("I_hold", "if(t < 50, -3, 0)"),
    ],
)
def test_a_holding_current_is_not_taken_for_a_stimulus(tmp_path, name, formula):
    more = f"pace = 0 bind pace\n{name} = {formula}"
    path = save(tmp_path / "axon.mmt", AXON.format(V=-65, applied=name, more=more))
    advice(path, BOTH, start="rest")
    held, off = (load(path, diffusion=0.34, **how) for how in ({"parameters": {name: -3}}, {"stimulus": name}))
    assert [sd.threshold(cell, 0.5).strength for cell in (held, off)] == pytest.approx([16.50, 12.70], rel=5e-4)


def test_a_steady_stimulus_is_refused_with_arguments_that_work(tmp_path):
    path = write(tmp_path, "i_stim", "size = -0.005\ni_stim = 2 * size")
    remedies = advice(path, "stays at -0.01")
    currents = [extra_current(load(path, **{key: remedies[key]})) for key in ("stimulus", "parameters")]
    assert currents == pytest.approx([0, -0.01], abs=1e-15)


def test_a_second_pulse_that_shares_a_test_is_not_held_on(tmp_path):
    path = write(tmp_path, "i_stim + second", f"i_stim = {PULSE}\nsecond = 2 * {PULSE}")
    advice(path, r"cell\.second depends on time")
    assert extra_current(load(path, stimulus=["i_stim", "second"])) == pytest.approx(0, abs=1e-15)


def test_a_drug_is_held_by_its_switch(tmp_path):
    path = write(tmp_path, "i_stim - i_K", f"i_stim = {PULSE}\ndrug = if(t > 1000, 1, 0)\ni_K = 0.1 * (1 - drug) * u")
    advice(path, r"^cell\.drug depends on time")
    assert extra_current(load(path, parameters={"drug": 0})) == pytest.approx(-0.05)


def test_a_pulse_in_the_rate_itself_needs_a_variable(tmp_path):
    advice(write(tmp_path, PULSE), "cell.u depends on time.*variable of its own")
    path = write(tmp_path, "kick", f"kick = {PULSE}")
    assert extra_current(load(path, stimulus="kick")) == pytest.approx(0, abs=1e-15)


def test_a_value_given_to_the_stimulus_is_kept(tmp_path):
    path = write(tmp_path, "i_stim", "pace = 0 bind pace\ni_stim = pace")
    assert extra_current(load(path, parameters={"i_stim": -0.01})) == pytest.approx(-0.01)


def test_the_amplitude_of_a_stimulus_that_is_off_changes_nothing(tmp_path):
    path = write(tmp_path, "i_stim", "size = 5\ni_stim = if(t < 1, size, 0)")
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
def test_a_guess_between_two_voltages_is_refused(tmp_path, unit):
    text = TEXT.format(rate=NERVE, u=0, label=unit, more=f"    {unit}").replace("w", "v")
    path = save(tmp_path / "cell.mmt", text)
    advice(path, r"which is the membrane potential.*'cell\.u'.* with voltage=")
    assert load(path, voltage="cell.u").variables == ("u", "v")


@pytest.mark.parametrize("name", ["E", "x"])
def test_a_recovery_variable_called_v_is_not_taken_in_silence(tmp_path, name):
    text = TEXT.format(rate=NERVE, u=0, label="", more="").replace("w", "v")
    path = save(tmp_path / "cell.mmt", re.sub(r"\bu\b", name, text))
    advice(path, rf"'cell\.v', 'cell\.{name}' with voltage=")
    assert sd.threshold(load(path, voltage=name), 3).strength == pytest.approx(reference.FHN[0.05][3], rel=2e-4)


def test_an_algebraic_loop_is_called_implicit(tmp_path):
    assert advice(write(tmp_path, "a", "a = cos(b)\nb = a * u"), "implicit equation") == {}


@pytest.mark.parametrize("start", [None, "rest", "file"])
def test_a_current_that_makes_a_cell_beat_can_be_set_to_zero(tmp_path, start):
    path = save(tmp_path / "axon.mmt", AXON.format(V=-65, applied="I_app", more="I_app = 15 [uA/cm^2]"))
    advice(path, "by itself.*set that to 0 in parameters=", start=start)
    model = sd.load_model(path, 0.34, start=start, parameters={"I_app": 0})
    assert sd.threshold(model, 0.5).strength == pytest.approx(12.6986, rel=1e-3)
