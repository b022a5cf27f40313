"""A Sphinx extension that offers each chapter as a notebook, in the header's menu."""

import functools
from pathlib import Path
from typing import Any

import nbformat
from contents import Contents
from conversion import notebook
from sphinx.application import Sphinx

_contents = functools.cache(Contents)


def _offer(app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: object) -> None:
    if doctree is None or "kernelspec" not in app.env.metadata[page]:
        return
    text = nbformat.writes(notebook(_contents(Path(app.srcdir)), Path(page).name))
    path = Path(app.outdir, f"{page}.ipynb")
    path.parent.mkdir(parents=True, exist_ok=True)  # Sphinx makes it only when it writes the page
    path.write_text(text, encoding="utf-8")
    # A page that is opened from disk can neither fetch that file nor have it saved, so `page.js` saves this copy.
    copy = text.replace("<", "\\u003c")
    context["body"] += f'<script type="application/json" id="sd-notebook">{copy}</script>'
    [menu] = [button for button in context["header_buttons"] if button.get("label") == "download-buttons"]
    looks = {"text": ".ipynb", "icon": "fas fa-code", "tooltip": "Download this chapter as a notebook"}
    menu["buttons"].insert(0, {"type": "link", "url": path.name, "label": "notebook", **looks})


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("html-page-context", _offer, priority=900)  # after the theme has made its menu
    return {"parallel_read_safe": True, "parallel_write_safe": True}
