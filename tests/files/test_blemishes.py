"""CellML files as they are published: one small cell, spoilt in one way at a time."""

import math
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
    ({K: f'{K} cmeta:id="a"', I_IN: f'{I_IN} cmeta:id="a"'}, r"repeated id \('a' in cell.cellml"),
    ({K: f"x{K}"}, r"stray text.*'x' near line \d+ of cell.cellml"),
    ({"<plus/>": "<plus/>>"}, "stray text.*'>'"),
    ({I_IN: f'{I_IN} initial_value="7"'}, r"has an equation, which wins \(cell.i"),
    ([RATE, "0.5 == i"], r"sides swapped \(cell.i"),
    (["-k * V - w + i == d(V)", "i == 0.5"], r"sides swapped \(cell.V"),
    ([RATE, "i == 0.5", "i == 0.5"], r"repeated equation \(cell.i"),
    ({K: f'{K} colour="red"'}, "unknown attribute.*'colour'"),
    ({MS: f"{MS}<documentation><para>Notes</para></documentation>"}, "unknown element.*<documentation>"),
    ({MS: MS + MS}, r"defined twice \(ms"),
    ({MS: f'{MS}<units name="volt"><unit units="volt"/></units>'}, r"standard unit.*\(volt"),
    ({MV: ""}, r"not defined \(mV"),
    ({f'{K} units="dimensionless"': K}, r"variable with no units \(cell.k"),
    ({' cellml:units="dimensionless"': ""}, "number with no units"),
    ({K: f'{K} units="dimensionless" initial_value="2"/>{K}'}, r"declared twice \(cell.k"),
    ({"</connection>": '<map_variables variable_1="w" variable_2="w"/></connection>'}, "repeated connection"),
    ({f'{W} units="dimensionless"': f'{W} units="ms"'}, "different kinds.*gate.w in dimensionless and cell.w in ms"),
    ({f'{W} units="dimensionless" initial_value="0"': f'{W} units="dimensionless"'}, r"starts at 0 \(gate.w"),
    ({' xmlns="http://www.w3.org/1998/Math/MathML"': ""}, "outside MathML"),
    ({K: f'{K} note:by="me"'}, "namespace that is not"),
]


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize(("change", "words"), HARMLESS, ids=[words for _, words in HARMLESS])
def test_a_harmless_blemish_is_named_and_changes_nothing(tmp_path, version, change, words):
    with pytest.warns(sd.ResultWarning, match=words) as caught:
        assert list(load(spoilt(tmp_path, version, change), voltage="V").rates([3, 1])) == [-6.5, 2]
    assert len(caught) == 1


REFUSED = [
    ([RATE, "i + exp(i) == 1 + V"], "implicit equation"),
    ([RATE, "0 == i + exp(i)"], "implicit equation"),
    ([RATE, "i == cos(i)"], "implicit equation"),
    ([RATE, "i == 0.5", "i == 0.6"], "second equation for cell.i"),
    ([RATE, "i * i == k"], "implicit equation"),
    ([RATE, "i == q"], "the variable 'q'"),
    ([RATE, "i == d(k)"], "derivative of cell.k"),
    ([RATE, "i == 0.5", "t == 1"], "which is the time"),
    ([RATE, "d(i, k) == 0"], "time cell.k, which is not connected"),
    ([RATE, "i == factorial(k)"], r"line \d+.*factorial"),
    ({"</bvar>": "</bvar><degree><cn>2</cn></degree>"}, "higher derivative"),
    ([RATE, "i == (V > 0 if k else 1)"], "condition before its value"),
    ({">0.5<": ">5<sep/>-1<"}, "two parts"),
    ({'initial_value="2"': 'initial_value="2,5"'}, "'2,5', which is neither"),
    ({'initial_value="2"': 'initial_value="k"'}, "implicit"),
    ({K: f'{K} units="dimensionless" initial_value="3"/>{K}'}, "different declaration of cell.k"),
    ({MS: MS + MS.replace("milli", "micro")}, "different definitions of the unit ms"),
    ({'prefix="milli"': 'prefx="milli"'}, "'prefx'"),
    ({'prefix="milli"': 'prefix="mili"'}, "prefix, exponent"),
    ({K: f"<reaction/>{K}"}, "a reaction"),
    ({K: f"<reset/>{K}"}, "a reset"),
    ({"<connection": "<conection", "</connection": "</conection"}, "<conection>"),
    ({'variable_2="w"': 'variable_2="x"'}, "gate.x, which is not declared"),
    ({'component_2="gate"': 'component_2="gates"'}, "'gates'"),
    ({'<component name="gate"': '<component name="cell"'}, "second component named cell"),
    ({"</component>": ""}, "cannot be read as XML: on line"),
    ({"cellml/": "sbml/"}, "no model in CellML"),
]


