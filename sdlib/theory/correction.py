"""Newton's method for the threshold, with the whole trajectory that leads to the critical solution as the unknown."""

import contextlib
import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..critical.results import Eigenmodes, mesh_of, state_at
from ..critical.steps import crossings
from ..curve import Curve, assemble
from ..description.model import survey_of
from ..errors import InputError, NotConverged, NoTheory, as_durations, whole
from ..medium.mesh import subdivide
from ..solver.linear import LinearCable, timetable
from ..solver.resolution import halvings
from ..solver.site import Site
from ..stimulus.electrode import Electrode, units_with
from ..stimulus.stimulus import Stimulus
from ..stimulus.waveform import Waveform, as_waveform
from ..values import stack
from .linear import Subject, modes_under, shift_equation, width_of

_HORIZON = 6  # in 1/λ1, after the stimulus: what is still unlike û by then counts for e^-6 of itself
_LONGEST = 30  # in 1/λ1. Beyond that, free and forced are so large that their sum is lost to rounding.
_TIME_STEP, _DEGREE, _LINEAR_PARTS = 0.05, 6, 48  # in 1/λ1; of elements; and of each, with a step
_HEADROOM = 100  # times a passive cable's threshold, which a brief pulse can need: the mesh is graded for it
_GRID_ERROR = 3e-3  # more than the time step and the mesh were seen to leave between them
_STEP_ERROR = 1e-2  # with a step in the kinetics the last per cent comes slowly, as its place moves from node to node
_BESIDE = 1e-4  # of an element: two nodes so near to a step give û's slope there, which weighs the delta function
_TRUSTED = 0.5  # of û's height: a step is damped to this, since the kinetics are far from linear over more
_RATIOS = (1 / 3, 1.3)  # of a strength to the one before, within which the next step is far better
_SLIDE = 1 / 4  # of W1's width: the furthest that û is moved in one step, which its slope can stand for
_MOST_STEPS, _MOST_DAMPED = 20, 25  # six steps reach the grid's error, and few that converge damp over a dozen


class _Step(NamedTuple):
    strength: float
    doubt: float  # the relative change in it, if all that is still unlike û at the end were the unstable mode
    is_whole: bool  # it needed no damping, and a stronger current would have left more of the unstable mode


def newton_theory(
    model: Subject,
    durations: Iterable[float],
    steps: int = 2,
    waveform: Waveform | None = None,
    *,
    electrode: Electrode | None = None,
) -> Curve:
    """Thresholds by Newton's method: a numerical method, whose first step is the linear theory.

    It is quasilinearisation (Bellman and Kalaba 1965), and is not in the paper. It is usually slower than
    `strength_duration`, and less accurate.

    Each step is one run of the cable with its kinetics linearised about the trajectory of the step before. It
    chooses the strength that leaves no unstable mode, a while after the stimulus. Step 0 linearises about the
    critical solution, and for a nucleus it is `linear_theory`. For a pulse it is a variant of that.

    A step that goes too far to be trusted is damped, and the count of `steps` then begins again. One more is taken
    for `Curve.error_estimates`, which is not a bound, and is `inf` at step 0. In the book's six test cases, with
    rectangles of λ1 t_s from 0.3 to 6, two steps are within 3 % and four within 0.4 %. Elsewhere two can be over 20 %
    off, and for McKean's a = 0.05 an error of 5 % remains however many are taken.

    A point that does not converge is `nan`, with a ResultWarning. That can happen for long stimuli, for McKean's a
    near 1/2, and for ignition on the rebound, and always does if the current flows for longer than 30/λ1.
    The I_Na front is refused.

    Args:
        model, durations, waveform, electrode: as for `linear_theory`.
        steps: how many, after step 0.

    >>> import sdlib as sd
    >>> [sd.newton_theory(sd.models.zfk(0.05), [10], steps).strengths.round(4).item() for steps in (0, 1, 2)]
    [0.0543, 0.0407, 0.0402]
    """
    if isinstance(steps, bool):  # `whole` lets one pass, as the released counts must
        raise InputError(f"steps must be a whole number, not {steps!r}.")
    times, pulse, steps = as_durations(durations), as_waveform(waveform), whole("steps", steps, _MOST_STEPS, least=0)
    modes, shape = modes_under(model, electrode)
    critical = modes.critical
    has_step = survey_of(critical.model).medium.has_step
    if critical.speed and has_step:
        raise NoTheory(
            f"Newton's method does not converge for {critical.model!r}, whose wave carries a step along with it. "
            "Use linear_theory or direct simulation."
        )

    def point(duration: float) -> tuple[float, str, float]:
        stimulus = Stimulus(pulse, duration, shape=shape)
        try:
            cable = _cable(modes, stimulus)
        except NotConverged as error:
            return math.nan, str(error), math.nan
        for places in _paths(modes, cable.times, stimulus.flows_until(), (duration, pulse, electrode)):
            with contextlib.suppress(NotConverged):
                sequence = _steps(modes, cable, places)
                if steps > 0:
                    return _converge(sequence, steps, _STEP_ERROR if has_step else _GRID_ERROR)
                if (strength := next(sequence).strength) > 0:
                    return strength, "", math.inf
                return math.inf, "The waveform pushes the unstable mode away from ignition.", math.inf
        return math.nan, "Newton's method does not settle on a positive strength. Use direct simulation.", math.nan

    return assemble(f"Newton theory, step {steps}", units_with(shape, critical.model.units), times, map(point, times))


