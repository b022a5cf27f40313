"""A chapter as an .ipynb that reads like its page, in Jupyter with no extensions."""

import re
import textwrap
from collections.abc import Collection, Iterator

from contents import Contents, Place, figure_of
from nbformat import NotebookNode, v4
from sdbook.notebook import NUMBER, filled

_ROLE = re.compile(r"\{(eq|numref|cite:[tp]|py:\w+)\}`([^`]+)`")
_LINK = re.compile(r"\]\(((?:sec|fig)-[\w-]+|[\w-]+\.md)\)")
_DISPLAYED = re.compile(r"^\$\$\n([^$]*)\$\$(?: \(([\w-]+)\))?$", re.MULTILINE)
_TARGET = re.compile(r"^\(([\w-]+)\)=\n", re.MULTILINE)
_ADMONITION = re.compile(r"^:::\{(\w+)\} ?(.*)\n(:class:.*\n)?((?s:.*?))\n:::$", re.MULTILINE)
_BLOCK = re.compile(r"^(?:\([\w-]+\)=\n)?:::\{(?s:.*?)\n:::$|(?:.+\n?)+", re.MULTILINE)  # an admonition, or a paragraph
_FOLDING_TAGS = {"hide-input", "hide-cell", "remove-input"}
_HOW_TO_RUN = (
    "*Each time that you open this, choose **Run All Cells** in the Run menu, for the figures, numbers and sliders. "
    "A grey line is folded code, which a click opens.*"
)
_ELSEWHERE = "This chapter refers to these places, which you will find in the book's own pages."
_HOW_TO_INSTALL = (
    "*This is a chapter of the book* Igniting a wave. *It needs the book's package, which* "
    '`pip install ".[notebooks]"` *installs from a copy of its repository. Its front page has the command for Colab.*'
)


class _Chapter:
    """One page on its way to a notebook, beside the notebooks of some `neighbours`."""

    def __init__(self, book: Contents, page: str, neighbours: Collection[str]) -> None:
        self.book = book
        self.page = page
        self.neighbours = neighbours
        self.cited: set[str] = set()
        self.elsewhere: dict[str, Place] = {}

    def address(self, place: Place) -> str:
        """A place that is in no notebook at hand is named in the last cell. `page.js` relies on that link's form."""
        if place.page == self.page:
            return f"#{place.anchor or 'top'}"
        if place.page in self.neighbours:  # as JupyterLab opens a notebook, it finds a cell but not an anchor
            return f"{place.page}.ipynb#cell-id={place.anchor or 'top'}"
        anchor = f"elsewhere:{place.page}:{place.anchor}"
        self.elsewhere[anchor] = place
        return f"#{anchor}"

    def role(self, match: re.Match[str]) -> str:
        kind, text = match.groups()
        if kind.startswith("cite"):
            keys = re.split(r",\s*", text)
            self.cited.update(keys)
            form = "[{} ({})](#cite-{})" if kind == "cite:t" else "[{}, {}](#cite-{})"
            works = "; ".join(form.format(self.book.authors(key), self.book.year(key), key) for key in keys)
            return works if kind == "cite:t" else f"({works})"
        words, _, target = text.removesuffix(">").rpartition(" <")
        place = self.book.places[target.lstrip("~")]
        if kind.startswith("py"):
            return f"[{words or '`' + target.rpartition('.')[2] + '`'}]({self.address(place)})"
        return f"[{place.name}]({self.address(place)})"

    def markdown(self, myst: str) -> str:
        text = _ROLE.sub(self.role, myst)
        text = _LINK.sub(lambda link: f"]({self.address(self.book.places[link[1]])})", text)
        text = _TARGET.sub(lambda target: _anchor(target[1]) + "\n\n", text)
        text = _DISPLAYED.sub(self.equation, text)
        text = re.sub(r"^# .*", lambda _: f"# {self.book.titles[self.page]}", text, count=1)
        return _ADMONITION.sub(_admonition, text)

    def equation(self, match: re.Match[str]) -> str:
        formula, label = match.groups()
        place = self.book.places.get(label)
        return f"{_anchor(place.anchor)}\n\n{_displayed(formula, place.name)}" if place else _displayed(formula)

    def prose(self, myst: str) -> Iterator[NotebookNode]:
        """A cell for each paragraph. One with computed numbers is a cell of code, and shows dots until it is run."""
        for block in _BLOCK.findall(myst):
            text = self.markdown(block.strip())
            if NUMBER.search(block):
                blank = v4.new_output("display_data", {"text/markdown": filled(text, lambda _: "…")})
                yield _folded(f"%%prose\n{text}", outputs=[blank])
            else:
                yield v4.new_markdown_cell(text)

    def code(self, cell: NotebookNode) -> Iterator[NotebookNode]:
        tags = cell.metadata.get("tags", [])
        figure = figure_of(cell)
        if figure:  # a link to it must land above it, and not on its caption
            yield v4.new_markdown_cell(_anchor(figure["name"]))
        if _FOLDING_TAGS.isdisjoint(tags):
            yield v4.new_code_cell(cell.source, metadata={"tags": tags})
        else:
            is_proof = re.search(r"\bsame\(", cell.source) and not figure
            usual = "Show sympy's confirmation" if is_proof else "Show the code"
            prompt = cell.metadata.get("mystnb", {}).get("code_prompt_show", usual)
            yield _folded(f"# {prompt}\n" + ("%fold\n" if "hide-cell" in tags else "") + cell.source)
        if figure:
            yield from self.prose(f"**{self.book.places[figure['name']].name}** {figure['caption']}")

    def ending(self) -> Iterator[NotebookNode]:
        if self.cited:
            keys = sorted(self.cited, key=lambda key: (self.book.authors(key).lower(), self.book.year(key)))
            entries = [f"- {_anchor(f'cite-{key}')}{self.book.entry(key)}" for key in keys]
            yield v4.new_markdown_cell("\n".join(["## References\n", *entries]))
        if self.neighbours:
            yield v4.new_markdown_cell(self.onward())
        if self.elsewhere:
            lines = [_anchor(anchor) + self.described(place) for anchor, place in self.elsewhere.items()]
            yield v4.new_markdown_cell("\n\n".join(["## Elsewhere in the book", _ELSEWHERE, *lines]))

    def onward(self) -> str:
        """The first page lists the others, and each of those leads to the next."""
        first, *others = self.neighbours
        links = [f"[{self.book.titles[page]}]({page}.ipynb)" for page in others]
        if self.page == first:
            return f"{_anchor('contents')}\n\n## Contents\n\n" + "\n".join(f"- {link}" for link in links)
        contents = f"[Contents]({first}.ipynb#cell-id=contents)"
        following = links[others.index(self.page) + 1 :]
        return f"{contents} · Next: {following[0]}" if following else contents

    def described(self, place: Place) -> str:
        page = f"*{self.book.titles[place.page]}*"
        if place.formula:
            return f"{page}:\n\n{_displayed(place.formula, place.name)}"
        return f"{page}: {place.name}" if place.name else page