@pytest.mark.parametrize(("change", "words"), REFUSED, ids=[words for _, words in REFUSED])
def test_what_could_change_an_equation_is_refused_as_what_it_is(tmp_path, change, words):
    with pytest.raises(sd.InputError, match=words) as caught:
        load(spoilt(tmp_path, "1.1", change))
    assert "mend the file" not in str(caught.value)


@pytest.mark.parametrize(
    "change",
    [
        {"</bvar>": '</bvar><degree><cn cellml:units="dimensionless">1</cn></degree>'},
        {"</bvar>": '<degree><cn cellml:units="dimensionless">1</cn></degree></bvar>'},
        [RATE, "i == (0.5 if equivalent(k, 2) else 7)"],
        [RATE, "i == (7 if equivalent(k, 3) else 0.5)"],
        [RATE, "i == log('<logbase><ci>k</ci></logbase>', 16) / 8"],
        [RATE, "i == log('<logbase><apply><times/><ci>k</ci><ci>k</ci></apply></logbase>', k)"],
    ],
)
def test_rare_mathml(tmp_path, change):
    assert rates(load(spoilt(tmp_path, "1.1", change)), V=3, w=1) == RIGHT


def test_a_unit_with_nothing_in_it(tmp_path):
    empty = {MV: '<units name="mV"/>'}
    with pytest.warns(sd.ResultWarning, match="not defined"):
        load(spoilt(tmp_path, "1.1", empty))
    for version, change in (("2.0", empty), ("1.1", {MV: '<units name="mV" base_units="yes"/>'})):
        assert rates(load(spoilt(tmp_path, version, change), voltage="V"), V=3, w=1) == RIGHT


def test_an_implicit_equation_loads_once_it_is_explicit(tmp_path):
    with pytest.raises(sd.InputError, match="in the form x = "):
        load(spoilt(tmp_path, "2.0", [RATE, "2 * i == 0.5 + 0.5"]))
    assert rates(load(spoilt(tmp_path, "2.0", [RATE, "i == (0.5 + 0.5) / 2"])), V=3, w=1) == RIGHT


@pytest.mark.parametrize(
    "equations",
    [("a == i", "a == 0.5"), ("a == b", "a == 0.5", "b == i"), ("b == i", "half == a", "b == a")],
)
def test_which_of_two_variables_an_equation_defines(tmp_path, equations):
    text = cell("1.1", RATE, *equations, more=[variable("a"), variable("b"), variable("half", 0.5)])
    with pytest.warns(sd.ResultWarning, match="swapped.*cell.i"):
        assert rates(load(save(tmp_path / "cell.cellml", text)), V=3, w=1) == RIGHT


def test_the_connection_wins_over_a_value_on_an_input(tmp_path):
    path = spoilt(tmp_path, "1.1", {W: f'{W} initial_value="7"'})
    with pytest.warns(sd.ResultWarning, match=r"connection wins \(cell.w"):
        assert initial_values(path)["w"] == 0


def test_a_value_on_an_input_that_nothing_feeds(tmp_path):
    with pytest.warns(sd.ResultWarning, match=r"has no other \(cell.k"):
        assert rates(load(spoilt(tmp_path, "1.1", {K: f'{K} public_interface="in"'})), V=3, w=1) == RIGHT


def test_two_initial_values_must_agree(tmp_path):
    with pytest.warns(sd.ResultWarning, match="repeated initial value"):
        load(spoilt(tmp_path, "2.0", {W: f'{W} initial_value="0.0"'}))
    with pytest.raises(sd.InputError, match="differs from"):
        load(spoilt(tmp_path, "2.0", {W: f'{W} initial_value="1"'}))


@pytest.mark.parametrize("version", VERSIONS)
def test_a_connection_with_no_interface(tmp_path, version):
    with pytest.warns(sd.ResultWarning, match=r"interfaces do not allow.*cell.t and gate.t"):
        assert rates(load(spoilt(tmp_path, version, {interfaces(version)[0]: ""})), V=3, w=1) == RIGHT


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
    with pytest.warns(sd.ResultWarning, match=r"equation for an input.*cell.V"):
        assert initial_values(save(tmp_path / "cell.cellml", text)) == pytest.approx({"V": -80})


