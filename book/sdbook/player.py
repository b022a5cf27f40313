"""A figure whose lines move. It is plain HTML, so it plays in a static page and in Jupyter alike."""

import base64
import html
import io
import json
from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
from IPython.display import HTML
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .page import stylesheet

_POINTS = 240  # on each line: under three pixels apart
_FRAME = 60  # milliseconds
_DASHES = {"-": "none", "--": "12 7", ":": "3 5"}
# The handlers find their parts from the control itself, so a page needs no ids and no other script.
_SHOW = """
const player = this.closest('.sd-player'), film = player.film ??= JSON.parse(player.dataset.film);
player.querySelector('output').textContent = film.times[this.value];
player.querySelectorAll('polyline').forEach((line, k) => {
  const [xs, frames] = film.lines[k];
  line.setAttribute('points', frames[this.value].map((y, i) => xs[i] + ',' + y).join(' '));
});"""
_PLAY = f"""
const scrubber = this.nextElementSibling;
const pause = () => {{ clearInterval(this.timer); this.timer = null; this.textContent = 'Play'; }};
if (this.timer) return pause();
if (scrubber.value == scrubber.max) scrubber.value = 0;
this.textContent = 'Pause';
scrubber.onpointerdown = pause;
this.timer = setInterval(() => {{
  scrubber.stepUp();
  scrubber.oninput();
  if (scrubber.value == scrubber.max) pause();
}}, {_FRAME});"""


def player(times: np.ndarray, lines: Mapping[Line2D, np.ndarray], description: str) -> HTML:
    """Play lines that have been drawn once, each through its values as [frame, point]. Fix the axes' limits first."""
    figure = next(iter(lines)).figure
    assert isinstance(figure, Figure)
    for line in lines:
        line.set_visible(False)
    figure.savefig(picture := io.BytesIO(), format="webp", dpi=figure.dpi, pil_kwargs={"quality": 90})
    width, height = np.round(figure.bbox.size).astype(int)
    film, shapes = [], []
    for line, values in lines.items():
        xs, frames, box = _pixels(line, values, height)
        film.append([xs, frames])
        points = " ".join(f"{x},{y:g}" for x, y in zip(xs, frames[0], strict=True))
        shapes.append(
            '<svg x="{0}" y="{1}" width="{2}" height="{3}" viewBox="{0} {1} {2} {3}">'.format(*box)
            + f'<polyline points="{points}" fill="none" stroke="{to_hex(line.get_color())}" stroke-linejoin="round" '
            f'stroke-width="{2 * line.get_linewidth()}" stroke-dasharray="{_DASHES[str(line.get_linestyle())]}"/></svg>'
        )
    plt.close(figure)
    labels = [f"t = {time:.0f}" for time in times]
    data = json.dumps({"times": labels, "lines": film}, separators=(",", ":"))
    background = base64.b64encode(picture.getvalue()).decode()
    return HTML(
        f'<div class="sd-player" data-film="{html.escape(data)}" style="max-width:38rem">{stylesheet("controls.css")}'
        f'<svg viewBox="0 0 {width} {height}" role="img" aria-label="{html.escape(description)}">'
        f'<image width="{width}" height="{height}" href="data:image/webp;base64,{background}"/>{"".join(shapes)}</svg>'
        '<div class="sd-controls">'
        f'<button type="button" onclick="{html.escape(_PLAY)}">Play</button>'
        f'<input type="range" aria-label="time" min="0" max="{len(times) - 1}" value="0" autocomplete="off" '
        f'oninput="{html.escape(_SHOW)}">'
        f"<output>{labels[0]}</output></div></div>"
    )


def _pixels(line: Line2D, values: np.ndarray, height: int) -> tuple[list[int], list[list[float]], list[int]]:
    """The line's x and each frame's y, from the figure's top left corner, and the box that clips them."""
    ax, places = line.axes, np.asarray(line.get_xdata())
    assert ax is not None
    left, bottom, wide, high = np.round(ax.bbox.bounds).astype(int).tolist()
    x = np.linspace(*ax.get_xlim(), _POINTS)
    frames = [ax.transData.transform(np.transpose([x, np.interp(x, places, row)])) for row in values]
    ys = (height - np.array(frames)[..., 1]).round(1)
    return frames[0][:, 0].round().astype(int).tolist(), ys.tolist(), [left, height - bottom - high, wide, high]
