"""A coarse mesh may finish a run, but only to confirm what was expected of it."""

import math

import pytest

import sdlib as sd
from benchmarks.random_models import draw_case
from sdengine.search import handover
from sdengine.search.problem import Problem
from sdengine.solver.cable import never
from sdengine.solver.methods import ADAPTIVE
from sdengine.solver.resolution import ladder
from sdengine.stimulus.electrode import shape_of
from sdengine.stimulus.stimulus import Stimulus
from sdengine.stimulus.waveform import RECTANGLE
from sdengine.subject import survey_of
from sdengine.typed.model import geometry_of

CELL = sd.models.beeler_reuter()
DURATION = 3


@pytest.mark.parametrize("duration", [0.3, 3, 100])
def test_a_threshold_is_the_same_without_it(monkeypatch, duration):
    with_it = sd.threshold(CELL, duration, rtol=1e-5).strength
    monkeypatch.setattr(handover, "_WORTH_IT", math.inf)
    assert sd.threshold(CELL, duration, rtol=1e-5).strength == pytest.approx(with_it, rel=1e-5)


@pytest.mark.parametrize(
    ("share", "near_miss", "overdue", "outcome", "is_handed_over"),
    [
        (1.1, 0, math.inf, sd.Outcome.IGNITED, True),
        (0.9, 0, math.inf, sd.Outcome.FAILED, False),
        (1.1, math.inf, 0, sd.Outcome.IGNITED, False),
    ],
)
def test_a_wrong_expectation_leaves_the_run_to_its_own_mesh(share, near_miss, overdue, outcome, is_handed_over):
    problem = Problem(survey_of(CELL), Stimulus(RECTANGLE, DURATION))
    rung = ladder(1e-5, False)[-1]
    fine, rough = (problem.cable(resolution, 2, ADAPTIVE) for resolution in (rung, rung.coarsest))
    fine.start(share * sd.threshold(CELL, DURATION).strength)
    finisher = handover.Handover(near_miss, overdue, lambda: rough).finish(fine, never)
    assert rough.t > 0
    assert (finisher is rough) == is_handed_over
    assert finisher.decide() == outcome


def test_a_doomed_front_that_is_overdue_fails_on_the_coarse_mesh():
    case = draw_case(6, is_placed=True)  # a ball of flame that grows far, and goes out
    ball = sd.Model(case.kinetics, rest={"T": 0, "Y": 1}).with_geometry(dimensions=3)
    shape = shape_of(sd.Electrode.region(case.size), geometry_of(ball))
    problem = Problem(survey_of(ball), Stimulus(RECTANGLE, case.duration, shape=shape))
    rung = ladder(1e-4, False)[-1]
    fine, rough = (problem.cable(resolution, 2, ADAPTIVE) for resolution in (rung, rung.coarsest))
    fine.start(100)
    assert handover.Handover(math.inf, 0, lambda: rough).finish(fine, never) is rough
    assert (fine.outcome, rough.outcome) == (sd.Outcome.UNDECIDED, sd.Outcome.FAILED)
