import os
import shutil
import subprocess
import sys
import sysconfig

import myokit
import myokit.formats
import numpy as np
import pytest

import sdlib as sd
from benchmarks.peers import BEELER_REUTER_FILE, beeler_reuter_ignites

NERVE = """[[model]]
name: nerve
cell.u = 0
cell.w = 0
[cell]
t = 0 bind time
beta = 0.05
i_stim = if(t > 10 and t < 11, 5, 0)
dot(u) = u * (u - beta) * (1 - u) - w + i_stim
    {label}
dot(w) = 0.01 * (0.37 * u - w) {extra}
"""


def write(folder, label="label membrane_potential", extra="", encode=str.encode, more=""):
    path = folder / "nerve.mmt"
    path.write_bytes(encode(NERVE.format(label=label, extra=extra) + more))
    return path


@pytest.fixture(scope="module")
def ventricle():
    return sd.load_model(BEELER_REUTER_FILE, diffusion=0.1, start="rest")


def test_rates_are_myokits(ventricle):
    cell = myokit.load_model(str(BEELER_REUTER_FILE))
    state = [-20, 0.3, 0.4, 0.5, 0.2, 0.7, 0.1, 1e-3]
    np.testing.assert_allclose(ventricle.rates(state), cell.evaluate_derivatives(state), rtol=1e-11)
    assert ventricle.units["duration"] == "ms"
    assert ventricle.with_parameters(gNa=2).rates(state)[0] < ventricle.rates(state)[0]


@pytest.mark.skipif(
    not shutil.which(sysconfig.get_config_var("CC").split()[0]), reason="Myokit's cable needs a C compiler"
)
def test_threshold_agrees_with_myokits_cable(ventricle):
    ours, ignites = sd.threshold(ventricle, 1).strength, beeler_reuter_ignites(dx=0.01)
    assert [ignites(ours * factor) for factor in (0.999, 1.001)] == [False, True]


@pytest.mark.parametrize("version", ["1.0", "1.1", "2.0"])
def test_cellml_with_its_own_stimulus_a_bom_and_crlf(ventricle, version, tmp_path):
    cell, protocol, _ = myokit.load(str(BEELER_REUTER_FILE))
    path = tmp_path / "cell.cellml"
    myokit.formats.exporter("cellml").model(str(path), cell, protocol, version=version)
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    exported = sd.load_model(path, diffusion=0.1, start="rest")
    assert sd.threshold(exported, 1).strength == pytest.approx(sd.threshold(ventricle, 1).strength, rel=1e-4)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_mmt_as_editors_save_it(tmp_path, encoding):
    path = write(tmp_path, more="# é\n", encode=lambda text: text.replace("\n", "\r\n").encode(encoding))
    assert sd.threshold(sd.load_model(path), 3).strength == pytest.approx(
        sd.threshold(sd.models.fhn(), 3).strength, 1e-4
    )


@pytest.mark.parametrize("operation", ["u % 0.3", "u % -0.3", "0.7 % (u - 2)", "u // 0.3", "floor(u) + abs(u)"])
def test_whole_parts_and_remainders_are_myokits(tmp_path, operation):
    path = write(tmp_path, extra=f"+ w^2 * ({operation})")
    ours, theirs = sd.load_model(path), myokit.load_model(str(path))
    for u in (-1.3, -0.2, 0.1, 0.5, 1.7):
        np.testing.assert_allclose(ours.rates([u, 1]), theirs.evaluate_derivatives([u, 1]), rtol=1e-12)


def test_a_script_in_the_file_is_not_run(tmp_path):
    made = tmp_path / "made"
    sd.load_model(write(tmp_path, more=f"[[script]]\nopen({str(made)!r}, 'w')\n"))
    assert not made.exists()


def test_a_fault_in_the_protocol_does_not_matter(tmp_path):
    model = sd.load_model(write(tmp_path, more="[[protocol]]\n1 10 2 100 0\n1 10 2 0 0\n"))
    assert sd.threshold(model, 10).strength == pytest.approx(0.058327, rel=1e-4)


