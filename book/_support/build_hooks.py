"""A Sphinx extension that makes the built book work with no kernel and no network."""

import os
from typing import Any


def _drop_thebe(app: Any, page: str, template: str, context: dict[str, Any], doctree: Any) -> None:
    """Thebe is not used, and its scripts throw on every page."""
    context["script_files"] = [s for s in context["script_files"] if "thebe" not in repr(vars(s)).lower()]


def _untyped(app: Any, what: str, name: str, member: Any, options: Any, lines: list[str]) -> None:
    """Napoleon takes whatever precedes an attribute's first colon for its type, so give it an empty one."""
    if what in ("attribute", "property") and lines:
        lines[0] = ": " + lines[0]


def setup(app: Any) -> dict[str, bool]:
    # The chapters' kernels inherit these.
    os.environ.update(SDLIB_STATIC_SLIDERS="1", TQDM_DISABLE="1", BOOK_BUILD="1")
    app.connect("autodoc-process-docstring", _untyped, priority=100)
    app.connect("html-page-context", _drop_thebe, priority=900)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
