import numpy as np
import pytest
from sdbook import reference

import sdlib as sd
from sdlib import models as m
from sdlib.stimulus import waveform
from tests.advice.reading import number_after, refusal

STEPS, BIPHASIC = reference.ZFK_WAVEFORMS[0]


@pytest.mark.parametrize(
    ("make", "advice"),
    [
        (lambda: sd.Waveform.steps([(3, 0), (3, 0)]), "give it a level that is not"),
        (lambda: sd.Waveform.steps([1, -0.5]), "pairs (relative length, level)"),
        (lambda: sd.threshold(m.zfk(), 6, waveform=STEPS), "such as Waveform.steps(...)"),
    ],
)
def test_steps_that_are_mended(make, advice):
    refusal(sd.InputError, advice, make)
    assert sd.threshold(m.zfk(), 6, waveform=sd.Waveform.steps(STEPS)).strength == pytest.approx(BIPHASIC, rel=1e-4)


def test_a_noisy_recording_is_given_as_means(monkeypatch):
    monkeypatch.setattr(waveform, "_MOST_PIECES", 50)  # the real limit takes many seconds to reach
    times = np.linspace(0, 1, 5000)
    samples = np.where(times < 0.5, 1, -0.5) + 0.01 * np.random.default_rng(0).standard_normal(len(times))
    message = refusal(sd.InputError, "its mean", sd.Waveform.from_function, lambda s: np.interp(s, times, samples))
    parts = np.array_split(samples, int(number_after("each of ", message)))
    means = sd.Waveform.steps([(1, part.mean()) for part in parts])
    assert sd.threshold(m.zfk(), 6, waveform=means).strength == pytest.approx(BIPHASIC, rel=2e-3)