def _anchor(name: str) -> str:
    return f'<span id="{name}"></span>'


def _displayed(formula: str, number: str = "") -> str:
    """On one line, so that it can be quoted. The star keeps jupyterlab-myst from adding a number of its own."""
    tag = rf" \tag{{{number.strip('()')}}}" if number else ""
    return rf"$$\begin{{equation*}} {' '.join(formula.split())}{tag} \end{{equation*}}$$"


def _admonition(match: re.Match[str]) -> str:
    kind, title, classes, body = match.groups("")
    title = title or kind.title()
    if "dropdown" in classes:
        return f"<details><summary><strong>{title}</strong></summary>\n\n{body}\n\n</details>"
    return textwrap.indent(f"**{title}**\n\n{body}", "> ", lambda _: True)


def _folded(source: str, **fields: object) -> NotebookNode:
    """JupyterLab reads the first of these settings, and Colab the second."""
    return v4.new_code_cell(source, metadata={"jupyter": {"source_hidden": True}, "cellView": "form"}, **fields)


def _joined(cells: list[NotebookNode]) -> list[NotebookNode]:
    """Run paragraphs together, up to a heading or an anchor. A cell's id is its anchor, or else its number."""
    joined: list[NotebookNode] = []
    for cell in cells:
        anchor = re.match(r'(?:%%prose\n)?<span id="([\w-]+)"', cell.source)
        goes_on = not anchor and not cell.source.startswith("#")
        if goes_on and cell.cell_type == joined[-1].cell_type == "markdown":
            joined[-1].source += f"\n\n{cell.source}"
        else:
            cell.id = anchor[1] if anchor else str(len(joined))
            joined.append(cell)
    return joined


def notebook(book: Contents, page: str, neighbours: Collection[str] = ()) -> NotebookNode:
    """A page as a notebook. Its links lead to the `neighbours`, which are the pages in the same folder, in order."""
    chapter = _Chapter(book, page, neighbours)
    source = book.sources[page]
    cells = [v4.new_markdown_cell(_anchor("top"))]
    if "kernelspec" in source.metadata:
        cells[0].source += _HOW_TO_RUN if neighbours else f"{_HOW_TO_INSTALL} {_HOW_TO_RUN}"
        cells.append(_folded("# Show the set-up\n%reload_ext sdbook.notebook"))
    for cell in source.cells:
        cells += chapter.prose(cell.source) if cell.cell_type == "markdown" else chapter.code(cell)
    cells += chapter.ending()
    kernel = {"name": "python3", "display_name": "Python 3 (ipykernel)", "language": "python"}
    return v4.new_notebook(cells=_joined(cells), metadata={"kernelspec": kernel})
