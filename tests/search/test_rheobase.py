import numpy as np
import pytest

import sdlib as sd

m = sd.models
RAMP = sd.Waveform.from_samples([0, 1])


@pytest.mark.parametrize(("model", "expected"), [(m.fhn(), (0.027559, 10.78)), (m.hodgkin_huxley(), (2.766, 1.338))])
def test_known_values(model, expected):
    assert (sd.rheobase(model), sd.chronaxie(model)) == pytest.approx(expected, rel=4e-4)


@pytest.mark.parametrize("waveform", [None, RAMP, sd.Waveform.biphasic()], ids=["rectangle", "ramp", "two phases"])
@pytest.mark.parametrize("model", [m.zfk(0.05), m.zfk(0.45), m.mckean(0.3)], ids=repr)
def test_the_rheobase_of_one_variable_is_mornevs_bound(model, waveform):
    rtol = 5e-4 if model.name == "McKean" else 1e-4
    assert sd.rheobase(model, waveform=waveform) == pytest.approx(sd.mornev_bound(model), rel=rtol)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (m.sweeney(), {"electrode": sd.Electrode.point(0.1, 1 / 300), "waveform": sd.Waveform.biphasic()}),
        (m.hodgkin_huxley(), {"waveform": sd.Waveform.steps([(1, -1)])}),
        (m.zfk(0.15).with_geometry(dimensions=3), {"electrode": sd.Electrode.region(3)}),
    ],
    ids=["two phases", "on the rebound", "a ball"],
)
def test_the_definitions_with_any_stimulus(model, options):
    rheobase, chronaxie = sd.rheobase(model, **options), sd.chronaxie(model, **options)
    curve = sd.strength_duration(model, [chronaxie, 1000 * chronaxie], **options)
    assert curve.strengths == pytest.approx([2 * rheobase, rheobase], rel=3e-4)


def test_a_curve_that_turns_upwards_flattens_at_its_minimum():
    curve = sd.strength_duration(m.fhn(), np.geomspace(30, 90, 31), waveform=RAMP)
    assert 0 < curve.strengths.argmin() < 30
    assert sd.rheobase(m.fhn(), waveform=RAMP) == pytest.approx(curve.strengths.min(), rel=3e-4)


@pytest.mark.parametrize("drift", [1e-6, 1e-9])
def test_a_cell_that_drifts_has_the_level_of_its_first_flat(drift):
    """It tends to the flame with θ = 0.05, whose rheobase is a fifth as high."""
    flame = sd.Model({"u": "u*(u - 0.15 + c)*(1 - u)", "c": f"{drift}*(0.1 - c)"}).starting_from({"u": 0, "c": 0})
    assert sd.rheobase(flame) == pytest.approx(sd.mornev_bound(m.zfk(0.15)), rel=5e-3)


@pytest.mark.parametrize("function", [sd.rheobase, sd.chronaxie])
def test_refusals(function):
    with pytest.raises(sd.InputError, match="still falling"):
        function(sd.Model({"u": "max(u - 0.2, 0)*(1 - u)"}))
    with pytest.raises(sd.NoThreshold, match="cannot carry a wave"):
        function(sd.Model({"u": "-u"}))
    with pytest.raises(sd.NoThreshold, match="of this sign"):
        function(m.zfk(), waveform=sd.Waveform.steps([(1, -1)]))
    with pytest.raises(sd.InputError, match="rtol"):
        function(m.zfk(), 3)
