import pytest
from sdbook import reference

import sdlib as sd
from benchmarks.random_models import FAMILIES, verdict


@pytest.mark.parametrize(
    "model",
    [
        sd.models.ina(tau=7),
        sd.models.fhn(0.13, 0.03),
        sd.Model({"u": "-u"}),
        sd.Model({"u": "u*(u - 0.6)*(1 - u)"}),
        sd.Model({"u": "-u - v", "v": "u"}),
    ],
    ids=repr,
)
def test_media_without_a_wave(model):
    with pytest.raises(sd.NoThreshold, match="cannot carry a wave"):
        sd.threshold(model, 3)


_BURN = "50*Y*exp(10*(T - 1)/(1 + 0.8*(T - 1)))"


@pytest.mark.parametrize(
    ("model", "duration", "grid"),
    [
        (
            sd.Model({"u": "50*u*(1 - u)*(u - (v + 0.06)/0.75)", "v": "u - v"}, name="Barkley"),
            0.2,
            sd.Explicit(dx=0.02),
        ),
        (
            sd.Model({"T": f"{_BURN} - 0.01*T", "Y": f"-{_BURN}"}, None, {"T": 1, "Y": 1}, {"Y": 1}, name="flame"),
            1,
            sd.Explicit(dx=0.05),
        ),
    ],
    ids=["a plateau that turns unstable", "a front far slower than its cells, and fuel that barely burns at rest"],
)
def test_awkward_media_against_the_explicit_scheme(model, duration, grid):
    found = sd.threshold(model, duration).strength
    outcomes = [sd.simulate(model, factor * found, duration, method=grid).outcome for factor in (0.995, 1.005)]
    assert outcomes == ["failed", "ignited"]


def test_a_very_slow_front_is_a_wave():
    """With recovery this quick, v = αu, and the medium is all but bistable in one variable."""
    expected = sd.threshold(sd.Model({"u": "u*(u - 0.45)*(1 - u) - 0.01*u"}), 10).strength
    assert sd.threshold(sd.models.fhn(0.45, 500, 0.01), 10).strength == pytest.approx(expected, rel=1e-3)


def _flame(number, cut=""):
    burn = f"{number}*Y*exp({number}*(T - 1)/(0.85*T + 0.15)){cut}"
    return sd.Model({"T": burn, "Y": f"-{burn}"}, rest={"T": 0, "Y": 1})


_COOLED = {"T": "Y*exp(-1/T) - 0.001*(T - 0.03)", "Y": "-2*Y*exp(-1/T)"}
#: (model, duration, threshold), by finite volumes and LSODA on two grids, extrapolated. Good to 1e-3.
_UNUSUAL = {
    "no kick fires it, and its wake oscillates": (
        sd.Model({"x": "y - x^3 + 3*x^2", "y": "1 - 5*x^2 - y"}, rest={"x": -1.6, "y": -12}),
        20,
        0.99942,
    ),
    "its fuel burns in the end": (_flame(6), 1, 0.79657),
    "its fuel leaks away": (sd.Model(_COOLED, rest={"T": 0.03, "Y": 1}), 20, 0.04200),
    "it is about to pulsate": (_flame(7, "*H(T - 0.1)"), 1, 0.86064),
    "it pulsates": (_flame(8, "*H(T - 0.1)"), 1, 0.98582),
    "0·∞ at rest": (sd.Model({"T": "H(T)*20*(1 - T)*exp(-1/T) - T"}), 3, 0.24389),
    "0·∞ in the slope at rest": (sd.Model({"u": "1/(1 + (0.3/u)^2) - u"}), 3, 0.10879),
}


@pytest.mark.parametrize(("model", "duration", "expected"), _UNUSUAL.values(), ids=list(_UNUSUAL))
def test_unusual_media(model, duration, expected):
    assert sd.threshold(model, duration).strength == pytest.approx(expected, rel=1e-3)


def test_cold_fuel_starts_as_it_was_given():
    assert _flame(6).start == {"T": 0, "Y": 1}


