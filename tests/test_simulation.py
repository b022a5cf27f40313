import numpy as np
import pytest

import sdlib as sd


def test_the_four_outcomes():
    flame = sd.models.zfk()
    assert sd.simulate(flame, 0.5, 0.6).outcome == "failed"
    assert sd.simulate(flame, 0.6, 0.6).u["u"][-1].max() == pytest.approx(1, abs=0.02)
    assert sd.simulate(flame, 0.55, 0.6, times=[50]).outcome == "undecided"
    runaway = sd.simulate(sd.Model({"u": "u*(u - 0.1)"}), 1, 1)
    assert runaway.outcome == "blown up"
    assert np.isfinite(runaway.u["u"]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": np.arange(1e6)}, "over the limit"),
        ({"method": sd.Explicit(dx=1e-9)}, "over the limit"),
        ({"times": [2, 1]}, "increase"),
        ({"strength": np.nan}, "strength"),
    ],
)
def test_bad_runs(options, message):
    with pytest.raises(sd.InputError, match=message):
        sd.simulate(**{"model": sd.models.zfk(), "strength": 1, "duration": 1, **options})


def test_a_run_is_read_only():
    run = sd.simulate(sd.models.fhn(), 0.1, 1, times=[1])
    assert not any(array.flags.writeable for array in (run.x, run.weights, run.t, *run.u.values()))
