"""CellML files as they are published: one small cell, spoilt in one way at a time."""

import re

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

VERSIONS = ["1.1", "2.0"]
RIGHT = pytest.approx({"V": -2 * 3 - 1 + 0.5, "w": 3 - 1})
K = '<variable name="k"'
I_IN = '<variable name="i"'
W = '<variable name="w"'
RATE = "d(V) == -k * V - w + i"


def cell(version, *equations, gate=("d(w) == V - w",), more=()):
    """dV/dt = -2 V - w + 0.5 and dw/dt = V - w."""
    gives, takes = interfaces(version)
    own = [variable("t", None, "ms", gives), variable("V", 0, "mV", gives), variable("w", more=takes)]
    theirs = [variable("t", None, "ms", takes), variable("V", None, "mV", takes), variable("w", 0, more=gives)]
    return document(
        version,
        MS,
        MV,
        component("cell", [*own, variable("k", 2), variable("i"), *more], *(equations or (RATE, "i == 0.5"))),
        component("gate", theirs, *gate),
        connection(version, "cell", "gate", "t", "V", "w"),
    )


def spoilt(folder, version, change):
    """A change is a list of equations, or pairs of a text and what takes the place of its first appearance."""
    text = cell(version, *change) if isinstance(change, list) else cell(version)
    for old, new in change.items() if isinstance(change, dict) else ():
        assert old in text
        text = text.replace(old, new, 1)
    return save(folder / "cell.cellml", text)


HARMLESS = [
    ({K: f'{K} cmeta:id="a"', I_IN: f'{I_IN} cmeta:id="a"'}, r"repeated id \(line 8 of cell.cellml, line 9"),
    ({K: f"x{K}"}, r"stray text.*line 4 of cell.cellml"),
    ({"<plus/>": "<plus/>>"}, "stray text.*line 10"),
    ({I_IN: f'{I_IN} initial_value="7"'}, r"has an equation, which wins \(line 9"),
    ([RATE, "0.5 == i"], r"sides swapped \(line 11"),
    (["-k * V - w + i == d(V)", "i == 0.5"], r"sides swapped \(line 10"),
    ({MV: ""}, r"not defined \(line 6"),
    ({f'{K} units="dimensionless"': K}, r"not defined \(line 8"),
    ({f'{W} units="dimensionless"': f'{W} units="ms"'}, "different kinds.*line 7"),
    ({f'{W} units="dimensionless" initial_value="0"': f'{W} units="dimensionless"'}, r"starts at 0 \(line 16"),
]


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize(("change", "words"), HARMLESS, ids=[words for _, words in HARMLESS])
def test_a_harmless_blemish_is_named_and_changes_nothing(tmp_path, version, change, words):
    with pytest.warns(sd.ResultWarning, match=words) as caught:
        assert list(load(spoilt(tmp_path, version, change), voltage="V").rates([3, 1])) == [-6.5, 2]
    assert len(caught) == 1


