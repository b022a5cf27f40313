"""Checks, tables and numbers for the chapters."""

import contextlib
import html
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from importlib import resources
from typing import TypeVar

import numpy as np
import sympy as sp
from IPython.display import HTML, Math, display
from numpy.typing import ArrayLike

import sdlib as sd
from sdengine.curve import html_table

T = TypeVar("T")

_WRITTEN_OUT = 4  # digits: 100 is plainer than 1×10²
_CLOSE = (0.8, 1.25)  # a ratio so near to 1 needs two decimals to show its error

if os.environ.get("BOOK_BUILD"):
    for _category in (UserWarning, RuntimeWarning):
        warnings.simplefilter("error", _category)


class Reader:
    """Whether the chapter's parameters have been changed. If so, what the text expects may not happen."""

    has_own_values = False


def book_values(are_unchanged: bool) -> bool:
    """Take note of whether the parameters are the book's, and tell a reader who has changed them what follows."""
    if not are_unchanged and os.environ.get("BOOK_BUILD"):
        raise AssertionError("The chapter's parameters are not those that `book_values` is given.")
    Reader.has_own_values = not are_unchanged
    if Reader.has_own_values:
        _remark(
            "These are your own values. The figures, tables and computed numbers below follow them, but the words were "
            "written for the book's values, and the exercises keep those. Outside the ranges above, a cell may stop "
            "with an error, and those after it will not run."
        )
    return are_unchanged


def _remark(text: str) -> None:
    display(HTML(f'<p class="sd-remark"><em>{html.escape(text)}</em></p>'))


class Text(str):
    """Shown in the prose without quotes."""

    def __repr__(self) -> str:
        return str(self)


