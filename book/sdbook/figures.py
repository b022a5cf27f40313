"""The book's style, and the figures that several chapters draw."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

import sdlib as sd

BLUE, ORANGE, GREEN, RED, PINK, SKY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
WIDTH = 5.6  # inches. With 13-point type, labels are the text's size on a laptop, and most of it on a phone.
_MARGIN = 1.08  # keeps the line at a ratio of 1 clear of the frame
#: For an axis of ratios: the widest range, as a factor, that each set of marks serves.
_RATIO_MARKS: dict[float, list[float]] = {
    1.3: [0.8, 0.85, 0.9, 0.95, 1, 1.05, 1.1, 1.15, 1.2],
    1.8: [0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.2, 1.4, 1.6],
    2.6: [0.4, 0.5, 0.6, 0.8, 1, 1.25, 1.5, 2, 2.5],
    7: [0.15, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5],
    70: [0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50],
}
_DEEPEST = 0.85  # of a colour map, whose very ends are too dark to have a hue
#: How a run that fails and one that ignites are drawn throughout.
FATES = {"failed": {"color": BLUE, "linestyle": "-"}, "ignited": {"color": RED, "linestyle": "--"}}

plt.rcParams.update(
    {
        "axes.prop_cycle": plt.cycler(color=[BLUE, ORANGE, GREEN, RED, PINK, SKY, "black"]),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 13,
        "figure.constrained_layout.use": True,
        "figure.dpi": 160,
        "figure.facecolor": "white",
        "figure.figsize": (WIDTH, 3.1),
        "font.family": "STIXGeneral",  # which comes with matplotlib, and is also the type of the book's text
        "font.size": 13,
        "legend.fontsize": 12,
        "legend.frameon": False,
        "mathtext.fontset": "stix",
    }
)


def panels(columns: int = 2, rows: int = 1, **options: Any) -> Any:
    """The axes of a new figure of the book's width."""
    return plt.subplots(rows, columns, figsize=(WIDTH, 1 + 2.1 * rows), **options)[1]