REFUSED = [
    ([RATE, "i + exp(i) == 1 + V"], "line 11.*implicit equation"),
    ([RATE, "0 == i + exp(i)"], "line 11.*implicit equation"),
    ([RATE, "i == cos(i)"], "implicit equation"),
    ([RATE, "i == 0.5", "i == 0.6"], "line 12.*second equation for cell.i"),
    ([RATE, "i * i == k"], "line 11.*implicit equation"),
    (["k * d(V) == i", "i == 0.5"], "second equation for cell.i, so it is implicit"),
    ([RATE, "i == q"], "line 11.*the variable 'q'"),
    ([RATE, "i == d(k)"], "line 11.*derivative of cell.k"),
    ([RATE, "i == 0.5", "t == 1"], "line 12.*which is the time"),
    ([RATE, "d(i, k) == 0"], "time cell.k, which is not connected"),
    ([RATE, "i == factorial(k)"], "line 11.*factorial"),
    ([RATE, "i == min(k, V, 0.5)"], "line 11.*binary min"),
    ([RATE, "i == k * (V > 1)"], "line 11.*found a condition"),
    ([RATE, "i == (1 if k - 2 else 7)"], "line 11.*must be a condition"),
    ([RATE, "i == root('<degree><ci>k</ci></degree>', 9)"], "line 11.*with power or ln"),
    ([RATE, "i == root('<degree><cn>3</cn></degree>', -8)"], "cell.i, on line 11.*root of a negative"),
    ([RATE, "i == '<infinity/>'"], "cell.i, on line 11.*infinity"),
    ({"</bvar>": "</bvar><degree><cn>2</cn></degree>"}, "line 10.*degree one"),
    ([RATE, "i == (V > 0 if k else 1)"], "line 11.*must be a condition"),
    ({">0.5<": ">5<sep/>-1<"}, "line 11.*two parts"),
    ({">0.5<": ' type="e-notation" base="2">1<sep/>-1<'}, "line 11.*base is not 10"),
    ({">0.5<": ">0,5<"}, "line 11.*0,5"),
    ({'initial_value="2"': 'initial_value="2,5"'}, "line 8.*2,5"),
    ({'initial_value="2"': 'initial_value="k"'}, "line 8.*names a variable"),
    ({'initial_value="2"': 'initial_value="V"'}, "line 8.*names a variable that changes"),
    ({K: f'{K} units="dimensionless" initial_value="3"/>{K}'}, "line 8.*second variable named cell.k"),
    ({K: f'{K} colour="red"'}, "line 8.*colour"),
    ({MS: MS + MS.replace("milli", "micro")}, "Duplicate units definition"),
    ({'prefix="milli"': 'prefx="milli"'}, "line 4.*prefx"),
    ({'prefix="milli"': 'prefix="mili"'}, 'prefix.*"mili"'),
    ({K: f"<reaction/>{K}"}, "line 8.*reaction"),
    ({K: f"<reset/>{K}"}, "line 8.*Resets"),
    ({"<connection": "<conection", "</connection": "</conection"}, "line 19.*<conection>"),
    ({'variable_2="w"': 'variable_2="x"'}, "line 19.*gate.x, which is not declared"),
    ({'component_2="gate"': 'component_2="gates"'}, "line 19.*gates.t, which is not declared"),
    ({'<component name="gate"': '<component name="cell"'}, "second component named cell"),
    ({"</component>": ""}, "cannot be read as XML.*line 20"),
    ({"cellml/": "sbml/"}, "no model in CellML"),
]


@pytest.mark.parametrize(("change", "words"), REFUSED, ids=[words for _, words in REFUSED])
def test_what_could_change_an_equation_is_refused_as_what_it_is(tmp_path, change, words):
    with pytest.raises(sd.InputError, match=words):
        load(spoilt(tmp_path, "1.1", change))


@pytest.mark.parametrize(
    "change",
    [
        {"</bvar>": '</bvar><degree><cn cellml:units="dimensionless">1</cn></degree>'},
        {"</bvar>": '<degree><cn cellml:units="dimensionless">1</cn></degree></bvar>'},
        [RATE, "i == (0.5 if equivalent(k, 2) else 7)"],
        [RATE, "i == (7 if equivalent(k, 3) else 0.5)"],
        [RATE, "i == power(0.25, 1 / k)"],
        [RATE, "i == log('<logbase><cn>2</cn></logbase>', 16) / 8"],
        [RATE, "i == max(min(k, 0.5), 0)"],
        [RATE, "i == '<semantics><ci> k </ci><annotation>a rate</annotation></semantics>' / 4"],
        {">0.5<": ' type="e-notation"> 5 <!-- note --><sep/> -1 <'},
        {">0.5<": ' cellml:type="e-notation">5<sep/>-1<'},  # as some exporters write it
        {' cellml:units="dimensionless"': ""},
        {' xmlns="http://www.w3.org/1998/Math/MathML"': ""},
        {"</connection>": '<map_variables variable_1="w" variable_2="w"/></connection>'},
        {interfaces("1.1")[0]: ""},
        {MV: '<units name="mV" base_units="yes"/>'},
        {MV: '<units name="mV"><unit units="liter" prefix="deka"/></units>'},
        {
            K: f'<variable name="unused" units="ms"/>{K}',
            "<apply>": "<apply><eq/><ci>unused</ci><infinity/></apply><apply>",
        },
    ],
)
def test_a_rare_form_is_read_without_a_word(tmp_path, change):
    assert rates(load(spoilt(tmp_path, "1.1", change), voltage="V"), V=3, w=1) == RIGHT


