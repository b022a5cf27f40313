"""A CellML model that is spread over several files is the same as when it is written in one."""

import select
import socket
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import sdlib as sd
from tests.files.cellml_text import (
    MS,
    MV,
    component,
    connection,
    document,
    encapsulation,
    interfaces,
    load,
    rates,
    save,
    variable,
)

VERSIONS = pytest.mark.parametrize("version", ["1.1", "2.0"])
RDF = """<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"><rdf:Description rdf:about="#potential">
<is xmlns="http://biomodels.net/biology-qualifiers/"
rdf:resource="https://chaste.comlab.ox.ac.uk/cellml/ns/oxford-metadata#membrane_voltage"/></rdf:Description></rdf:RDF>"""
LEAK = component("leak", [variable("t"), variable("V", 0), variable("k", 2)], "d(V) == -k * V")


def imports(link, kind="component", **names):
    parts = "".join(f'<{kind} name="{name}" {kind}_ref="{source}"/>' for name, source in names.items())
    return f'<import xlink:href="{link}">{parts}</import>\n'


def parts(version):
    """A membrane in ms, around a channel, around a gate that counts in seconds.

    Only the marks tell that E is the voltage, and that a conductance with no unit is the stimulus.
    """
    gives, takes = interfaces(version)
    clock = variable("t", None, "ms", takes)
    level = variable("E", None, "dimensionless", takes)
    membrane = [
        variable("t", None, "ms", gives),
        variable("E", 0, more=f'{gives} cmeta:id="potential"'),
        variable("x", None, "cm", takes),
        variable("g", more='cmeta:id="membrane_stimulus_current"'),
        variable("T", 37, "celsius"),
        variable("size", None, "liter"),
    ]
    rate = '\'<cn cellml:units="dimensionless" type="e-notation">2<sep/>3</cn>\''
    gate = [variable("t", None, "second", takes), level, variable("n", 0, more=gives)]
    channel = [clock, level, variable("n", more=takes), variable("x", None, "metre", gives)]
    return {
        "units": MS + '<units name="cm"><unit units="meter" prefix="centi"/></units>',
        "membrane": component("membrane", membrane, "d(E) == g * E - T * E / size - x", "g == (1 if t < 5 else 0)")
        + RDF,
        "channel": component("channel", channel, "x == 3 * n"),
        "gate": component("gate", gate, f"d(n) == {rate} * (E - n)"),
        "outer": encapsulation(version, "membrane", "channel")
        + connection(version, "membrane", "channel", "t", "E", "x"),
        "inner": encapsulation(version, "channel", "gate") + connection(version, "channel", "gate", "t", "E", "n"),
    }


@VERSIONS
def test_a_model_in_five_files_and_three_folders(tmp_path, version):
    part = parts(version)
    whole = save(tmp_path / "whole.cellml", document(version, *part.values()))
    bench = component("bench", [variable("t"), variable("y", 0), "<reaction/>"], "d(y) == 1")  # which is not imported
    files = {
        "main.cellml": [imports("the parts/cell.cellml", membrane="membrane")],
        "the parts/cell.cellml": [
            imports("../units é/units.xml", "units", ms="ms", cm="cm"),
            imports("channel%20one.cellml", channel="channel"),
            part["membrane"],
            part["outer"],
        ],
        "the parts/channel one.cellml": [
            MS,
            imports(r".\gate.cellml", gate="any"),
            part["channel"],
            part["inner"],
            bench,
        ],
        "the parts/gate.cellml": [part["gate"].replace('"gate"', '"any"')],
        "units é/units.xml": [part["units"]],
    }
    for name, contents in files.items():
        save(tmp_path / name, document(version, *contents))
    split = load(tmp_path / "main.cellml", parameters={"size": 2})
    assert split == load(whole, parameters={"size": 2})
    assert split.variables == ("E", "n")
    assert split.units["duration"] == "ms"
    assert rates(split, E=4, n=1) == pytest.approx({"E": -37 * 4 / 2 - 300, "n": 2 * (4 - 1)})
    with pytest.raises(sd.InputError, match=r"membrane\.size has no value"):
        load(tmp_path / "main.cellml")