def arrow(ax: Axes, start: tuple[float, float], end: tuple[float, float], colour: str = "black") -> None:
    """An arrow between two points."""
    style = {"arrowstyle": "-|>", "color": colour, "lw": 1.5, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", end, start, arrowprops=style)


def note(ax: Axes, text: str, point: tuple[float, float], place: tuple[float, float], colour: str = "black") -> None:
    """A label at `place`, with a thin line to the point that it names."""
    ax.annotate(text, point, place, color=colour, ha="center", arrowprops={"arrowstyle": "-", "color": "grey"})


def zero_line(ax: Axes) -> None:
    """A thin line at height 0."""
    ax.axhline(0, color="black", linewidth=0.8)


def space_time(run: sd.Run, ax: Axes, vmin: float, vmax: float) -> Axes:
    """A run's voltage in colour: red above its start and blue below, so that rest is the page's own colour."""
    rest = next(iter(run.u.values()))[0, 0]
    heights = (np.linspace(vmin, vmax, 256) - rest) / (vmax - rest)
    colours = ListedColormap(plt.get_cmap("RdBu_r")((1 + _DEEPEST * heights) / 2))
    return sd.plot_run(run, ax=ax, vmin=vmin, vmax=vmax, cmap=colours)


def shades(count: int) -> np.ndarray:
    """Colours for a family that one parameter orders. All can be seen in both themes."""
    return plt.get_cmap("viridis")(np.linspace(0.05, 0.72, count))


def legend_below(*axes: Axes, columns: int = 3) -> None:
    """One legend for the figure, under it, with each label once."""
    named = {label: line for ax in axes for line, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    axes[0].figure.legend(named.values(), named.keys(), loc="outside lower center", ncols=columns)


def ratio_axis(ax: Axes, label: str = "theory / simulation") -> None:
    """Make the vertical axis one of ratios, with a line at 1. Call it once the curves and any limits are set."""
    ax.set_yscale("log")
    low, high = ax.get_ylim()
    low, high = min(low, 1 / _MARGIN), max(high, _MARGIN)
    decades = [10.0**power for power in range(-4, 5)]
    marks = next((marks for widest, marks in _RATIO_MARKS.items() if high / low < widest), decades)
    ax.set_yticks(marks, [f"{mark:g}" for mark in marks])
    ax.set_yticks([], minor=True)
    ax.set(ylim=(low, high), ylabel=label)
    ax.axhline(1, color="grey", linewidth=0.8)


def plot_ratios(ax: Axes, simulated: sd.Curve, *theories: sd.Curve, **style: Any) -> None:
    """Each theory over the simulation, in its own style. Follow it with `ratio_axis`."""
    for theory in theories:
        units = {name: unit for name, unit in simulated.units.items() if name == "duration"}
        over = sd.Curve(theory.durations, 1 + theory.relative_error(simulated), source=theory.source, units=units)
        sd.plot_curves(over, ax=ax, legend=False, **style)


def compare(cases: Mapping[str, Sequence[sd.Curve]]) -> Figure:
    """For each case, a simulated curve and its theories, with their ratios below, or beside them for a single case."""
    single = len(cases) == 1
    axes = panels().reshape(2, 1) if single else panels(len(cases), 2, sharex=True, sharey="row")
    for (upper, lower), (title, (simulated, *theories)) in zip(axes.T, cases.items(), strict=True):
        sd.plot_curves(simulated, *theories, ax=upper, legend=False).set_title(title)
        plot_ratios(lower, simulated, *theories)
    for upper, lower in axes.T:
        ratio_axis(lower)
        if not single:
            upper.label_outer()
            lower.label_outer()
    legend_below(*axes[0], columns=2)
    return axes[0, 0].figure


def snapshots(ax: Axes, run: sd.Run | sd.ComovingRun, times: Iterable[float], name: str) -> None:
    """Profiles of one variable at the frames nearest to some times."""
    frames = [abs(run.t - time).argmin() for time in times]
    for frame, colour in zip(frames, shades(len(frames)), strict=True):
        ax.plot(run.x, run.u[name][frame], color=colour, label=f"$t$ = {run.t[frame]:.3g}")


def shift_roots(cases: Mapping[str, sd.CriticalSolution], window: tuple[float, float]) -> None:
    """The shift equation at the durations 3 and 10. Circles mark its roots, and the chosen root is filled."""
    axes = panels(len(cases), sharey=True, squeeze=False)[0]
    for ax, (title, critical) in zip(axes, cases.items(), strict=True):
        for duration, colour, dashes in ((3, BLUE, "-"), (10, RED, "--")):
            equation = sd.shift_equation(critical, duration, window=window)
            ax.plot(equation.shifts, equation.residuals, dashes, color=colour, label=f"$t_s$ = {duration}")
            ax.plot(equation.roots, 0 * equation.roots, "o", color=colour, fillstyle="none")
            ax.plot(equation.shift, 0, "o", color=colour)
        zero_line(ax)
        ax.set(title=title, xlabel="shift $s$")
    axes[0].set_ylabel(r"$\mu(s)$, scaled")
    legend_below(*axes)


def slide_shift(critical: sd.CriticalSolution, duration: float, shifts: np.ndarray, start: int) -> object:
    """A slider for the shift: the critical solution over a threshold run's state, and the strength predicted."""
    name = critical.model.variables[0]
    equation = sd.shift_equation(critical, duration, window=(min(shifts), max(shifts)))
    true = sd.threshold(critical.model, duration).strength
    run = sd.simulate(critical.model, true, duration, times=[duration])
    reach = 2.5 * max(np.abs(shifts))

    def draw(shift: float) -> Axes:
        left, right = panels()
        left.plot(
            np.append(-run.x[::-1], run.x), np.append(run.u[name][0, ::-1], run.u[name][0]), "k", label="simulation"
        )
        places = critical.x + critical.speed * duration + shift
        left.plot(places, critical.u[name], "--", color=ORANGE, label="critical solution")
        left.set(xlim=(-reach, reach), xlabel="$x$", ylabel=f"${name}$ at $t = t_s$")
        positive = np.where(equation.strengths > 0, equation.strengths, np.nan)
        right.plot(equation.shifts, positive, "--", color=BLUE, label="linear theory")
        right.plot(shift, np.interp(shift, equation.shifts, equation.strengths), "o", color=BLUE)
        right.axhline(true, color="grey", label="simulated threshold")
        right.axvline(equation.shift, color=RED, linestyle=":", label="the paper's shift")
        right.plot(equation.minimising_shift, equation.minimum, "s", color=SKY, label="the minimising shift")
        right.set(ylim=(0, 3 * true), xlabel="shift $s$", ylabel="strength")
        legend_below(left, right, columns=2)
        return left

    return sd.slider(draw, shifts, "shift", start=start)


def restitution_curves(cases: Mapping[str, sd.Restitution]) -> None:
    """Speed against spatial period for each case, with the slow branch dashed."""
    ax = panels(1)
    for (label, curve), colour in zip(cases.items(), itertools.cycle((BLUE, RED, GREEN, ORANGE))):
        fold = curve.fast.argmax()
        ax.semilogx(curve.periods[fold:], curve.speeds[fold:], color=colour, label=label)
        ax.semilogx(curve.periods[: fold + 1], curve.speeds[: fold + 1], "--", color=colour)
    ax.set(xlabel="spatial period $P$", ylabel="speed $c$", ylim=(0, None))
    ax.legend(loc="lower right")


def ingredients(
    cases: Mapping[str, sd.Eigenmodes],
    scales: Mapping[str, float],
    window: tuple[float, float],
    styles: Mapping[str, Mapping[str, str]] | None = None,
    shown: Mapping[str, Sequence[str]] | None = None,
) -> None:
    """The critical pulse times `scales`, and its first two left eigenfunctions over `scales`.

    Each case has a column, with every variable unless `shown` names some for it. `styles` is by variable.
    """
    axes = panels(len(cases), 3, sharex=True, sharey="row", squeeze=False)
    for column, (title, modes) in zip(axes.T, cases.items(), strict=True):
        for name in shown[title] if shown else scales:
            scale = scales[name]
            label = f"${name}$".replace("x1", "x_1").replace("$Ca$", "Ca")
            style = styles[name] if styles else {}
            column[0].plot(modes.x, scale * modes.critical.u[name], label=label, **style)
            for j in (0, 1):
                column[j + 1].plot(modes.x, modes.left[name][j] / scale, **style)
        column[0].set(title=title, xlim=window)
        column[2].set_xlabel(r"$\xi$")
    for ax, label in zip(axes[:, 0], (r"$S\hat{u}$", "$S^{-1}W_1$", "$S^{-1}W_2$"), strict=True):
        ax.set_ylabel(label)
    legend_below(*axes[0], columns=4)


def shift_summary(critical: sd.CriticalSolution) -> list[float]:
    """As in `reference`: the shift and the strength at the durations 3 and 10, then the least strength at 3."""
    short, long = (sd.shift_equation(critical, duration) for duration in (3, 10))
    return [short.shift, short.strength, long.shift, long.strength, short.minimum]
