import math

import pytest

import sdlib as sd
from sdlib.description.model import survey_of
from sdlib.ignition import FADING, GROWING
from sdlib.search import handover
from sdlib.search.problem import Problem
from sdlib.search.refinement import refine
from sdlib.solver.adaptive import AdaptiveCable
from sdlib.solver.cable import never
from sdlib.solver.resolution import Resolution
from sdlib.stimulus.stimulus import Stimulus

FINE, FINEST = Resolution(6, 1, 1e-5), Resolution(9, 1, 1e-9)
NERVE = sd.models.fhn()


def cable(model, near_miss=math.inf, resolution=FINE):
    found = survey_of(model)
    return AdaptiveCable(found.scales, found.criteria._replace(near_miss=near_miss), Stimulus(None, 3), resolution, 2)


@pytest.fixture
def near(monkeypatch):
    """The nerve's threshold and the lingering of a near miss, with every run worth handing over."""
    monkeypatch.setattr(handover, "_WORTH_IT", 0)
    strength, miss = sd.threshold(NERVE, 3, 1e-6).strength, cable(NERVE)
    miss.start(0.999 * strength)
    miss.decide()
    return strength, float(miss.evidence["lingering"])


@pytest.mark.parametrize(("factor", "trend", "outcome"), [(0.9995, FADING, "failed"), (1.0005, GROWING, "ignited")])
def test_a_run_that_has_left_the_threshold_is_finished_on_the_rough_cable(near, factor, trend, outcome):
    fine, rough = cable(NERVE, near[1]), cable(NERVE, near[1], FINE.coarsest)
    fine.start(factor * near[0])
    assert handover.decide(fine, lambda: rough, never, math.inf) == outcome
    assert (fine.evidence["trend"], fine.outcome, rough.outcome) == (trend, "undecided", outcome)


def test_a_trend_is_not_believed_unless_the_rough_cable_bears_it_out(near):
    """With a near miss that is far too small, a run that will fail seems to be growing."""
    fine, rough = cable(NERVE, near[1] / 20), cable(NERVE, near[1] / 20, FINE.coarsest)
    fine.start(0.95 * near[0])
    assert handover.decide(fine, lambda: rough, never, math.inf) == "failed"
    assert (fine.evidence["trend"], fine.outcome) == (GROWING, "failed")


@pytest.mark.parametrize(
    ("factor", "outcome", "own"), [(1 - 1e-7, "failed", "undecided"), (1 + 1e-7, "ignited", "ignited")]
)
def test_an_overdue_front_is_believed_to_fail_only_if_it_does_so_on_the_rough_cable(monkeypatch, factor, outcome, own):
    """Near the fold a doomed pulse travels far. The rough cable is the fine one's twin, and so cannot disagree."""
    monkeypatch.setattr(handover, "_WORTH_IT", 0)
    weak = sd.models.fhn(0.13, 0.022)
    strength = factor * sd.threshold(weak, 3, 1e-8).strength
    fine, rough = cable(weak, resolution=FINEST), cable(weak, resolution=FINEST)
    fine.start(strength)
    while fine.extension == 0:
        assert fine.advance(fine.time_limit, brief=True)
    overdue = fine.t + 1
    fine.start(strength)
    assert handover.decide(fine, lambda: rough, never, overdue) == outcome
    assert (fine.outcome, rough.outcome) == (own, outcome)


@pytest.mark.parametrize("rtol", [1e-3, 1e-7])
@pytest.mark.parametrize("model", [NERVE, sd.models.fhn(0.13, 0.022), sd.models.hodgkin_huxley()], ids=repr)
def test_a_run_at_the_end_of_the_final_bracket_ignites_before_it_is_overdue(model, rtol):
    problem = Problem(survey_of(model), Stimulus(None, 3))
    found, _ = refine(problem, sd.Adaptive(), rtol)
    run = sd.simulate(model, found.upper, 3, rtol=rtol)
    assert run.outcome == "ignited"
    assert run.t[-1] < problem.overdue < 20 * run.t[-1]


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
def test_handing_over_moves_no_threshold(monkeypatch, model, duration, waveform):
    found = []
    for worth_it in (0, math.inf):
        monkeypatch.setattr(handover, "_WORTH_IT", worth_it)
        found.append(sd.threshold(model, duration, 1e-5, waveform=waveform).strength)
    assert found[0] == pytest.approx(found[1], rel=5e-6)
