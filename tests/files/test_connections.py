"""What reaches a CellML component through a connection, perhaps in another unit, and what fails to."""

import pytest

import sdlib as sd
from tests.files.cellml_text import (
    MS,
    MV,
    component,
    connection,
    document,
    initial_values,
    interfaces,
    load,
    rates,
    save,
    variable,
)

pytestmark = pytest.mark.parametrize("version", ["1.1", "2.0"])


def supplied(folder, version, source, target, units=("dimensionless", "dimensionless"), start=0, defined=MV):
    """dV/dt = target - V, where the target is connected to a source of 2, and dw/dt = source - w beside that."""
    gives, takes = interfaces(version)
    own = [variable("t", more=gives), variable("V", start, units[1]), variable(target, None, units[1], takes)]
    theirs = [variable("t", more=takes), variable("w", 0), variable(source, 2, units[0], gives)]
    text = document(
        version,
        defined,
        component("cell", own, f"d(V) == {'0' if start else target} - V"),
        component("p", theirs, f"d(w) == {source} - w"),
        connection(version, "cell", "p", "t", f"{target}={source}"),
    )
    return save(folder / "cell.cellml", text)


@pytest.mark.parametrize(("source", "target"), [("i_stim", "i_stim"), ("amplitude", "i_stim"), ("i_stim", "i_in")])
@pytest.mark.parametrize(("units", "left"), [(("dimensionless", "dimensionless"), 2), (("volt", "mV"), 2000)])
def test_a_constant_stimulus_is_not_left_on_in_silence(tmp_path, version, source, target, units, left):
    path = supplied(tmp_path, version, source, target, units)
    with pytest.raises(sd.InputError, match="named as a stimulus, but stays at") as caught:
        load(path, voltage="V")
    name = str(caught.value).split('stimulus="')[1].partition('"')[0]
    assert rates(load(path, voltage="V", stimulus=[]))["V"] == pytest.approx(left)
    assert rates(load(path, voltage="V", stimulus=name)) == {"V": 0, "w": 0}
    assert rates(load(path, voltage="V", parameters={name: 0})) == {"V": 0, "w": 0}


@pytest.mark.parametrize("given", [{"p.E": 0.003}, {"cell.E": 3}])
def test_a_value_holds_in_every_unit(tmp_path, version, given):
    path = supplied(tmp_path, version, "E", "E", ("volt", "mV"))
    assert rates(load(path, voltage="V", parameters=given)) == pytest.approx({"V": 3, "w": 0.003})


def test_two_values_for_one_quantity(tmp_path, version):
    path = supplied(tmp_path, version, "E", "E", ("volt", "mV"))
    with pytest.raises(sd.InputError, match="twice"):
        load(path, voltage="V", parameters={"p.E": 1, "cell.E": 1})


def test_a_number_passes_between_units_of_different_kinds(tmp_path, version):
    with pytest.warns(sd.ResultWarning, match="different kinds"):
        model = load(supplied(tmp_path, version, "T", "T", ("kelvin", "dimensionless")), voltage="V")
    assert model.parameters == {"p_T": 2}
    assert rates(model)["V"] == 2


def test_a_degree_celsius_is_as_large_as_a_kelvin(tmp_path, version):
    defined = MV + "".join(
        f'<units name="per_{degree}"><unit units="{unit}"/><unit units="{degree}" exponent="-1"/></units>'
        for unit, degree in (("mV", "celsius"), ("volt", "kelvin"))
    )
    path = supplied(tmp_path, version, "E", "E", ("per_celsius", "per_kelvin"), defined=defined)
    assert rates(load(path, voltage="V"))["V"] == pytest.approx(0.002)


def test_one_offset_in_units_of_two_sizes_is_two_zeros(tmp_path, version):
    defined = "".join(
        f'<units name="{name}"><unit units="kelvin" prefix="{prefix}" offset="273.15"/></units>'
        for name, prefix in (("a", 0), ("b", -3))
    )
    with pytest.raises(sd.InputError, match="zeros differ"):
        load(supplied(tmp_path, version, "T", "T", ("a", "b"), defined=defined), voltage="V")


def test_an_initial_value_in_another_unit(tmp_path, version):
    path = supplied(tmp_path, version, "E", "E", ("volt", "mV"), start="E")
    assert initial_values(path, **{"p.E": 0.003})["V"] == pytest.approx(3)


def gated(folder, version, connected=("t", "V"), value=None, clock="ms", is_gate_first=False):
    """dV/dt = -2 V in ms, and dw/dt = V - w by the gate's clock."""
    gives, takes = interfaces(version)
    own = [variable("t", None, "ms", gives), variable("V", 0, "mV", gives)]
    theirs = [variable("t", None, clock, takes), variable("V", value, "mV", takes), variable("w", 0)]
    parts = [component("cell", own, "d(V) == -2 * V"), component("gate", theirs, "d(w) == V - w")]
    if is_gate_first:
        parts.reverse()
    text = document(version, MS, MV, *parts, connection(version, "cell", "gate", *connected))
    return save(folder / "cell.cellml", text)


def test_an_unconnected_input_that_is_named_like_a_state(tmp_path, version):
    path = gated(tmp_path, version, ["t"])
    with pytest.raises(sd.InputError, match=r"gate\.V seems to lack a connection to cell\.V.*parameters="):
        load(path, voltage="cell.V")
    assert rates(load(path, voltage="cell.V", parameters={"gate.V": 5}))["w"] == 5
    assert rates(load(gated(tmp_path, version)), V=3)["w"] == 3


def test_an_initial_value_does_not_hide_a_missing_connection(tmp_path, version):
    """CellML 2 does not say what is an input, so there the file is valid."""
    path = gated(tmp_path, version, ["t"], value=5)
    complaint = pytest.warns(sd.ResultWarning) if version == "2.0" else pytest.raises(sd.InputError)
    with complaint as caught:
        load(path, voltage="cell.V")
    assert "lack a connection" in str(caught[0].message if version == "2.0" else caught.value)


def test_a_unit_of_time_that_is_not_the_voltages_is_pointed_out(tmp_path, version):
    with pytest.warns(sd.ResultWarning, match=r"Durations and D are in \[s\].*per ms.*put its component first"):
        model = load(gated(tmp_path, version, clock="second", is_gate_first=True))
    assert rates(model, V=3) == pytest.approx({"V": -6000, "w": 3})
    assert rates(load(gated(tmp_path, version, clock="second")), V=3) == pytest.approx({"V": -6, "w": 0.003})


def test_a_stimulus_is_off_in_every_unit(tmp_path, version):
    path = supplied(tmp_path, version, "amplitude", "i_stim", ("ampere", "mV"))
    milliamperes = path.read_text().replace('units="volt"', 'units="ampere"').replace("mV", "mA")
    assert rates(load(save(path, milliamperes), voltage="V", stimulus="i_stim")) == {"V": 0, "w": 0}