def _paths(
    modes: Eigenmodes, times: np.ndarray, end: float, given: tuple[float, Waveform, Electrode | None]
) -> Iterator[np.ndarray]:
    """Where û is at each time in step 0, in the order to be tried. The current stops at `end`."""
    speed, (duration, waveform, electrode) = modes.critical.speed, given
    if modes.critical.kind != "front":  # near the threshold a pulse lingers on the electrode, and sets off late
        lingering = np.maximum(speed * (times - end) - width_of(modes), 0)
        yield lingering
        yield np.where(times < end, -np.inf, lingering)  # nowhere at first, for a current that begins by opposing
    if speed:  # as in the paper
        shift = shift_equation(modes, duration, waveform=waveform, electrode=electrode).minimising_shift
        if not math.isnan(shift):
            yield speed * times + shift


def _converge(sequence: Iterator[_Step], steps: int, grid_error: float) -> tuple[float, str, float]:
    """The strength after so many trusted steps in a row, no remark, and its error, judged by one more."""
    strengths = [(first := next(sequence).strength)]
    for strength, doubt, is_whole in itertools.islice(sequence, _MOST_DAMPED + steps):
        is_trusted = is_whole and strength > 0 and _RATIOS[0] < strength / strengths[-1] < _RATIOS[1]
        strengths = [*strengths, strength] if is_trusted else [strength]
        if len(strengths) > steps + 1:
            before, result, after = strengths[-3:]
            last, following = abs(before / result - 1), abs(result / after - 1)
            if following < max(last / 2, grid_error):
                # The steps to come add up to less than the next. That may be small by chance, so it counts as at
                # least the square of the last. Where the kinetics soak up a brief current, the strength outgrows
                # step 0, and it is the more sensitive to the grid.
                return result, "", max(2 * following, last**2) + 2 * doubt + grid_error * max(1, result / abs(first))
    raise NotConverged("Newton's method did not settle.")


def _steps(modes: Eigenmodes, cable: LinearCable, places: np.ndarray) -> Iterator[_Step]:
    """Step 0, and then each of the others."""
    critical, growth, width = modes.critical, modes.eigenvalues[0].real, width_of(modes)
    x, times, mesh, profile = cable.mesh.x, cable.times, mesh_of(critical), stack(critical.u)
    distinct, which = np.unique(places, return_inverse=True)
    reference, place = state_at(critical, x - distinct[:, None]).swapaxes(0, 1)[which], places[-1]
    # Early on, a brief current drives the electrode far beyond û, and rightly.
    height = profile[0].max() - cable.medium.rest[0]
    trusted = _TRUSTED * height * (1 + 1 / (growth * np.maximum(times, np.diff(times).min())))
    while True:
        free, forced = cable.run(reference)
        target = state_at(critical, x - place)
        left = mesh_of(modes).interpolate(stack(modes.left)[:, :2].real, x - place) * cable.mesh.weights
        response = np.sum(left[:, 0] * forced[-1])
        strength = np.sum(left[:, 0] * (target - free[-1])) / response
        change = free + strength * forced - reference
        size = (abs(change[:, 0]).max(axis=1) / trusted).max()
        if not np.isfinite(size):
            raise NotConverged("A linear run left the range in which the kinetics are defined.")
        doubt = np.sum(abs(left[:, 0] * (reference[-1] + change[-1] - target))) / abs(strength * response)
        yield _Step(float(strength), float(doubt), size <= 1 and response > 0)
        reference += change / max(size, 1)
        cable.clamp(reference)
        if critical.speed:  # so as to leave no second mode either
            slope = mesh.interpolate_broken(mesh.slopes(profile[:, mesh.index]), x - place)
            lag = np.sum(left[:, 1] * (reference[-1] - target)) / np.sum(left[:, 1] * slope)
            place = max(place - np.clip(lag, -_SLIDE * width, _SLIDE * width), 0)


def _cable(modes: Eigenmodes, stimulus: Stimulus) -> LinearCable:
    """Fine for as far as û can travel."""
    critical, growth = modes.critical, modes.eigenvalues[0].real
    scales = survey_of(critical.model).scales
    if growth * stimulus.flows_until() > _LONGEST:
        raise NotConverged(f"The stimulus lasts over {_LONGEST}/λ1, which is too long for a linear run. Simulate it.")
    site, end = Site(scales, stimulus.shape, stimulus.time_scale), stimulus.flows_until() + _HORIZON / growth
    span = scales.span + math.ceil((critical.speed * end + width_of(modes)) / scales.element)
    layers = halvings(scales, stimulus, _HEADROOM * scales.kick / site.voltage / stimulus.peak)
    edges = site.edges(span, layers, scales.reach(stimulus.duration))
    mesh = site.mesh(edges, _DEGREE)
    if scales.medium.has_step:
        beside = [c.x + side * _BESIDE * scales.element for c in crossings(critical) if c.x > 0 for side in (-1, 1)]
        mesh = site.mesh(np.union1d(subdivide(edges, _LINEAR_PARTS), beside), 1)
    return LinearCable(scales.medium, mesh, site.source(mesh), stimulus, timetable(stimulus, _TIME_STEP / growth, end))
