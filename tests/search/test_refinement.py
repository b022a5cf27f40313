"""The ladder of resolutions, on stimuli and media that ignite in awkward ways."""

import pytest

import sdlib as sd


@pytest.mark.parametrize(
    ("model", "duration", "waveform"),
    [
        (sd.models.hodgkin_huxley(), 0.5, None),
        (sd.models.hodgkin_huxley(), 10, sd.Waveform.steps([(1, -1)])),
        (sd.models.hodgkin_huxley(), 30, sd.Waveform.steps([(1, 1), (9, 0)] * 3)),
        (sd.models.fhn(0.13, 0.022), 5, None),
        (sd.models.fhn().starting_from({"u": -0.1, "v": 0.02}), 3, None),
    ],
    ids=["short", "on the rebound", "a train", "near the fold", "recovering"],
)
def test_the_bounds_hold_a_far_finer_threshold(model, duration, waveform):
    found = sd.threshold(model, duration, waveform=waveform)
    assert found.lower < sd.threshold(model, duration, 1e-6, waveform=waveform).strength < found.upper
