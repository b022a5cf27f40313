import math

import pytest

import sdlib as sd
from sdengine.ignition import Outcome
from sdengine.search.bracket import Plan, by_bisection, by_prediction
from sdengine.search.problem import Problem
from sdengine.stimulus.stimulus import Stimulus
from sdengine.subject import survey_of

PLAN = Plan(start=0.01, stride=0.5, longest_stride=0.5, ceiling=1e4, width=lambda lower: 1e-6)


@pytest.mark.parametrize("route", [by_bisection, lambda trial, plan: by_prediction(trial, plan, None)])
def test_the_search_is_not_misled_by_block_or_blow_up(route):
    def search(above, window):
        def trial(strength):
            return (Outcome.FAILED if strength < 1 else Outcome.IGNITED if strength < window else above), 0.0

        return route(trial, PLAN)

    assert search(Outcome.FAILED, 1.6).estimate == pytest.approx(1, abs=1e-6)
    assert search(Outcome.BLOWN_UP, 1.1).estimate == pytest.approx(1, abs=1e-6)
    for outcome, message in ((Outcome.BLOWN_UP, "blew up"), (Outcome.UNDECIDED, "undecided")):
        with pytest.raises(sd.NotConverged, match=message):
            search(outcome, 1)


def test_runs_that_linger_by_the_law_lead_to_the_threshold_in_far_fewer_runs():
    def runs(route):
        tried = []

        def trial(strength):
            tried.append(strength)
            return (Outcome.FAILED, 10 - math.log(1 - strength) / 3) if strength < 1 else (Outcome.IGNITED, 0.0)

        found = route(trial, PLAN._replace(start=0.5, width=lambda lower: 1e-12))
        assert found.lower < 1 <= found.upper <= found.lower + 1e-12
        return len(tried)

    assert runs(lambda trial, plan: by_prediction(trial, plan, None)) < runs(by_bisection) * 0.6


@pytest.mark.parametrize("beyond", [Outcome.FAILED, Outcome.UNDECIDED, Outcome.BLOWN_UP])
def test_a_narrow_window_is_found_whatever_happens_at_huge_strengths(beyond):
    problem = Problem(survey_of(sd.models.fhn()), Stimulus(None, 3))
    plan = problem.plan(lambda lower: 1e-6 * lower)

    def search(low, high):
        def trial(strength):
            share = strength / plan.start
            return (Outcome.IGNITED if low < share < high else Outcome.FAILED if share < 500 else beyond), 0.0

        return problem.from_below(by_bisection, trial, plan).estimate / plan.start

    assert search(1.5**4 * 1.1, 1.5**4 * 1.2) == pytest.approx(1.5**4 * 1.1, rel=1e-6)
    if beyond != Outcome.FAILED:
        with pytest.raises(sd.NotConverged):
            search(0, 0)


@pytest.mark.parametrize("start", [1, 30], ids=["from below", "from above"])
def test_a_blow_up_beyond_an_absurd_strength_is_the_end_of_the_range(start):
    def trial(strength):
        return Outcome.BLOWN_UP if strength > 20 else Outcome.FAILED, 0.0

    bracket = by_bisection(trial, Plan(start, 0.5, 0.5, 1e6, lambda lower: 1e-3 * lower, absurd=10))
    assert 10 < bracket.lower <= 20
    assert bracket.upper == float("inf")