def test_many_variables_with_a_conserved_sum(tmp_path):
    """A ring of 45 Markov states, driven by the voltage, that does not act back on it."""
    count, text = 45, NERVE.format(label="label membrane_potential", extra="")
    starts = "".join(f"cell.s{i} = {float(i == 0)}\n" for i in range(count))
    flux = "piecewise(u < 0.3, 1, 0.7 + u)"
    ring = "".join(f"dot(s{i}) = {flux} * (s{(i - 1) % count} + s{(i + 1) % count} - 2 * s{i})\n" for i in range(count))
    (path := tmp_path / "ring.mmt").write_text(text.replace("[cell]\n", starts + "[cell]\n") + ring)
    model = sd.load_model(path)
    assert model.rest["s7"] == pytest.approx(1 / count)
    assert sd.threshold(model, 3).strength == pytest.approx(sd.threshold(sd.models.fhn(), 3).strength, rel=1e-4)


def test_the_voltage_can_be_named(tmp_path):
    path = write(tmp_path, label="")
    with pytest.raises(sd.InputError, match="voltage="):
        sd.load_model(path)
    assert sd.load_model(path, voltage="cell.u").variables[0] == sd.load_model(path, voltage="u").variables[0] == "u"
    with pytest.raises(sd.InputError, match=r"cell\.u"):
        sd.load_model(path, voltage="cell.uu")


@pytest.mark.parametrize(
    ("extra", "message"), [("- 0.001", "by itself"), ("+ +", "cannot be read"), ("+ u * t", "depends on time")]
)
def test_unusable_models(tmp_path, extra, message):
    with pytest.raises(sd.InputError, match=message):
        sd.load_model(write(tmp_path, extra=extra))


def test_unusable_files(tmp_path, monkeypatch):
    for name, text, message in (
        ("a.cellml", "<model", "cannot be read"),
        ("a.txt", "", "must end in"),
        ("a.mmt", "", "a.mmt"),
    ):
        (tmp_path / name).write_text(text)
        with pytest.raises(sd.InputError, match=message):
            sd.load_model(tmp_path / name)
    with pytest.raises(sd.InputError, match="no file"):
        sd.load_model(tmp_path / "absent.mmt")
    monkeypatch.setitem(sys.modules, "myokit.lib.guess", None)
    with pytest.raises(sd.Error, match=r"\[files\]"):
        sd.load_model(BEELER_REUTER_FILE)


def test_an_input_that_is_no_stimulus_keeps_its_value(tmp_path):
    (path := write(tmp_path)).write_text(path.read_text().replace("beta = 0.05", "beta = 0.13 bind drug"))
    assert sd.threshold(sd.load_model(path), 3).strength == pytest.approx(0.26464, rel=1e-4)


@pytest.mark.parametrize("start", ["0", "0.01"])
def test_a_parameter_that_changes_in_time_is_not_taken_for_the_stimulus(tmp_path, start):
    text = write(tmp_path).read_text().replace("if(t > 10 and t < 11, 5, 0)", "0").replace("u = 0\n", f"u = {start}\n")
    (path := tmp_path / "drug.mmt").write_text(text.replace("beta = 0.05", "beta = if(t < 1000, 0.13, 0.05)"))
    with pytest.raises(sd.InputError, match=r"cell\.beta depends on time"):
        sd.load_model(path)


@pytest.mark.parametrize(("old", "new"), [("beta", "beta_estimate"), ("cell", "stimulated")])
def test_a_name_that_only_resembles_a_stimulus(tmp_path, old, new):
    text = write(tmp_path).read_text().replace("if(t > 10 and t < 11, 5, 0)", "0")
    text = text.replace("beta = 0.05", "beta = if(t < 1000, 0.13, 0.05)").replace(old, new)
    (path := tmp_path / "drug.mmt").write_text(text)
    with pytest.raises(sd.InputError, match=r"beta\w* depends on time"):
        sd.load_model(path)


def test_a_home_that_cannot_be_written_is_named_and_another_serves(tmp_path):
    """Permissions do not bind root, so a plain file stands where the home folder would be."""
    program = f"import sdlib; print(sdlib.load_model({str(write(tmp_path))!r}, start='rest').variables)"

    def run(home):
        environment = os.environ | {"HOME": str(home), "USERPROFILE": str(home)}
        return subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True)

    (tmp_path / "file").touch()
    last_line = run(tmp_path / "file").stderr.splitlines()[-1]
    assert last_line.startswith("sdengine.errors.Error")
    assert "variable HOME" in last_line
    assert run(tmp_path).stdout.strip() == "('u', 'w')"