@pytest.mark.parametrize("formula", ["'<infinity/>'", "root('<degree><cn>3</cn></degree>', -8)"])
def test_a_constant_that_is_not_real_can_be_given_a_value(tmp_path, formula):
    assert rates(load(spoilt(tmp_path, "1.1", [RATE, f"i == {formula}"]), parameters={"i": 0.5}), V=3, w=1) == RIGHT


def test_an_implicit_equation_loads_once_it_is_explicit(tmp_path):
    with pytest.raises(sd.InputError, match="in the form x = "):
        load(spoilt(tmp_path, "2.0", [RATE, "2 * i == 0.5 + 0.5"]))
    assert rates(load(spoilt(tmp_path, "2.0", [RATE, "i == (0.5 + 0.5) / 2"])), V=3, w=1) == RIGHT


def test_an_equation_of_two_variables_is_not_read_backwards(tmp_path):
    text = cell("1.1", RATE, "half == i", more=[variable("half", 0.5)])
    with pytest.warns(sd.ResultWarning), pytest.raises(sd.InputError, match=r"cell\.i has no value"):
        load(save(tmp_path / "cell.cellml", text))


def test_the_connection_wins_over_a_value_on_an_input(tmp_path):
    path = spoilt(tmp_path, "1.1", {W: f'{W} initial_value="7"'})
    with pytest.warns(sd.ResultWarning, match="on an input, which gives way"):
        assert initial_values(path)["w"] == 0


def test_a_value_on_an_input_that_nothing_feeds(tmp_path):
    with pytest.warns(sd.ResultWarning, match="on an input, which gives way"):
        assert rates(load(spoilt(tmp_path, "1.1", {K: f'{K} public_interface="in"'})), V=3, w=1) == RIGHT


def test_two_initial_values_are_refused(tmp_path):
    with pytest.raises(sd.InputError, match=r"gate\.w, which has one from cell\.w"):
        load(spoilt(tmp_path, "2.0", {W: f'{W} initial_value="1"'}))


def test_a_voltage_that_one_component_starts_and_another_advances(tmp_path):
    """Time has an initial value too, and the two components count the voltage in different units."""
    gives, takes = interfaces("1.1")
    text = document(
        "1.1",
        MS,
        MV,
        component("environment", [variable("t", 0, "ms", gives), variable("V", -0.08, "volt", gives)]),
        component("cell", [variable("t", None, "ms", takes), variable("V", None, "mV", takes)], "d(V) == -70 - V"),
        connection("1.1", "environment", "cell", "t", "V"),
    )
    assert initial_values(save(tmp_path / "cell.cellml", text)) == pytest.approx({"V": -80})


@pytest.mark.parametrize("theirs", ["kelvin", "degC"])
def test_units_that_cannot_be_converted_by_a_factor(tmp_path, theirs):
    text = cell("1.1").replace(f'{W} units="dimensionless"', f'{W} units="celsius"', 1)
    text = text.replace(f'{W} units="dimensionless"', f'{W} units="{theirs}"')
    with pytest.raises(sd.InputError, match=r"line 7.*zeros differ, or are not defined"):
        load(save(tmp_path / "cell.cellml", text))
    defined = f'{MS}<units name="degC"><unit units="celsius"/></units>'
    mended = text.replace("kelvin", "celsius").replace(MS, defined)
    assert rates(load(save(tmp_path / "cell.cellml", mended)), V=3, w=1) == RIGHT