@pytest.mark.parametrize(("theirs", "words"), [("kelvin", "zeros differ.*same unit"), ("degC", "not defined. Define")])
def test_units_that_cannot_be_converted_by_a_factor(tmp_path, theirs, words):
    text = cell("1.1").replace(f'{W} units="dimensionless"', f'{W} units="celsius"', 1)
    text = text.replace(f'{W} units="dimensionless"', f'{W} units="{theirs}"')
    with pytest.raises(sd.InputError, match=words):
        load(save(tmp_path / "cell.cellml", text))
    defined = f'{MS}<units name="degC"><unit units="celsius"/></units>'
    mended = text.replace("kelvin", "celsius").replace(MS, defined)
    assert rates(load(save(tmp_path / "cell.cellml", mended)), V=3, w=1) == RIGHT


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("min(k, V, 0.5, 4)", 0.5),
        ("max(w, V, k)", 3),
        ("times(k)", 2),
        ("k * (V > 1) + 5 * (V < 1)", 2),
        ("1 if lt(w, k, V) else 7", 1),
        ("1 if lt(w, V, k) else 7", 7),
        ("1 if '<true/>' else 7", 1),
        ("1 if k - 2 else 7", 7),
        ("root('<degree><ci>k</ci></degree>', 9)", 3),
        ("log('<logbase><cn cellml:units=\"dimensionless\">2</cn></logbase>', 8)", 3),
        ("'<piecewise><otherwise><ci>k</ci></otherwise></piecewise>'", 2),
        ("'<semantics><ci> k </ci><annotation>a rate</annotation></semantics>'", 2),
        ('\'<cn cellml:units="dimensionless" type="e-notation"> 2.5 <!-- note --><sep/> -1 </cn>\'', 0.25),
    ],
)
def test_the_wider_forms_of_mathml(tmp_path, formula, value):
    model = load(spoilt(tmp_path, "2.0", ["d(V) == -k * V + i", f"i == ({formula})"]))
    assert rates(model, V=3, w=1)["V"] == pytest.approx(value - 6)


def test_initial_values_that_name_variables(tmp_path):
    """A state starts at a formula's value, and a constant stays at a state's first value."""
    variables = [variable("t"), variable("V", "V0"), variable("V0", 2), variable("first", "V")]
    variables += [variable("m", "m_inf"), variable("m_inf")]
    equations = "d(V) == first - 2 * V", "d(m) == m_inf - m", "m_inf == exp(V)"
    path = save(tmp_path / "cell.cellml", document("1.1", component("cell", variables, *equations)))
    for parameters, first in (({}, 2), ({"V0": 3}, 3)):
        assert initial_values(path, **parameters) == pytest.approx({"V": first, "m": math.exp(first)})
        assert load(path, voltage="V", parameters=parameters).rest["V"] == pytest.approx(first / 2)


def test_names_that_myokit_or_the_translation_would_take_for_its_own(tmp_path):
    variables = [variable("t"), variable("V", 0), variable("w", 0), variable("use", 2), variable("_k", 3)]
    equations = "d(V) == -use * _k * V", "d(w) == d(V) + dot_V - w", "dot_V == 5 * V"
    path = save(
        tmp_path / "cell.cellml", document("1.1", component("label", [*variables, variable("dot_V")], *equations))
    )
    assert rates(load(path, voltage="V"), V=1) == pytest.approx({"V": -6, "w": -1})


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16-le", "utf-8-sig"])
def test_notes_and_a_declaration_that_is_late_and_wrong(tmp_path, encoding):
    notes = '<documentation xmlns="http://cellml.org/tmp-documentation">1 µF <apply/></documentation><?editor x?>'
    path = save(tmp_path / "cell.cellml", "\n" + cell("2.0").replace(K, notes + K), encoding)
    assert rates(load(path), V=3, w=1) == RIGHT


def test_an_entity_is_read_from_the_file_itself_and_from_no_other(tmp_path):
    other = save(tmp_path / "other.txt", "0.5")
    text = re.sub(r"<\?xml.*", "<!DOCTYPE model [<!ENTITY half MEANING>]>", cell("1.1")).replace(">0.5<", ">&half;<")
    assert rates(load(save(tmp_path / "cell.cellml", text.replace("MEANING", '"0.5"'))), V=3, w=1) == RIGHT
    with pytest.raises(sd.InputError, match="half"):
        load(save(tmp_path / "cell.cellml", text.replace("MEANING", f'SYSTEM "{other.as_uri()}"')))
