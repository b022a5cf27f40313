"""Small cells of our own, each with a habit that published cells have. Most begin as the same nerve."""

import numpy as np
import pytest
from sdbook import reference

import sdlib as sd
from benchmarks import cells

EXPECTED = pytest.approx(reference.FHN[0.05][3], rel=2e-4)
TEXT = """[[model]]
cell.u = {u}
cell.w = 0
cell.c = {c}
[cell]
t = 0 bind time
last = 1e6
i_stim = if(t % 1000 < 1 and t < last, 5, 0)
dot(u) = {rate} + i_stim
    label membrane_potential
dot(w) = 0.01 * (0.37 * u - w)
dot(c) = {drift}
"""
NERVE = "u * (u - 0.05) * (1 - u) - w"
#: A slow variable raises the unstable level.
DULLED = "u * (u - 0.05 - c) * (1 - u) - w"


def write(folder, rate=NERVE, drift="-c", u=0, c=0, name="cell.mmt"):
    (path := folder / name).write_text(TEXT.format(rate=rate, drift=drift, u=u, c=c))
    return path


@pytest.mark.parametrize(
    ("drift", "reason"),
    [("1e-9", "no stable rest"), ("1e-9 * (0.6 - c)", "no wave could be launched")],
    ids=["it drifts for ever", "it settles where it cannot fire"],
)
def test_a_cell_with_no_useful_rest_starts_from_its_file(tmp_path, drift, reason):
    path = write(tmp_path, DULLED, drift)
    with pytest.warns(sd.ResultWarning, match=f'{reason}.*start="file"'):
        cell = sd.load_model(path)
    assert cell.start == {"u": 0, "w": 0, "c": 0}
    assert sd.threshold(cell, 3).strength == EXPECTED
    assert sd.threshold(sd.load_model(path, start="file"), 3).strength == EXPECTED
    with pytest.raises(sd.Error):
        sd.threshold(sd.load_model(path, start="rest"), 3)


def test_a_cell_with_no_rest_and_no_wave_starts_from_its_file(tmp_path):
    path = write(tmp_path, "-u", "1e-9")
    with pytest.warns(sd.ResultWarning, match='comes to no rest state.*start="file"'):
        cell = sd.load_model(path)
    assert cell == sd.load_model(path, start="file")
    assert cell.start == {"u": 0, "w": 0, "c": 0}


def test_settling_that_moves_the_threshold_is_pointed_out(tmp_path):
    path = write(tmp_path, DULLED, "1e-9 * (0.08 - c)")
    settled = pytest.approx(reference.FHN[0.13][3], rel=1e-4)
    with pytest.warns(sd.ResultWarning, match="start="):
        assert sd.threshold(sd.load_model(path), 3).strength == settled
    # Any warning would fail these.
    assert sd.threshold(sd.load_model(path, start="rest"), 3).strength == settled
    assert sd.threshold(sd.load_model(path, start="file"), 3).strength == EXPECTED
    assert sd.load_model(write(tmp_path, DULLED, "1e-9 * (0.001 - c)")).start["c"] == pytest.approx(0.001)


def test_a_files_start_does_not_suit_other_parameters(tmp_path):
    path = write(tmp_path, f"{NERVE} + bias", "-c\nbias = 0", c=1e-3)
    changed = sd.load_model(path, start="file").with_parameters(bias=-0.01)
    found = []
    for cell in (changed, sd.load_model(path, start="file", parameters={"bias": -0.01})):
        with pytest.warns(sd.ResultWarning, match='chosen at other parameters.*start="rest"'):
            found.append(sd.threshold(cell, 3).strength)
    assert found[0] == found[1]
    rested = sd.load_model(path, start="rest", parameters={"bias": -0.01})
    assert sd.threshold(sd.pace(changed, [2000]), 3).strength == pytest.approx(
        sd.threshold(rested, 3).strength, rel=2e-4
    )


