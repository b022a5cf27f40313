"""Fields that are not even, or not near x = 0."""

import math
import pickle

import numpy as np
import pytest
from scipy.interpolate import make_interp_spline
from sdbook import plain, reference

import sdlib as sd

E = sd.Electrode
BARE = sd.models.hodgkin_huxley(phi=12, diffusion=0.00025)
MYELINATED = sd.models.sweeney()
CATHODE = E.point(0.01, 0.01)
PAIR = E.point(0.1, 1 / 300) - E.point(0.1, 1 / 300, at=0.3)
X = np.linspace(-0.5, 0.5, 1001)
WITH_WIDER_BOUNDS = pytest.mark.filterwarnings("ignore:The potential's samples may")


def p(x, distance=0.01):
    return 1 / (4 * math.pi * 0.01 * np.hypot(x, distance))


def strength(model, electrode, duration=0.1, **options):
    return sd.threshold(model, duration, electrode=electrode, **options).strength


def random_contacts(seed, scale):
    """Rows of weight, distance and place."""
    generator = np.random.default_rng(seed)
    count = generator.integers(1, 5)
    weights = generator.choice([-1, 1], count) * generator.uniform(0.3, 1, count)
    return np.transpose([weights, scale * generator.uniform(0.5, 2, count), scale * generator.uniform(-3, 3, count)])


def electrode_of(contacts, shift=0, sign=1):
    return sum(weight * E.point(z, 0.01, at=sign * at + shift) for weight, z, at in contacts)


def plain_directions(model, x, potential, current, duration, wait):
    """Which ends of the grid a wave comes near."""
    [diffusion] = model.diffusion.values()
    source = -current * diffusion * np.pad(np.diff(potential, 2), 1) / (x[1] - x[0]) ** 2
    rest = np.array(list(model.rest.values()))[:, None]
    [stimulated] = plain.evolve(model, x, rest, duration, source=source)
    peaks = plain.evolve(model, x, stimulated, np.linspace(0, wait, 200)[1:])[:, 0].max(axis=0)
    return tuple(side for side, node in (("left", 3), ("right", -4)) if peaks[node] > -30)


@pytest.mark.parametrize("case", reference.WHOLE_FIBRES)
def test_the_reference_values(case):
    diameter, distance, conductivity, places, duration, phases, expected = case
    cathode, *anodes = (E.point(distance, conductivity, at) for at in places)
    model = sd.models.sweeney(diameter) if diameter else BARE
    waveform = phases and sd.Waveform.biphasic(*phases)
    electrode = cathode - anodes[0] if anodes else cathode
    assert strength(model, electrode, duration, waveform=waveform) == pytest.approx(expected, rel=2e-4)


@pytest.mark.parametrize(
    ("f", "expected"),
    [
        (lambda x: -p(x) + p(x - 2) / 2 + p(x + 2) / 2, 0.38807),
        (lambda x: -1000 * max(0, 1 - abs(x) / 2), 18.325),
        (lambda x: p(abs(x) - 3), reference.BARE_FIBRE),
        (lambda x: p(x) - p(x - 0.01), 0.194454),
        (lambda x: p(x + 31.4159) + 1e4 * x, reference.BARE_FIBRE),
        (lambda x: p(x) / 2 + p(x - 7.77), reference.BARE_FIBRE),
    ],
)
def test_a_function_may_have_its_contacts_anywhere(f, expected):
    assert strength(BARE, E.from_potential(f)) == pytest.approx(expected, rel=2e-4)


def test_a_faint_wide_contact_is_not_hidden_by_a_sharp_one():
    sharp = -0.2 * E.point(2e-5, 0.01)
    wide = E.point(0.01, 0.01, at=1)
    assert strength(BARE, sharp + wide) == pytest.approx(min(strength(BARE, sharp), strength(BARE, wide)), rel=2e-4)


def test_a_distant_contact_with_no_tail_is_found():
    def bump(x):
        return 100 / math.cosh(x / 0.01)

    moved = E.from_potential(lambda x: bump(x - 12.345))
    assert strength(BARE, moved) == pytest.approx(strength(BARE, E.from_potential(bump)), rel=1e-4)


def test_a_function_that_is_bound_late_is_refused_and_can_be_bound_early():
    late = [E.from_potential(lambda x: 1 / math.hypot(x, z)) for z in (3, 5)]  # noqa: B023
    with pytest.raises(sd.InputError, match=r"other values.*z=z"):
        strength(sd.models.fhn(), late[0], 3)
    early = [E.from_potential(lambda x, z=z: 1 / math.hypot(x, z)) for z in (3, 5)]
    assert [strength(sd.models.fhn(), one, 3) for one in early] == pytest.approx([5.2403, 13.3013], rel=1e-4)