def test_an_initial_value_follows_the_constant_that_it_names(tmp_path):
    variables = [variable("t"), variable("V", "V0"), variable("V0"), variable("half", 1)]
    text = document("1.1", component("cell", variables, "d(V) == -V", "V0 == 2 * half"))
    path = save(tmp_path / "cell.cellml", text)
    assert [initial_values(path, **parameters)["V"] for parameters in ({}, {"half": 3})] == [2, 6]


def test_a_variable_that_comes_back_to_its_component_under_another_name(tmp_path):
    back = '<map_variables variable_1="again" variable_2="V"/></connection>'
    text = cell("2.0", "d(V) == -k * again - w + i", "i == 0.5", more=[variable("again", None, "mV")])
    assert rates(load(save(tmp_path / "cell.cellml", text.replace("</connection>", back))), V=3, w=1) == RIGHT


def test_a_state_and_its_rate_in_another_unit(tmp_path):
    text = cell("2.0", gate=["d(w) == V + d(V)"])
    before, _, after = text.rpartition('units="mV"')
    model = load(save(tmp_path / "cell.cellml", f'{before}units="volt"{after}'))
    assert rates(model, cell_V=3, w=1) == pytest.approx({"cell_V": -6.5, "w": (3 - 6.5) / 1000})


def test_names_that_myokit_or_the_translation_would_take_for_its_own(tmp_path):
    variables = [variable("t"), variable("V", 0), variable("w", 0), variable("use", 2), variable("_k", 3)]
    equations = "d(V) == -use * _k * V", "d(w) == d(V) + dot_V - w", "dot_V == 5 * V"
    path = save(
        tmp_path / "cell.cellml", document("1.1", component("label", [*variables, variable("dot_V")], *equations))
    )
    assert rates(load(path, voltage="V"), V=1) == pytest.approx({"V": -6, "w": -1})


@pytest.mark.parametrize(
    ("encoding", "declared"), [("cp1252", "windows-1252"), ("utf-16", "UTF-8"), ("utf-8-sig", "UTF-8")]
)
def test_notes_in_any_encoding(tmp_path, encoding, declared):
    notes = '<documentation xmlns="http://cellml.org/tmp-documentation">1 µF <apply/></documentation><?editor x?>'
    path = save(tmp_path / "cell.cellml", cell("2.0").replace(K, notes + K).replace("UTF-8", declared), encoding)
    assert rates(load(path), V=3, w=1) == RIGHT


def test_a_file_that_is_not_in_the_encoding_that_it_declares(tmp_path):
    text = cell("2.0").replace(K, f"<!-- 1 µF -->{K}")
    with pytest.raises(sd.InputError, match=r"line 8.*save it as UTF-8"):
        load(save(tmp_path / "cell.cellml", text, "cp1252"))
    assert rates(load(save(tmp_path / "cell.cellml", text)), V=3, w=1) == RIGHT


def test_an_entity_is_read_from_the_file_itself_and_from_no_other(tmp_path):
    other = save(tmp_path / "other.txt", "0.5")
    text = re.sub(r"<\?xml.*", "<!DOCTYPE model [<!ENTITY half MEANING>]>", cell("1.1")).replace(">0.5<", ">&half;<")
    assert rates(load(save(tmp_path / "cell.cellml", text.replace("MEANING", '"0.5"'))), V=3, w=1) == RIGHT
    with pytest.raises(sd.InputError, match="half"):
        load(save(tmp_path / "cell.cellml", text.replace("MEANING", f'SYSTEM "{other.as_uri()}"')))
