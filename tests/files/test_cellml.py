"""Where the CellML specifications say more than Myokit's import does."""

import math

import pytest

import sdlib as sd
from tests.files.cellml_text import component, document, save, variable

pytestmark = pytest.mark.parametrize("version", ["1.0", "2.0"])
INTERFACES = {"1.0": ('public_interface="out"', 'public_interface="in"'), "2.0": ('interface="public"',) * 2}
CONNECTIONS = {
    "1.0": '<connection><map_components component_1="cell" component_2="gate"/>',
    "2.0": '<connection component_1="cell" component_2="gate">',
}
CELL = """<?xml version="1.0" encoding="UTF-8"?>
<model name="cell" xmlns="http://www.cellml.org/cellml/{version}#"
    xmlns:cellml="http://www.cellml.org/cellml/{version}#">
<units name="ms"><unit units="second" prefix="milli"/></units>
<component name="cell">
  <variable name="t" units="ms" {gives}/>
  <variable name="V" units="dimensionless" initial_value="0" {gives}/>
  <variable name="beta" units="dimensionless" {beta}/>
  <math xmlns="http://www.w3.org/1998/Math/MathML">
    <apply><eq/>{dV}<apply><minus/><apply><times/><ci>beta</ci><ci>V</ci></apply></apply></apply>
  </math>
</component>
<component name="gate">
  <variable name="t" units="{clock}" {takes}/>
  <variable name="V" units="dimensionless" {takes}/>
  <variable name="w" units="dimensionless" initial_value="0"/>
  <variable name="z" units="dimensionless" initial_value="0"/>
  <math xmlns="http://www.w3.org/1998/Math/MathML">
    <apply><eq/>{dz}<apply><minus/>{drive}<ci>z</ci></apply></apply>
    <apply><eq/>{dw}<apply><minus/><ci>V</ci><ci>w</ci></apply></apply>
  </math>
</component>
{connection}<map_variables variable_1="t" variable_2="t"/><map_variables variable_1="V" variable_2="V"/></connection>
</model>"""
RATES = {f"d{name}": f"<apply><diff/><bvar><ci>t</ci></bvar><ci>{name}</ci></apply>" for name in "Vwz"}


def number(value):
    return f'<cn cellml:units="dimensionless">{value}</cn>'


def load(folder, version, beta='initial_value="2"', clock="ms", drive="<ci>V</ci>", encoding="utf-8"):
    """dV/dt = -beta V, and in a second component dw/dt = V - w and dz/dt = drive - z."""
    gives, takes = INTERFACES[version]
    parts = {"gives": gives, "takes": takes, "connection": CONNECTIONS[version], **RATES}
    path = folder / "cell.cellml"
    path.write_text(CELL.format(version=version, beta=beta, clock=clock, drive=drive, **parts), encoding)
    return sd.load_model(path, voltage="V")


def rates(model, V):
    return dict(zip(model.variables, model.rates([V, 0, 0]), strict=True))


def test_a_variable_with_no_value_is_refused(tmp_path, version):
    for beta in ("", INTERFACES[version][1]):  # the second expects a connection, and has none
        with pytest.raises(sd.InputError, match=r"cell\.beta has no value"):
            load(tmp_path, version, beta=beta)


@pytest.mark.parametrize(("clock", "factor"), [("ms", 1), ("second", 1e-3)])
def test_a_rate_on_a_right_hand_side_and_in_another_unit_of_time(tmp_path, version, clock, factor):
    model = load(tmp_path, version, clock=clock, drive=RATES["dw"])
    assert rates(model, 3) == pytest.approx({"V": -6, "w": 3 * factor, "z": 3 * factor})


@pytest.mark.parametrize("divisor", [3, -3])
def test_remainders_and_quotients_round_towards_zero(tmp_path, version, divisor):
    for name, expected in (("rem", math.fmod), ("quotient", lambda a, b: math.trunc(a / b))):
        model = load(tmp_path, version, drive=f"<apply><{name}/><ci>V</ci>{number(divisor)}</apply>")
        for V in (-7, 7):
            assert rates(model, V)["z"] == pytest.approx(expected(V, divisor))


def test_truths_lone_operands_and_a_saturated_tanh(tmp_path, version):
    one, two = number(1), number(2)
    for drive, expected in {
        f"<piecewise><piece>{one}<false/></piece><piece>{two}<true/></piece></piecewise>": 2,
        f"<apply><times/><apply><times/>{two}</apply></apply>": 2,
        f"<piecewise><piece>{two}<apply><and/><apply><lt/>{one}<ci>V</ci></apply></apply></piece>"
        f"<otherwise>{one}</otherwise></piecewise>": 2,
        f"<apply><tanh/>{number(-400)}</apply>": -1,
        f"<apply><tanh/><apply><times/>{number(1e-12)}<ci>V</ci></apply></apply>": 3e-12,
    }.items():
        assert rates(load(tmp_path, version, drive=drive), 3)["z"] == pytest.approx(expected, rel=1e-12, abs=0)


def test_a_last_case_that_is_not_a_number(tmp_path, version):
    piece = f"<piece><ci>V</ci><apply><lt/><ci>V</ci>{number(500)}</apply></piece>"
    model = load(tmp_path, version, drive=f"<piecewise>{piece}<otherwise><notanumber/></otherwise></piecewise>")
    assert rates(model, 3)["z"] == 3
    assert math.isnan(rates(model, 600)["z"])


def test_no_case_is_not_taken_for_zero(tmp_path, version):
    def with_a_case_below(level):
        piece = f"<piece><ci>V</ci><apply><lt/><ci>V</ci>{number(level)}</apply></piece>"
        return load(tmp_path, version, drive=f"<piecewise>{piece}</piecewise>")

    assert rates(with_a_case_below(500), 3)["z"] == 3
    with pytest.raises(sd.InputError, match="no case holds"):
        with_a_case_below(-1)


def test_a_file_that_an_editor_saved_again_as_utf_16(tmp_path, version):
    assert rates(load(tmp_path, version, encoding="utf-16"), 3)["V"] == -6


def test_a_steep_sigmoid_has_the_threshold_that_it_has_when_typed(tmp_path, version):
    rate = "(V+80)*(V+65)*(20-V)/1e4 - 0.05*(V+80)/(1+exp(-(V+50)/0.05))"
    cell = component("cell", [variable("t"), variable("V", -80)], f"d(V) == {rate}")
    path = save(tmp_path / "cell.cellml", document(version, cell))
    assert sd.threshold(sd.load_model(path), 1).strength == pytest.approx(77.356, rel=2e-4)