@VERSIONS
def test_a_file_imported_twice_gives_two_copies_each_in_its_own_units(tmp_path, version):
    """The imported file's "tick" is a second, and the main file's is a millisecond."""
    gives, takes = interfaces(version)
    tick = '<units name="tick"><unit units="second"/></units>'
    inputs = [variable("t", None, "tick", takes), variable("k", more=takes)]
    pool = component("pool", inputs) + component("decay", [*inputs, variable("c", 0)], "d(c) == k - c")
    inside = encapsulation(version, "pool", "decay") + connection(version, "pool", "decay", "t", "k")
    save(tmp_path / "pool.cellml", document(version, tick, pool, inside))
    own = [
        variable("t", None, "tick", gives),
        variable("V", 0),
        variable("a", 2, more=gives),
        variable("b", 5, more=gives),
    ]
    text = document(
        version,
        MS.replace("ms", "tick"),
        component("decay", own, "d(V) == -V"),
        imports("pool.cellml", first="pool"),
        imports((tmp_path / "pool.cellml").as_uri(), second="pool"),
        connection(version, "decay", "first", "t", "a=k"),
        connection(version, "decay", "second", "t", "b=k"),
    )
    model = load(save(tmp_path / "main.cellml", text), voltage="V")
    assert list(rates(model).values()) == pytest.approx([0, 2e-3, 5e-3])


def test_a_unit_that_a_component_defines_for_itself(tmp_path):
    clock = variable("t", None, "ms")
    own = component("leak", [MS.replace("milli", "micro"), clock, variable("V", 0)], "d(V) == -V")
    save(tmp_path / "leak.cellml", document("1.0", MS, own))
    model = load(save(tmp_path / "main.cellml", document("2.0", MS, imports("leak.cellml", leak="leak"))))
    assert model.units["duration"] in ("us", "s (1e-06)")


@VERSIONS
def test_components_that_the_main_file_puts_inside_an_import(tmp_path, version):
    save(tmp_path / "parts.cellml", document(version, component("shell", []), LEAK))
    gives, takes = interfaces(version)
    names = ["a", "b", "c", "e"]
    own = [variable("t", more=takes), variable("x", 0)]
    pools = [component(name, own, "d(x) == 1 - x") for name in names]
    text = document(
        version,
        imports("parts.cellml", shell="shell"),
        component("cell", [variable("t", more=gives), variable("V", 0)], "d(V) == -V"),
        *pools,
        encapsulation(version, "shell", "cell", *names),
        *(connection(version, "cell", name, "t") for name in names),
    )
    assert load(save(tmp_path / "main.cellml", text), voltage="V").rest == pytest.approx(
        {"V": 0} | {f"{name}_x": 1 for name in names}
    )


def test_two_copies_of_a_marked_voltage_need_a_choice(tmp_path):
    _, takes = interfaces("2.0")
    own = [variable("t", more=takes), variable("V", 0, "mV", 'cmeta:id="potential"')]
    save(tmp_path / "cell.cellml", document("2.0", MV, component("cell", own, "d(V) == -V"), RDF))
    text = document(
        "2.0",
        imports("cell.cellml", soma="cell", axon="cell"),
        connection("2.0", "soma", "axon", "t"),
    )
    with pytest.raises(sd.InputError, match=r"voltage=.*'axon\.V'"):
        load(save(tmp_path / "main.cellml", text))
    assert load(tmp_path / "main.cellml", voltage="axon.V").variables[0] == "axon_V"


def test_a_blemish_in_an_imported_file_is_named_with_that_file(tmp_path):
    save(tmp_path / "leak.cellml", document("1.1", LEAK.replace("<math", "x<math")))
    with pytest.warns(sd.ResultWarning, match=r"stray text.*of leak\.cellml"):
        load(save(tmp_path / "main.cellml", document("1.1", imports("leak.cellml", leak="leak"))))