def test_a_typed_model_that_starts_from_a_guess_that_moves_says_so():
    drifting = sd.Model({"u": "u*(u - 0.05)*(1 - u) - v", "v": "0.01*(0.37*u - v)", "c": "1e-3"})
    with pytest.warns(sd.ResultWarning, match="starts from the values in rest="):
        assert sd.threshold(drifting, 3).strength == pytest.approx(reference.FHN[0.05][3], rel=1e-4)


@pytest.mark.parametrize("method", ["adaptive", sd.Explicit(dx=0.1)], ids=str)
def test_one_variable_that_fires_downwards(method):
    model, expected = sd.Model({"u": "-u*(u + 0.05)*(1 + u)"}), reference.ZFK[0.05][0.6]
    found = sd.threshold(model, 0.6, waveform=sd.Waveform.steps([(1, -1)]), method=method)
    assert found.strength == pytest.approx(expected, rel=1e-4 if method == "adaptive" else 1e-3)
    outcomes = [sd.simulate(model, factor * expected, 0.6, method=method).outcome for factor in (-0.99, -1.01, 5)]
    assert outcomes == ["failed", "ignited", "failed"]
    with pytest.raises(sd.NoThreshold, match=r"downwards.*\(1, -1\)"):
        sd.threshold(model, 0.6, method=method)
    assert sd.mornev_bound(model) == pytest.approx(sd.mornev_bound(sd.models.zfk(0.05)))
    with pytest.raises(sd.NoCriticalSolution, match="downwards"):
        sd.critical_solution(model)


def test_one_variable_that_fires_both_ways():
    model = sd.Model({"u": "where(u > 0, u*(u - 0.25)*(1 - u), -u*(u + 0.05)*(1 + u))"})
    up, down = (sd.threshold(model, 3, waveform=sd.Waveform.steps([(1, sign)])).strength for sign in (1, -1))
    assert (up, down) == pytest.approx((reference.ZFK[0.25][3], reference.ZFK[0.05][3]), rel=1e-4)
    both = sd.threshold(model, 6, waveform=sd.Waveform.steps([(1, 1e-6), (1, -1)]))
    assert both.strength == pytest.approx(down, rel=2e-4)


def test_a_survey_that_cannot_tell_says_so():
    model = sd.Model({"u": "-u - v", "v": "u - v + 1e-9*log(0.5 - abs(v)) + 9*v^2"}, diffusion={"u": 1})
    with pytest.raises(sd.NotConverged, match=r"not known whether.*up by as much as.*blew up"):
        sd.threshold(model, 3)


def test_a_wave_that_no_plateau_launches():
    """The seed is of a medium like Hindmarsh and Rose's, whose wave only a current starts."""
    assert verdict(142) == "right threshold"


def test_a_narrow_window_between_threshold_and_block():
    """The seed is of a recovering nerve, which only strengths from about 0.25 to 0.3 ignite."""
    assert verdict(299) == "right threshold"


def test_a_front_that_only_a_coarse_mesh_keeps_alive_gets_no_threshold():
    """I_Na has a front only if τ exceeds 7.83495."""
    with pytest.raises(sd.InputError, match="very edge"):
        sd.threshold(sd.models.ina(7.83, 1), 3)
    assert sd.threshold(sd.models.ina(7.87, 1), 3, 0.01).strength > 0


def test_a_flame_whose_pulsation_grows_until_it_goes_out():
    burn = "6.25*Y*exp(6.25*(T - 1)/(0.85*T + 0.15))"
    with pytest.raises(sd.NoThreshold, match="no wave lasted"):
        sd.threshold(sd.Model({"T": f"{burn} - 0.02*T", "Y": f"-{burn}"}, rest={"Y": 1}), 1)


@pytest.mark.parametrize("seed", range(len(FAMILIES)), ids=[family.__name__ for family in FAMILIES])
def test_random_models_agree_with_a_plain_solver(seed):
    assert verdict(seed + 2 * len(FAMILIES)) in ("right threshold", "rightly none")
