import pytest
from sdbook import reference

import sdlib as sd


@pytest.mark.parametrize(("alpha", "voltage"), reference.BEELER_REUTER_REST.items())
def test_rest_settles_from_a_guess(alpha, voltage):
    assert sd.models.beeler_reuter(alpha).rest["V"] == pytest.approx(voltage, abs=1e-5)


def test_rest_keeps_conserved_quantities_and_may_depend_on_parameters():
    model = sd.Model({"u": "-u", "a": "b - 2*a", "b": "2*a - b"}, rest={"a": 3})
    assert dict(model.rest) == pytest.approx({"u": 0, "a": 1, "b": 2})
    assert dict(sd.models.ina().with_parameters(alpha=0.7).rest) == {"E": -0.7, "h": 1}


@pytest.mark.parametrize(
    ("kinetics", "message"),
    [
        ({"u": "u*(1 - u)"}, "unstable"),
        ({"u": "1 + u^2"}, "No rest state"),
        ({"u": "1"}, "No rest state"),
        ({"u": "log(u - 1)"}, "NaN"),
    ],
)
def test_bad_rest_states(kinetics, message):
    with pytest.raises(sd.InputError, match=message):
        sd.threshold(sd.Model(kinetics), 1)


def test_a_cell_that_fires_by_itself_is_refused(axon):
    with pytest.raises(sd.InputError, match="by itself"):
        sd.threshold(axon.with_parameters(bias=20), 1)