def test_a_cell_that_fires_only_after_a_long_drift_is_quiet(tmp_path):
    cell = sd.load_model(write(tmp_path, f"{NERVE} + c^4", "1e-8"), start="file")
    assert sd.threshold(cell, 3).strength == EXPECTED


@pytest.mark.parametrize(
    ("drift", "c"),
    [
        ("1 / (1 + exp(1e7 * (u - 0.5))) - c", 1),
        ("(1 - c) - c * exp(-900 * (u - 1))", 1),
        ("1e4 * u^2 * (1 - c) + 0.01 - c + 1e-9 * log(c)", 0.01),
    ],
    ids=["a logistic so steep that its slope overflows", "a gate's rate that overflows", "a fast concentration"],
)
@pytest.mark.parametrize("start", ["file", None])
def test_a_violent_variable_does_not_blow_the_run_up(tmp_path, drift, c, start):
    assert sd.threshold(sd.load_model(write(tmp_path, drift=drift, c=c), start=start), 3).strength == EXPECTED


@pytest.mark.parametrize("start", ["file", None])
def test_a_cell_that_fires_downwards(tmp_path, start):
    cell = sd.load_model(write(tmp_path, "-u * (u + 0.05) * (1 + u) - w", c=1), start=start)
    assert sd.threshold(cell, 3, waveform=sd.Waveform.steps([(1, -1)])).strength == EXPECTED
    with pytest.warns(sd.ResultWarning, match=r"only on the rebound.*\(1, -1\)"):
        rebound = sd.threshold(cell, 100).strength
    mirrored = sd.threshold(sd.models.fhn(), 100, waveform=sd.Waveform.steps([(1, -1)]))
    assert rebound == pytest.approx(mirrored.strength, rel=2e-4)


def test_a_protocol_that_switches_more_than_the_stimulus(tmp_path):
    with pytest.warns(sd.ResultWarning, match=r"protocol also switches cell\.u"):
        cell = sd.load_model(write(tmp_path, f"{NERVE} - if(t < last, 0, u)"))
    assert sd.threshold(cell, 3).strength == EXPECTED


@pytest.mark.parametrize("start", ["file", "rest", None])
def test_a_pacemaker_is_refused_even_if_it_has_a_stable_equilibrium(tmp_path, start):
    """In the plane of u and c there is a stable cycle of radius 1, around a stable origin."""
    growth = "(u^2 + c^2 - 0.25) * (1 - u^2 - c^2)"
    path = write(tmp_path, f"u * {growth} - c", f"c * {growth} + u", u=0.8)
    with pytest.raises(sd.InputError, match="by itself"):
        sd.load_model(path, start=start)


def test_a_cell_that_fires_once_on_its_way_to_rest(tmp_path):
    path = write(tmp_path, u=0.2)
    with pytest.raises(sd.InputError, match="fires by itself"):
        sd.load_model(path, start="file")
    with pytest.warns(sd.ResultWarning, match="start="):
        assert sd.threshold(sd.load_model(path), 3).strength == EXPECTED


@pytest.mark.parametrize("start", ["file", None])
def test_a_cell_that_cannot_fire(tmp_path, start):
    with pytest.raises(sd.NoThreshold, match="does not fire on moving u up by"):
        sd.threshold(sd.load_model(write(tmp_path, "-u - w", u=0.01), start=start), 3)


def test_the_table_of_a_folder(tmp_path, capsys):
    write(tmp_path, name="a.mmt"), write(tmp_path, "-u", name="b.mmt"), write(tmp_path, u=0.2, name="c.mmt")
    assert cells.main([str(tmp_path)]) == 0
    _, nerve, passive, pacemaker, _ = capsys.readouterr().out.splitlines()
    assert float(nerve.split()[2]) == pytest.approx(np.sqrt(cells.DIFFUSION) * reference.FHN[0.05][10], rel=2e-4)
    assert "cannot fire" in passive
    assert "fires by itself" in pacemaker
    write(tmp_path, "(", name="d.mmt")
    assert cells.main([str(tmp_path)]) == 1
