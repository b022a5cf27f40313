import numpy as np
import pytest

import sdlib as sd
from sdengine.ignition import EVIDENCE, OUTCOMES, Criteria, Watch, judge
from sdengine.subject import survey_of

X = np.linspace(0, 1000, 1001)
WAVE = Criteria(rest=-1.0, front_level=0.5, lap=4.0, speed=2.0, speed_tolerance=0.01)
QUIET = Criteria(rest=-1.0, quiet_low=-0.1, quiet_high=0.1, quiet_rate=0.01, latency=5.0, open_until=2.0)


def verdict(criteria, looks):
    """The outcome after looks of (time, voltage over rest, rate)."""
    watch, evidence = Watch(criteria, X, np.ones_like(X), criteria.barrier(X)), np.zeros(1, EVIDENCE)
    for t, voltage, rate in looks:
        u, rates = np.full((1, len(X)), criteria.rest), np.full((1, len(X)), float(rate))
        judge(watch, evidence, float(t), u + voltage, rates)
    return OUTCOMES[evidence["verdict"][0]]


def laps(speeds):
    """A front that runs a little over one lap at each speed."""
    times = np.cumsum(4.25 / np.array(speeds))
    return [(t, 0.5 + (4.25 * lap - X) / 10, 0) for lap, t in enumerate(times, start=1)]


@pytest.mark.parametrize(
    ("speeds", "outcome"),
    [
        ([2], "undecided"),
        ([3, 2, 1, 0.5], "undecided"),  # it slows through the stable speed
        ([2, 1, 2, 1, 2], "undecided"),
        ([2.03, 2.03, 1.97, 1.97], "undecided"),
        ([1, 2.01, 1.99], "ignited"),
        ([1] * 99, "undecided"),
        ([1] * 100, "ignited"),
        ([0.3, 5] * 50, "ignited"),  # it pulsates
    ],
    ids=lambda value: value if isinstance(value, str) else len(value),
)
def test_ignition_takes_two_laps_at_the_stable_speed_or_a_hundred_at_any(speeds, outcome):
    assert verdict(WAVE, laps(speeds)) == outcome


@pytest.mark.parametrize(
    ("count", "open_until", "outcome"), [(9, 0, "undecided"), (10, 0, "ignited"), (12, 5, "undecided")]
)
def test_in_a_medium_that_moves_ten_faster_laps_will_do_once_the_current_is_off(count, open_until, outcome):
    looks = [(t, np.maximum(voltage, 0), rate) for t, voltage, rate in laps([3] * count)]
    assert verdict(WAVE._replace(is_moving=True, open_until=float(open_until)), looks) == outcome


@pytest.mark.parametrize(
    ("looks", "outcome"),
    [
        ([(1, 0, 0), (6.5, 0, 0)], "undecided"),  # the wait begins when the current stops
        ([(1, 0, 0), (7.5, 0, 0)], "failed"),
        ([(4, 0.2, 1), (8.5, 0, 0)], "undecided"),
        ([(4, 0.2, 1), (9.5, 0, 0)], "failed"),
        ([(20, 0.2, 1)], "undecided"),
        ([(20, 0.2, 0)], "failed"),  # depolarised, but spent
        ([(20, -0.2, 0)], "undecided"),  # it may fire on the rebound
    ],
)
def test_failure_takes_a_quiet_spell_after_the_stimulus(looks, outcome):
    assert verdict(QUIET, looks) == outcome


def test_the_subsolution_must_be_passed_at_every_node():
    criteria, tent = Criteria(0.0, subsolution=np.array([[0, 10], [1.0, 0]])), np.maximum(1.1 - X / 10, 0)
    assert verdict(criteria, [(1, tent, 0)]) == "ignited"
    assert verdict(criteria, [(1, np.where(X == 5, 0.4, tent), 0)]) == "undecided"


@pytest.mark.parametrize("method", ["adaptive", sd.Explicit(dx=0.2)], ids=str)
def test_a_negative_current_still_to_come_can_undo_an_ignition(method):
    flame, undone = sd.models.zfk(0.25), sd.Waveform.steps([(1, 1), (1, -5)])
    assert sd.simulate(flame, 0.5, 10, times=[10], method=method).outcome == "ignited"
    run = sd.simulate(flame, 0.5, 20, times=[300], method=method, waveform=undone)
    assert run.u["u"].max() < 0.01
    assert run.outcome == "failed"


def test_a_travelling_critical_pulse_is_not_ignition():
    nerve = sd.models.fhn(0.13, gamma=0.016)
    run = sd.simulate(nerve, sd.threshold(nerve, 3, 1e-9).strength * (1 - 1e-8), 3, rtol=1e-9)
    assert run.x[run.u["u"].max(axis=0) > 0.35].max() > 15
    assert run.outcome == "failed"


def test_a_second_and_slower_stable_wave_counts_as_ignition():
    cell = sd.models.beeler_reuter(0.05)
    found = sd.threshold(cell, 3, 1e-5)
    run = sd.simulate(cell, found.upper, 3)
    assert (sd.simulate(cell, found.lower, 3).outcome, run.outcome) == ("failed", "ignited")
    travelled = run.x[run.u["V"][-1] > -20].max()
    assert 100 < travelled < 0.2 * survey_of(cell).criteria.speed * run.t[-1]


def test_a_front_that_creeps_on_has_not_failed():
    spent = QUIET._replace(front_level=0.5, creep=0.01)
    fronts = [[(t, np.clip(0.5 + (10 + speed * t - X) / 10, 0, 1), 0) for t in (5, 10, 20)] for speed in (0.005, 0.02)]
    assert [verdict(spent, [(1, looks[0][1], 0), *looks]) for looks in fronts] == ["failed", "undecided"]


def test_voltages_count_from_the_far_end_and_the_way_that_a_cell_fires():
    moving = WAVE._replace(is_moving=True, polarity=-1)
    assert verdict(moving, [(t, t - np.maximum(voltage, 0), 0) for t, voltage, _ in laps([1, 2, 2])]) == "ignited"


def test_laps_count_only_beyond_the_electrode_and_at_a_curved_fronts_speed():
    assert [verdict(WAVE._replace(clearance=end), laps([2] * 5)) for end in (0.0, 17.0)] == ["ignited", "undecided"]
    curved = WAVE._replace(bend=100.0, origin=1000.0)
    assert [verdict(curved, laps([speed] * 5)) for speed in (1.9, 2)] == ["ignited", "undecided"]