def test_a_unit_that_is_both_imported_and_defined_is_refused(tmp_path):
    save(tmp_path / "units.cellml", document("1.1", MS))
    path = save(tmp_path / "main.cellml", document("1.1", imports("units.cellml", "units", mV="ms"), MV, LEAK))
    with pytest.raises(sd.InputError, match="a second unit named mV"):
        load(path)


def test_a_missing_file_or_component_is_named(tmp_path):
    path = save(tmp_path / "main.cellml", document("1.1", imports("parts/leak.cellml", cell="leek")))
    with pytest.raises(sd.InputError, match=r"main\.cellml imports parts/leak\.cellml.*no file") as caught:
        load(path)
    assert str(tmp_path.resolve() / "parts" / "leak.cellml") in str(caught.value)
    save(tmp_path / "parts" / "leak.cellml", document("1.1", LEAK))
    with pytest.raises(sd.InputError, match="Did you mean 'leak'"):
        load(path)
    assert rates(load(save(path, document("1.1", imports("parts/leak.cellml", cell="leak")))), V=1) == {"V": -2}


@pytest.mark.parametrize("folder", ["store", "work"])
def test_a_linked_file_imports_from_beside_itself_or_its_target(tmp_path, folder):
    target = save(tmp_path / "store" / "main.cellml", document("1.1", imports("leak.cellml", cell="leak")))
    save(tmp_path / folder / "leak.cellml", document("1.1", LEAK))
    link = tmp_path / "work" / "link.cellml"
    link.parent.mkdir(exist_ok=True)
    try:
        link.symlink_to(target)
    except OSError:
        pytest.skip("This account cannot make symbolic links.")
    assert rates(load(link), V=1) == {"V": -2}


def test_a_circle_is_named(tmp_path):
    for name, source in ("ab", "bc", "cb", "ss"):
        save(tmp_path / f"{name}.cellml", document("2.0", imports(f"{source}.cellml", cell="cell")))
    for name, circle in (("a", "b.cellml -> c.cellml -> b.cellml"), ("s", "s.cellml -> s.cellml")):
        with pytest.raises(sd.InputError, match=rf"circle \({circle}\)"):
            load(tmp_path / f"{name}.cellml")


@pytest.mark.parametrize("scheme", ["http:", "file:", ""])
def test_an_address_is_never_followed(tmp_path, scheme):
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"{scheme}//127.0.0.1:{server.getsockname()[1]}/leak.cellml"
        text = document("1.1", imports(address, cell="leak")).replace(
            "<model", f'<!DOCTYPE model SYSTEM "{address}"><model'
        )
        with pytest.raises(sd.InputError, match=r"only files on disk.*beside it"):
            load(save(tmp_path / "main.cellml", text))
        save(tmp_path / "leak.cellml", document("1.1", LEAK))
        path = save(tmp_path / "main.cellml", text.replace(f'href="{address}"', 'href="leak.cellml"'))
        assert rates(load(path), V=1) == {"V": -2}
        assert select.select([server], [], [], 0)[0] == []


def test_loading_on_several_threads_gives_no_warning_and_leaves_the_filters(tmp_path):
    """Myokit's own import warns of the unit celsius, and of a variable with no value."""
    path = save(tmp_path / "cell.cellml", document("1.1", *parts("1.1").values()))
    main = save(tmp_path / "main.cellml", document("1.1", imports(path.name, membrane="membrane")))
    alone = load(main, parameters={"size": 1})
    warnings.simplefilter("error")  # pytest undoes this
    before = list(warnings.filters)
    sizes = range(1, 9)
    with ThreadPoolExecutor(4) as pool:
        models = list(pool.map(lambda size: load(main, parameters={"size": size}), sizes))
    assert warnings.filters == before
    assert [model.parameters["size"] for model in models] == list(sizes)
    assert all(model.kinetics == alone.kinetics for model in models)


def test_only_imported_components_need_libcellml(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "libcellml", None)
    assert load(save(tmp_path / "leak.cellml", document("1.1", LEAK))).parameters == {"k": 2}
    with pytest.raises(sd.Error, match=r"libcellml.*\[files\]"):
        load(save(tmp_path / "main.cellml", document("1.1", imports("leak.cellml", leak="leak"))))
