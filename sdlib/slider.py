"""A figure with a slider, live in Jupyter and pre-drawn in a static page."""

from __future__ import annotations

import base64
import html
import io
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

from sdengine import InputError, optional

from .plots import pyplot_lock

if TYPE_CHECKING:
    from ipywidgets import VBox
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_Stop = TypeVar("_Stop")
_MOST_FRAMES = 100  # which make a page of some megabytes
_DPI = 130  # sharp at a page's width
_WEBP = {"quality": 80, "method": 2}  # about 30 kB, and quick to encode
# The handler finds its images from the slider itself, so a page needs no ids and no other script.
_ON_INPUT = (
    "this.closest('.sd-slider').querySelectorAll('img').forEach((image, i) => {"
    "image.hidden = i != this.value;"
    "if (!image.hidden) this.nextElementSibling.textContent = image.dataset.value;})"
)


@dataclass(frozen=True, repr=False)
class _Static:
    markup: str

    def _repr_html_(self) -> str:
        return self.markup

    def __repr__(self) -> str:
        return "<slider>"


def slider(draw: Callable[[_Stop], Figure | Axes], values: Iterable[_Stop], label: str, *, start: int = 0) -> object:
    """A figure that follows a slider. Make it the last line of a notebook's cell.

    In Jupyter it is an ipywidget that calls `draw` again at each move. If the environment variable
    SDLIB_STATIC_SLIDERS is set, as it is in the book's build, every frame is drawn now, into HTML that
    works with no kernel and no network. An exception in any frame is then raised here.

    Args:
        draw: takes one value and returns a matplotlib figure or axes. Fix its axis limits.
        values: the slider's stops, up to 100.
        label: what the value is, as plain text.
        start: the number of the stop to begin at.
    """
    stops = list(values)
    if not (2 <= len(stops) <= _MOST_FRAMES and 0 <= start < len(stops)):
        raise InputError(f"A slider needs 2 to {_MOST_FRAMES} values, and a start among them; it has {len(stops)}.")
    texts = [f"{value:.6g}" if isinstance(value, float) else str(value) for value in stops]
    make = _static if os.environ.get("SDLIB_STATIC_SLIDERS") else _live
    return make(lambda i: _render(draw, stops[i]), texts, str(label), start)


def _render(draw: Callable[[_Stop], Figure | Axes], value: _Stop) -> bytes:
    pyplot = optional("matplotlib.pyplot")
    with pyplot_lock():
        before = set(pyplot.get_fignums())
        try:
            figure = getattr(draw(value), "figure", None)
            if figure is None:
                raise InputError("The slider's drawing function must return its matplotlib figure or axes.")
            picture = io.BytesIO()
            figure.savefig(picture, format="webp", dpi=_DPI, pil_kwargs=dict(_WEBP))
        finally:
            for number in set(pyplot.get_fignums()) - before:
                pyplot.close(number)
    return picture.getvalue()


def _static(frame: Callable[[int], bytes], texts: list[str], label: str, start: int) -> _Static:
    name = html.escape(label)
    shown = [html.escape(text) for text in texts]
    images = ""
    for i, text in enumerate(shown):
        picture = base64.b64encode(frame(i)).decode()
        hidden = "" if i == start else " hidden"
        images += (
            f'<img src="data:image/webp;base64,{picture}" data-value="{text}" '
            f'alt="The figure for {name} = {text}" style="max-width:100%"{hidden}>'
        )
    return _Static(
        f'<div class="sd-slider"><label>{name} <input type="range" min="0" max="{len(texts) - 1}" value="{start}" '
        f'autocomplete="off" oninput="{_ON_INPUT}"><output>{shown[start]}</output></label>{images}</div>'
    )


def _live(frame: Callable[[int], bytes], texts: list[str], label: str, start: int) -> VBox:
    widgets = optional("ipywidgets")
    image = widgets.Image(value=frame(start), format="webp", layout={"max_width": "700px"})
    options = list(zip(texts, range(len(texts)), strict=True))
    control = widgets.SelectionSlider(options=options, value=start)
    problem = widgets.HTML()

    def redraw(change: dict[str, int]) -> None:
        try:
            image.value = frame(change["new"])
            problem.value = ""
        except Exception as error:  # a callback's traceback would only reach the log
            image.value = b""
            message = f"{type(error).__name__}: {error}"
            problem.value = f"<pre>{html.escape(message)}</pre>"

    control.observe(redraw, "value")
    return widgets.VBox([widgets.HBox([widgets.HTML(html.escape(label)), control]), problem, image])
