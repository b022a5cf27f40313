"""The IPython extension with which a chapter's notebook reads like its page."""

import html
import re
from collections.abc import Callable

from IPython.core.interactiveshell import InteractiveShell
from IPython.display import HTML, Markdown, display

from .page import Reader, stylesheet

NUMBER = re.compile(r"\{eval\}`([^`]+)`")


def filled(text: str, value_of: Callable[[str], str]) -> str:
    """Markdown with its numbers in place, and the mark by which `notebook.css` hides the cell that made it."""
    text = NUMBER.sub(lambda match: html.escape(value_of(match[1]), quote=False), text)
    return f'{text}\n\n<div class="sd-prose"></div>'


def load_ipython_extension(shell: InteractiveShell) -> None:
    def value_of(expression: str) -> str:
        try:
            return repr(shell.ev(expression))
        except (ArithmeticError, LookupError, ValueError):
            if not Reader.has_own_values:
                raise
            return "[only for the book's values]"

    def prose(line: str, cell: str) -> None:
        """Show the cell as Markdown, with each {eval} computed."""
        display(Markdown(filled(cell, value_of)))

    def fold(line: str) -> None:
        """Hide this cell's output for as long as its code is folded."""
        display(HTML('<div class="sd-folded"></div>'))

    shell.register_magic_function(prose, "cell")
    shell.register_magic_function(fold, "line")
    display(HTML(stylesheet("notebook.css")))
