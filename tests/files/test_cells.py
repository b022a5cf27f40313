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
    "drift",
    ["1e-9", "1e-9 * (0.6 - c)", "1e-9 * (0.08 - c)"],
    ids=["it drifts for ever", "it settles where it cannot fire", "it settles at another threshold"],
)
def test_a_cell_starts_from_its_file(tmp_path, drift):
    cell = sd.load_model(write(tmp_path, DULLED, drift))
    assert cell.start == {"u": 0, "w": 0, "c": 0}
    assert sd.threshold(cell, 3).strength == EXPECTED


def test_a_theory_is_of_rest_unless_another_start_was_chosen(tmp_path):
    path = write(tmp_path, drift="u - c", u=0.01)
    rested = sd.load_model(path, start="rest")
    assert sd.threshold(rested, 3).strength == EXPECTED
    with pytest.warns(sd.ResultWarning, match=r'u goes from 0\.01 to 0 .*start="rest"') as caught:
        by_default = sd.linear_theory(sd.load_model(path), [3])
    assert len(caught) == 1
    assert by_default.strengths == sd.linear_theory(rested, [3]).strengths
    for chosen in (sd.load_model(path, start="file"), sd.pace(sd.load_model(path), [100])):
        with pytest.raises(sd.NoTheory, match='start="rest"'):
            sd.linear_theory(chosen, [3])


@pytest.mark.parametrize(
    "theory",
    [
        sd.mornev_bound,
        lambda model: sd.critical_solution(model).u["V"].max(),
        lambda model: sd.fold_theory(model, [100]).strengths,
        lambda model: sd.quadratic_theory(model, [3], modes="discrete").strengths,
        lambda model: sd.newton_theory(model, [3], electrode=sd.Electrode.region(2)).strengths,
    ],
)
def test_every_theory_puts_a_file_at_rest(tmp_path, theory):
    text = "[[model]]\nc.V = {}\n[c]\nt = 0 bind time\ndot(V) = V * (V - 0.05) * (1 - V)\n"
    expected = pytest.approx(theory(sd.Model({"V": "V*(V - 0.05)*(1 - V)"})), rel=1e-5)
    (path := tmp_path / "flame.mmt").write_text(text.format(0.01))
    with pytest.warns(sd.ResultWarning, match="A theory is of the rest state"):
        assert theory(sd.load_model(path)) == expected
    path.write_text(text.format(1e-7))
    assert theory(sd.load_model(path)) == expected  # with no warning


@pytest.mark.parametrize(
    ("rate", "drift", "change"),
    [(f"{NERVE} + bias", "-c\nbias = 0", {"bias": -0.01}), (DULLED, "0.1 * (level - c)\nlevel = 0", {"level": 0.08})],
    ids=["the voltage moves", "only a gate moves"],
)
def test_parameters_that_make_a_cell_leave_its_file_need_a_start(tmp_path, rate, drift, change):
    path = write(tmp_path, rate, drift)
    expected = pytest.approx(sd.threshold(sd.load_model(path, start="rest", parameters=change), 3).strength, rel=2e-4)
    for cell in (sd.load_model(path).with_parameters(**change), sd.load_model(path, parameters=change)):
        for use in (sd.threshold, sd.strength_duration, sd.least_energy, lambda cell, t: sd.simulate(cell, 1, t)):
            with pytest.raises(sd.InputError, match=r'leaves it.*start="rest".*pace'):
                use(cell, 3)
        assert sd.threshold(sd.pace(cell, [2000]), 3).strength == expected


def test_parameters_that_leave_the_threshold_alone_need_no_start(tmp_path):
    cell = sd.load_model(write(tmp_path, drift="0.1 * (level - c)\nlevel = 1", c=1))
    assert sd.threshold(cell.with_parameters(level=2), 3).strength == EXPECTED


def test_a_parameter_without_which_the_cell_is_undefined(tmp_path):
    path = write(tmp_path, drift="-sqrt(k) * c\nk = -1", c=1)
    assert sd.threshold(sd.load_model(path, parameters={"k": 1}), 3).strength == EXPECTED


def test_a_constant_that_the_file_computes(tmp_path):
    path = write(tmp_path, "u * (u - beta) * (1 - u) - w + bias", "-c\nhalf = 0.025\nbeta = 2 * half\nbias = 0 * half")
    with pytest.raises(sd.InputError, match=r"computes it.*load_model\(parameters="):
        sd.load_model(path).with_parameters(beta=0.13)
    changed = sd.load_model(path, parameters={"beta": 0.13})
    assert sd.threshold(changed, 3).strength == pytest.approx(reference.FHN[0.13][3], rel=2e-4)
    with pytest.raises(sd.InputError, match="leaves it"):
        sd.threshold(sd.load_model(path, parameters={"bias": -0.01}), 3)


def test_a_pacemaker_whose_rate_is_undefined_within_rounding_of_zero(tmp_path):
    """As a flux of Goldman, Hodgkin and Katz's can be. That is no edge of the voltage's domain."""
    flux = "if(u == 0, 0, 1e-9 * log(abs(exp(u) - 1)))"
    with pytest.raises(sd.InputError, match="by itself"):
        sd.load_model(write(tmp_path, f"{NERVE} + 0.1 + {flux}", u=0.01))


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
@pytest.mark.parametrize("start", ["file", "rest"])
def test_a_violent_variable_does_not_blow_the_run_up(tmp_path, drift, c, start):
    assert sd.threshold(sd.load_model(write(tmp_path, drift=drift, c=c), start=start), 3).strength == EXPECTED


@pytest.mark.parametrize("start", ["file", "rest"])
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
    with pytest.raises(sd.InputError, match=r'fires by itself.*start="rest"'):
        sd.load_model(path)
    assert sd.threshold(sd.load_model(path, start="rest"), 3).strength == EXPECTED


@pytest.mark.parametrize("start", ["file", "rest"])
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