def test_many_contacts_are_added_with_few_comparisons(monkeypatch):
    point = type(CATHODE._shape.f.terms[0][1])
    comparisons = []
    is_same = point.__eq__
    monkeypatch.setattr(point, "__eq__", lambda a, b: comparisons.append(1) or is_same(a, b))
    contacts = [E.point(1, 1, at) for at in range(100)]
    assert sum(contacts) - sum(contacts[1:]) == contacts[0]
    assert len(comparisons) < 1000


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("model", "scale", "shift"), [(BARE, 0.01, 1.2345), (MYELINATED, 0.1, 17 * 0.1)])
def test_moving_or_mirroring_a_field_changes_nothing(model, scale, shift, seed):
    contacts = random_contacts(seed, scale)
    found = [strength(model, electrode_of(contacts, *move)) for move in ((0, 1), (shift, 1), (-shift, -1))]
    assert max(found) / min(found) - 1 < 1e-4


@pytest.mark.parametrize("seed", range(10, 14))
@pytest.mark.parametrize(
    ("model", "scale", "x", "wait", "margin"),
    [(BARE, 0.01, np.linspace(-0.15, 0.15, 601), 5, 3e-3), (MYELINATED, 0.1, 0.1 * np.arange(-25, 26), 1, 2e-4)],
)
def test_random_fields_against_a_plain_solver(model, scale, x, wait, margin, seed):
    contacts = random_contacts(seed, scale)
    potential = sum(weight * p(x - at, z) for weight, z, at in contacts)
    found = strength(model, electrode_of(contacts))
    assert plain_directions(model, x, potential, (1 - margin) * found, 0.1, wait) == ()
    assert plain_directions(model, x, potential, (1 + margin) * found, 0.1, wait) != ()


@pytest.mark.parametrize(("current", "expected"), [(0.1, ()), (0.25, ("left", "right")), (0.5, ("left",))])
def test_the_ways_that_a_wave_leaves(current, expected):
    x = 0.1 * np.arange(-25, 26)
    potential = 3 * (p(x, 0.1) - p(x - 0.3, 0.1))
    assert plain_directions(MYELINATED, x, potential, current, 0.5, 1) == expected
    run = sd.simulate(MYELINATED, current, 0.5, electrode=PAIR)
    assert run.directions == expected
    assert run.x[0] < -1 and run.x[-1] > 1

    mirrored = E.point(0.1, 1 / 300, at=5) - E.point(0.1, 1 / 300, at=4.7)
    run = sd.simulate(MYELINATED, current, 0.5, electrode=mirrored)
    assert run.directions == (("right",) if expected == ("left",) else expected)
    assert run.x[run.u["V"][1].argmax()] == pytest.approx(5)
    low, high = sd.plot_run(run).get_xlim()
    assert 0 < low < 4.7 and high > 5


def test_an_even_field_keeps_the_half_line():
    run = sd.simulate(
        BARE, 0.3, 0.1, electrode=CATHODE - E.point(0.01, 0.01, 0.05) / 2 - E.point(0.01, 0.01, -0.05) / 2
    )
    assert (run.x[0], run.directions) == (0, ("left", "right"))
    assert sd.simulate(sd.models.zfk(), 1, 3).directions == ("right",)


@pytest.mark.parametrize(
    "model", [sd.models.zfk(0.15), sd.models.mckean(0.3), sd.models.fhn().starting_from({"v": 0.005})], ids=repr
)
def test_other_media(model):
    moved = E.point(2, 1, at=-77.7)
    found = strength(model, moved, 3)
    assert found == pytest.approx(strength(model, E.point(2, 1), 3), rel=5e-4)
    assert sd.simulate(model, 1.01 * found, 3, electrode=moved).directions == ("left", "right")


def test_the_lowest_window_is_found():
    fibre = sd.models.sweeney(5.7)
    options = {"electrode": E.point(0.01, 0.1), "waveform": sd.Waveform.biphasic()}
    outcomes = [sd.simulate(fibre, current, 0.2, **options).outcome for current in (0.31, 0.33, 0.6, 1.0, 1.2)]
    assert outcomes == ["failed", "ignited", "ignited", "failed", "ignited"]


@pytest.mark.parametrize(
    ("diameter", "distance", "duration", "waveform"),
    [(5.7, 0.01, 1, sd.Waveform.biphasic()), (7.8, 0.0265, 0.66, None), (15, 0.064, 0.34, sd.Waveform.biphasic())],
)
def test_a_narrow_window_under_a_close_tripole_is_found(diameter, distance, duration, waveform):
    fibre, apart = sd.models.sweeney(diameter), diameter / 100
    tripole = E.point(distance, 0.1) - (E.point(distance, 0.1, apart) + E.point(distance, 0.1, -apart)) / 2
    options = {"electrode": tripole, "waveform": waveform}
    found = sd.threshold(fibre, duration, **options).strength
    currents = 1.005 * found * 1.02 ** np.arange(-40, 21)
    ignited = np.array([sd.simulate(fibre, mA, duration, rtol=0.01, **options).outcome == "ignited" for mA in currents])
    assert ignited.argmax() == 40
    assert not ignited[40:].all()


