"""An outcome is a claim about the medium: not about our mesh, our scales or the variable that we watch."""

import pytest

import sdlib as sd

NERVE = {"u": "u*(u - 0.05)*(1 - u) - v", "v": "0.01*(0.37*u - v)"}


def switched(switch, rate=0.005):
    return sd.Model({"u": f"-u + {switch}", "v": f"{rate}*(u - v)"})


@pytest.mark.parametrize(
    ("switch", "rate", "duration", "expected"),
    [
        ("H(u - 0.4 - v)", 0.005, 2, 0.5058),
        ("(1 + tanh((u - 0.4 - v)/0.005))/2", 0.005, 2, 0.5057),
        ("(v + 0.2 < u)", 0.05, 1, 0.2667),
        ("H(u - 0.48 - v)", 0.0001, 2, 0.9689),
    ],
)
def test_a_switch_whose_level_moves(switch, rate, duration, expected):
    """The values are by explicit finite volumes of 0.04, with the switch averaged over each. They are good to 1e-3."""
    assert sd.threshold(switched(switch, rate), duration).strength == pytest.approx(expected, rel=1e-3)


def test_such_a_switch_can_truly_carry_no_wave():
    with pytest.raises(sd.NoThreshold, match="cannot carry a wave"):
        sd.threshold(switched("H(u - 0.4 - v)", 0.05), 2)


def test_a_level_that_is_not_linear_is_refused_and_can_be_smoothed():
    with pytest.raises(sd.InputError, match=r"not linear.*tanh.*w about 0\.01"):
        sd.threshold(switched("H(u - 0.4 - v^2)"), 2)
    smoothed = sd.threshold(switched("(1 + tanh((u - 0.4 - v^2)/0.01))/2"), 2).strength
    assert smoothed == pytest.approx(sd.threshold(sd.models.mckean(0.4), 2).strength, rel=3e-3)  # v² is only 1e-4


def test_a_front_that_the_usual_mesh_pins_is_still_a_wave():
    """This sigmoid is steep, and is not averaged, since its level is not linear in v."""
    found = sd.threshold(switched("(1 + tanh((u - 0.4 - v^2)/0.004))/2", 0.02), 2, 3e-3).strength
    assert found == pytest.approx(sd.threshold(sd.models.mckean(0.4), 2).strength, rel=5e-3)


@pytest.mark.parametrize("unit", [1, 30])
def test_a_neural_field_that_another_variable_spreads(unit):
    kinetics = {"u": "-u + w", "w": "1000*(1/(1 + exp(-20*(u - 0.3))) - w)"}
    field = sd.Model(kinetics, diffusion={"u": 0.001 * unit**2, "w": 1000 * unit**2})
    assert sd.threshold(field, 2, electrode=sd.Electrode.region(unit)).strength == pytest.approx(0.244, rel=3e-3)


@pytest.mark.parametrize(
    ("kinetics", "diffusion"),
    [
        (NERVE, {"v": 0.1, "u": 1}),
        (NERVE | {"u": NERVE["u"] + " + V", "V": "-V"}, {"V": 1, "u": 1}),
        (NERVE | {"u": NERVE["u"] + " + V", "V": "V*(V - 0.3)*(1 - V) - r", "r": "0.001*(V - r)"}, {"V": 1, "u": 1}),
    ],
    ids=["the recovery variable is first", "a passive one is first", "another excitable one is first"],
)
def test_a_wave_that_the_voltage_does_not_show_is_refused(kinetics, diffusion):
    model = sd.Model(kinetics, diffusion=diffusion)
    for use in (
        lambda: sd.simulate(model, -0.01, 5),
        lambda: sd.simulate(model, -0.03, 5),
        lambda: sd.threshold(model, 5),
    ):
        with pytest.raises(sd.InputError, match="Name u first in diffusion="):
            use()
    mended = sd.Model(kinetics, diffusion=dict(reversed(diffusion.items())))
    assert sd.simulate(mended, 0.2, 5).outcome == "ignited"


def test_a_short_cable_has_not_ignited_until_its_end_fires():
    """Under a plain solver on this grid, V stays below -56 mV at 3.97, and passes 30 mV at 3.98."""
    grid = sd.Explicit(dx=0.025, dt=0.0005, length=0.3)
    outcomes = [sd.simulate(sd.models.hodgkin_huxley(), s, 0.5, method=grid).outcome for s in (3.9, 3.97, 3.98)]
    assert outcomes == ["failed", "failed", "ignited"]