def num(value: float, digits: int = 3) -> Text:
    """A number, to so many significant figures, or a dash if there is none."""
    if not np.isfinite(value):
        return Text("—")
    mantissa, _, power = f"{value:.{digits}g}".partition("e")
    if power and 0 < int(power) < _WRITTEN_OUT:
        return num(float(f"{mantissa}e{power}"), _WRITTEN_OUT)
    raised = str(int(power)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")) if power else ""
    return Text(mantissa.replace("-", "−") + (f"×10{raised}" if power else ""))


def share(fraction: float, decimals: int = 0) -> Text:
    """The size of a fraction, as a percentage, or a dash if there is none."""
    return Text(f"{100 * abs(fraction):.{decimals}f}\u00a0%" if np.isfinite(fraction) else "—")


def pct(error: float, decimals: int = 0) -> Text:
    """A relative error as a signed percentage, or a dash if there is none."""
    return Text(f"{100 * error:+z.{decimals}f}\u00a0%".replace("-", "−") if np.isfinite(error) else "—")


def ratio(value: float) -> Text:
    """A theory's threshold over the simulated one, which is how the book gives every theory's error."""
    if not np.isfinite(value):
        return Text("—")
    if _CLOSE[0] < value < _CLOSE[1]:
        return Text(f"{value:.2f}")
    rounded = float(f"{value:.2g}")
    return Text(f"{rounded:,.0f}" if rounded >= 10 else f"{rounded:#.2g}")


def ratio_range(values: ArrayLike) -> Text:
    """The least and the greatest of some such ratios."""
    return Text(" to ".join(dict.fromkeys(ratio(extreme.reduce(values, axis=None)) for extreme in (np.fmin, np.fmax))))


def resource(name: str) -> str:
    """The text of a script or a style sheet in this package."""
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def stylesheet(*names: str) -> str:
    """HTML that applies some of those style sheets."""
    return f"<style>{''.join(map(resource, names))}</style>"


def _typeset(markup: str) -> HTML:
    """Escaped HTML, with whatever stands between dollar signs as mathematics."""
    return HTML(re.sub(r"\$([^$]+)\$", r'<span class="math">\\(\1\\)</span>', markup))


def table(head: Sequence[str], rows: Iterable[Iterable[object]], caption: str = "") -> None:
    """Display a table. Floats get five figures, and text may have $TeX$ in it."""
    cells = [[num(cell, 5) if isinstance(cell, float) else cell for cell in row] for row in rows]
    display(_typeset(html_table([head, *cells], caption)))


def show(name: str, value: sp.Basic) -> None:
    """Display `name = value`, with the name in TeX."""
    display(Math(f"{name} = {sp.latex(value, ln_notation=True)}"))


def integral(integrand: sp.Expr, variable: sp.Symbol, start: sp.Expr, end: sp.Expr) -> sp.Expr:
    """A sum of exponentials, integrated term by term. That is quick, and takes their convergence for granted."""
    terms = (term.as_independent(variable) for term in sp.Add.make_args(sp.expand(integrand.rewrite(sp.exp))))
    return sum(factor * sp.integrate(sp.powsimp(rest), (variable, start, end), conds="none") for factor, rest in terms)


def differs(left: sp.Expr, right: sp.Expr) -> bool:
    """Can sympy not reduce the difference of two expressions to zero?"""
    difference = sp.sympify(left - right)
    # With each term factored, the common denominator stays small.
    terms = map(sp.factor, sp.Add.make_args(sp.expand(difference.rewrite(sp.exp))))
    return sp.expand(sp.numer(sp.together(sp.Add(*terms)))) != 0 and sp.simplify(difference) != 0


def same(left: sp.Expr, right: sp.Expr, claim: str) -> None:
    """State that two expressions are identical, and fail if they are not."""
    if differs(left, right):
        raise AssertionError(f"Not so: {claim}. The two sides differ by {sp.simplify(left - right)}.")
    display(_typeset(f'<p class="sd-proved">✓ sympy confirms: {html.escape(claim)}.</p>'))


@contextlib.contextmanager
def expecting(*fragments: str) -> Iterator[None]:
    """Take in the ResultWarnings that the text explains. Any other is passed on, and so is their absence."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", sd.ResultWarning)
        yield
    lines = [line for warning in caught for line in str(warning.message).splitlines()]
    for line in lines:
        if not any(fragment in line for fragment in fragments):
            warnings.warn(line, sd.ResultWarning, stacklevel=3)
    for fragment in fragments:
        if not Reader.has_own_values and not any(fragment in line for line in lines):
            warnings.warn(f"The expected warning {fragment!r} did not come.", stacklevel=3)


@contextlib.contextmanager
def refusal(kind: type[sd.Error]) -> Iterator[None]:
    """Print the error that the block must raise."""
    try:
        yield
    except kind as error:
        print(f"{type(error).__name__}: {error}")
    else:
        if not Reader.has_own_values:
            raise AssertionError(f"{kind.__name__} was expected.")
        _remark(f"The book's values give the error {kind.__name__} here, and yours do not.")


def order(steps: ArrayLike, errors: ArrayLike) -> float:
    """The slope of ln |error| against ln step."""
    return float(np.polyfit(np.log(steps), np.log(np.abs(errors)), 1)[0])


class Checks:
    """What closes a chapter. `report` fails the build if a row is off."""

    def __init__(self) -> None:
        self._rows: list[tuple[bool, list[str]]] = []

    def close(
        self, quantity: str, computed: ArrayLike, expected: ArrayLike, tolerance: float, source: str = "reference"
    ) -> None:
        """Compare to a relative tolerance. Of several values, the worst is shown."""
        ours, theirs = (np.ravel(a) for a in np.broadcast_arrays(computed, expected))
        errors = np.nan_to_num(abs(ours / theirs - 1), nan=np.inf)
        worst = errors.argmax()
        label = f"{quantity} (worst of {len(errors)})" if len(errors) > 1 else quantity
        cells = [label, num(ours[worst], 8), num(theirs[worst], 8), num(tolerance), source]
        self._rows.append((bool(errors[worst] <= tolerance), cells))

    def within(self, quantity: str, computed: ArrayLike, low: float, high: float, source: str = "the text") -> None:
        """Every value must lie between two bounds."""
        values = np.ravel(computed)
        shown = " to ".join(dict.fromkeys([num(values.min(), 5), num(values.max(), 5)]))
        bounds = f"under {num(high, 5)}" if low == -np.inf else f"{num(low, 5)} to {num(high, 5)}"
        if high == np.inf:
            bounds = f"over {num(low, 5)}"
        self._rows.append((bool(np.all((low < values) & (values < high))), [quantity, shown, bounds, "", source]))

    def holds(self, claim: str, is_true: bool, source: str = "the text") -> None:
        """A claim that has no number."""
        self._rows.append((bool(is_true), [claim, "yes" if is_true else "no", "yes", "", source]))

    def thresholds(self, curves: dict[T, sd.Curve], expected: dict[T, dict[float, float]], tolerance: float) -> None:
        """Compare simulated curves with the reference thresholds, whose durations they must include."""
        found = {key: dict(zip(curve.durations, curve.strengths, strict=True)) for key, curve in curves.items()}
        pairs = [(found[key][t], value) for key, row in expected.items() for t, value in row.items()]
        self.close("simulated thresholds", [p[0] for p in pairs], [p[1] for p in pairs], tolerance)

    def report(self) -> None:
        """Display one line that unfolds into the table. At the book's values, raise if any check failed."""
        failed = ["; ".join(cells) for passed, cells in self._rows if not passed]
        if failed and not Reader.has_own_values:
            raise AssertionError("Checks failed:\n" + "\n".join(failed))
        line = f"✓ {len(self._rows) - len(failed)} checks pass"
        if failed:
            line += f", and {len(failed)}, marked ✗, miss a tolerance that was set for the book's values"
        if Reader.has_own_values:
            line += ". The others hold only for the book's values, and were left out."
        head = ["quantity", "computed", "expected", "relative tolerance", "source"]
        rows = [[name if passed else f"✗ {name}", *cells] for passed, (name, *cells) in self._rows]
        display(_typeset(f'<details class="sd-checks"><summary>{line}</summary>{html_table([head, *rows])}</details>'))