def test_a_wave_that_is_late_is_not_called_blocked():
    run = sd.simulate(MYELINATED, 0.22, 0.3, electrode=PAIR, times=np.linspace(0, 0.3, 61))
    assert (run.t[-1], run.directions) == (0.3, ("left", "right"))


@pytest.mark.parametrize(
    "x",
    [X, X[::-1], X + 0.7, np.random.default_rng(0).uniform(0, 1, 2001), 0.002 * np.sinh(np.linspace(-6, 6, 121))],
    ids=["even", "descending", "moved", "uneven", "graded"],
)
@pytest.mark.parametrize(("noise", "tolerance"), [(0, 2e-4), pytest.param(1e-4, 5e-4, marks=WITH_WIDER_BOUNDS)])
def test_samples(x, noise, tolerance):
    values = p(x - np.median(x)) * (1 + noise * np.random.default_rng(1).normal(size=len(x)))
    assert strength(BARE, E.from_samples(x, values)) == pytest.approx(reference.BARE_FIBRE, rel=tolerance)


@WITH_WIDER_BOUNDS
def test_noisy_samples_still_meet_rtol():
    electrode = E.from_samples(X, p(X) * (1 + 1e-3 * np.random.default_rng(1).normal(size=len(X))))
    assert strength(BARE, electrode) == pytest.approx(strength(BARE, electrode, rtol=1e-5), rel=1e-4)


@pytest.mark.parametrize(
    ("x", "noise"),
    [(X, 1e-3), (X[::3], 0), (np.linspace(-0.04, 0.5, 500), 0)],
    ids=["noisy", "coarse", "cut off"],
)
def test_the_bounds_hold_the_error_of_the_samples(x, noise):
    electrode = E.from_samples(x, p(x) * (1 + noise * np.random.default_rng(1).normal(size=len(x))))
    with pytest.warns(sd.ResultWarning, match="samples may put the threshold"):
        found = sd.threshold(BARE, 0.1, electrode=electrode)
    assert found.lower < reference.BARE_FIBRE < found.upper < 1.3 * found.lower


@pytest.mark.parametrize(
    ("distance", "x", "noise", "expected"),
    [
        (0.05, np.arange(-3.05, 3.1, 0.1), 0, 0.07545),
        (0.05, np.arange(-3.025, 3.05, 0.05), 0, 0.07545),
        (1, np.linspace(-8, 8, 801), 0.01, 45.86),
    ],
)
def test_poor_samples_are_refused_and_better_ones_serve(distance, x, noise, expected):
    values = 3 * p(x, distance) * (1 + noise * np.random.default_rng(0).normal(size=len(x)))
    with pytest.raises(sd.InputError, match="samples are too coarse, noisy or few"):
        strength(MYELINATED, E.from_samples(x, values))
    better = distance * np.linspace(-40, 40, 2001)
    assert strength(MYELINATED, E.from_samples(better, 3 * p(better, distance))) == pytest.approx(expected, rel=2e-4)


def test_samples_that_are_exact_at_the_nodes_can_be_interpolated():
    x = 0.1 * np.arange(-50, 51)
    at_nodes = E.from_potential(make_interp_spline(x, 3 * p(x, 0.05), k=1))
    assert strength(MYELINATED, at_nodes) == pytest.approx(0.07545, rel=2e-4)


@pytest.mark.parametrize("digits", [6, 15])
def test_a_fine_export_of_a_coarse_solution_is_no_better(digits):
    def exported(element):
        corners, x = element * (np.arange(-400, 400) + 0.4), np.linspace(-2, 2, 2001)
        return E.from_samples(x, [float(f"{v:.{digits}g}") for v in np.interp(x, corners, 3 * p(corners, 0.1))])

    with pytest.raises(sd.InputError, match="Compute the field more finely"):
        strength(MYELINATED, exported(0.1))
    with pytest.warns(sd.ResultWarning, match="samples may put"):
        found = sd.threshold(MYELINATED, 0.1, electrode=exported(0.02))
    assert found.lower < strength(MYELINATED, E.point(0.1, 1 / 300)) < found.upper


