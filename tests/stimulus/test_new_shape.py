"""A new kind of electrode needs only what `Shape` asks for."""

from dataclasses import dataclass

import numpy as np
import pytest
from sdbook.plain import evolve

import sdlib as sd
from sdengine.stimulus.shapes import Shape


@dataclass(frozen=True)
class Gaussian(Shape):
    width: float

    def source(self, mesh, medium):
        return np.exp(-((mesh.x / self.width) ** 2))

    def elements(self, grading):
        return grading.resolving(self.width).outside(0)


def gaussian(width):
    return sd.Electrode(Gaussian(width), "gaussian")


@pytest.mark.parametrize("theory", [sd.strength_duration, sd.linear_theory])
def test_a_narrow_one_is_the_papers_electrode(theory):
    model = sd.models.fhn()
    charge = 1e-4 * np.sqrt(np.pi) / 2
    narrow = theory(model, [3], electrode=gaussian(1e-4))
    assert charge * narrow.strengths == pytest.approx(theory(model, [3]).strengths, rel=2e-4)


def test_a_wide_one_does_not_reach_the_end_of_the_cable():
    model = sd.models.fhn().starting_from({"v": 0.005})
    found = sd.threshold(model, 3, electrode=gaussian(300)).strength
    x = np.arange(0, 900, 0.5)
    for factor in (0.995, 1.005):
        [stimulated] = evolve(model, x, [[0], [0.005]], 3, source=factor * found * np.exp(-((x / 300) ** 2)))
        later = evolve(model, x, stimulated, np.arange(20, 200, 20))
        assert (later[:, 0].max() > 0.6) == (factor > 1)