def test_an_outcome_that_hangs_on_the_samples_is_undecided():
    """The true field ignites at 0.228, and the spline through these samples does not at 0.26."""
    x = 0.1 * (np.arange(-40, 41) + 0.5)
    electrode = E.from_samples(x, 3 * p(x, 0.1))
    with pytest.warns(sd.ResultWarning, match="depends on the error"):
        assert sd.simulate(MYELINATED, 0.26, 0.1, electrode=electrode).outcome == "undecided"
    assert sd.simulate(MYELINATED, 0.02, 0.1, electrode=electrode).outcome == "failed"


def test_a_repeated_row_changes_nothing():
    rows = np.append(np.arange(len(X)), [3, 500])
    assert E.from_samples(X[rows], p(X)[rows]) == E.from_samples(X, p(X))


def test_all_kinds_add_up_and_can_be_pickled():
    x = np.linspace(-3, 3, 1201)
    mixed = E.from_samples(x, 3 * p(x, 0.1)) - np.float64(0.5) * E.point(0.1, 1 / 300, 0.3)
    assert pickle.loads(pickle.dumps(mixed)) == mixed
    mixed -= E.from_potential(lambda x: 3 * p(x - 0.3, 0.1)) / 2
    assert strength(MYELINATED, mixed + 0 * CATHODE) == pytest.approx(reference.BIPOLAR_SWEENEY, rel=2e-4)
    assert repr(-2 * PAIR) == "- 2*Electrode.point(0.1, 0.00333333) + 2*Electrode.point(0.1, 0.00333333, at=0.3)"


@pytest.mark.parametrize("fibre", [sd.models.sweeney, sd.models.frankenhaeuser_huxley])
def test_a_diameter_against_a_plain_solver(fibre):
    model = fibre(16)
    run = sd.simulate(model, 0, 0.1, electrode=PAIR)
    assert run.spacing == pytest.approx(0.16, rel=2e-3)
    assert model.diffusion["V"] / fibre().diffusion["V"] == pytest.approx(1.6**2, rel=2e-3)
    x = run.spacing * np.arange(-20, 21)
    potential = 3 * (p(x, 0.1) - p(x - 0.3, 0.1))
    found = strength(model, PAIR)
    ignites = [bool(plain_directions(model, x, potential, found * factor, 0.1, 3)) for factor in (0.9998, 1.0002)]
    assert ignites == [False, True]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: E.from_samples(X, p(X)[1:]), "1001 places and 1000 potentials"),
        (lambda: E.from_samples([0, 1, 1, 2], [0, 1, 2, 0]), "x = 1 comes with different"),
        (lambda: E.from_samples(X, np.where(X > 0, np.nan, X)), r"potential\[501\] is nan"),
        (lambda: E.from_samples([0, 1], [0, 1]), "2 samples"),
        (lambda: E.from_samples(X, [p(X)]), "one list"),
        (lambda: E.from_samples(X, 1j * X), "real numbers"),
        (lambda: E.from_samples(X, 0 * X), "the same everywhere"),
        (lambda: E.from_potential(p(X)), "use Electrode.from_samples"),
        (lambda: E.from_potential(lambda x: math.sqrt(1 - x * x)), "Electrode.from_samples"),
        (lambda: CATHODE - CATHODE, "cancel"),
        (lambda: strength(BARE, CATHODE - E.from_potential(p)), "cancel"),
        (lambda: strength(BARE, 0 * CATHODE), "no curvature"),
        (lambda: strength(BARE, E.from_potential(lambda x: 3 * x)), "no curvature"),
        (lambda: strength(BARE, E.from_potential(math.sin)), "too many widths"),
        (lambda: strength(BARE, E.from_potential(lambda x: x * x)), "too many widths"),
        (lambda: strength(BARE, E.point(1e4, 0.01)), "too many widths"),
        (lambda: CATHODE + E.region(1), "not a potential"),
        (lambda: 2 * E.surface(), "not a potential"),
        (lambda: math.nan * CATHODE, "finite"),
        (lambda: CATHODE / 0, "zero"),
        (lambda: E.point(1, 1, math.inf), "finite"),
        (lambda: sd.models.sweeney(0), "diameter"),
        (lambda: sd.models.sweeney(10e-4), "in µm"),
        (lambda: sd.models.frankenhaeuser_huxley(0.01), "in µm"),
        (lambda: strength(MYELINATED, E.from_samples(X / 100, p(X))), "unit of length"),
        (lambda: strength(BARE, [CATHODE, -PAIR]), r"sum\(contacts\)"),
        (lambda: sd.newton_theory(sd.models.fhn(), 3, electrode=E.point(5, 1, 2)), "even about x = 0"),
        (lambda: sd.shift_equation(sd.models.fhn(), 3, electrode=E.point(5, 1, 2)), "even about x = 0"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(sd.InputError, match=message) as refusal:
        make()
    assert len(str(refusal.value)) < 250
