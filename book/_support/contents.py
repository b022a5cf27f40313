"""The book's pages, the places in them and the works that they cite, read from its source with no build.

The numbers and citations are those of the built pages, which a test holds.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import jupytext
import nbformat
import pybtex.database
import yaml
from pybtex.richtext import Text
from pybtex.style.formatting.plain import Style

_EQUATION = re.compile(r"^\$\$\n([^$]*)\$\$ \(([\w-]+)\)$", re.MULTILINE)
_SECTION = re.compile(r"^\(([\w-]+)\)=\n(?:#+ |:::\{\w+\} ?)(.*)", re.MULTILINE)
_DOCUMENTED = re.compile(r"^\.\. auto\w+:: ([\w.]+)", re.MULTILINE)


@dataclass(frozen=True)
class Place:
    page: str
    anchor: str = ""  #: its id in the built page, or none for the top
    name: str = ""  #: what a reference to it says, such as "Fig. 7.2"
    formula: str = ""


class Contents:
    def __init__(self, root: Path) -> None:
        self.sources: dict[str, nbformat.NotebookNode] = {}
        self.titles: dict[str, str] = {}
        self.places: dict[str, Place] = {}  # by whatever a link calls them
        self._works = pybtex.database.parse_file(root / "book" / "references.bib").entries
        for page, number in _pages(root):
            self.sources[page] = jupytext.read(root / "book" / f"{page}.md", fmt="md:myst")
            self._index(page, number)

    def _index(self, page: str, number: str) -> None:
        cells = self.sources[page].cells
        text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
        title = re.findall(r"^# (.*)", text, re.MULTILINE)[0]
        self.titles[page] = f"{number}. {title}" if number.isdigit() else title
        self.places[f"{page}.md"] = Place(page)
        for label, heading in _SECTION.findall(text):
            self.places[label] = Place(page, label, heading)
        for name in _DOCUMENTED.findall(text):
            self.places[name] = Place(page, name, f"`help({name})`")
        for count, (formula, label) in enumerate(_EQUATION.findall(text), 1):
            self.places[label] = Place(page, f"equation-{label}", f"({number}.{count})", formula)
        for count, figure in enumerate(filter(None, map(figure_of, cells)), 1):
            self.places[figure["name"]] = Place(page, figure["name"], f"Fig. {number}.{count}")

    def authors(self, key: str) -> str:
        people = self._works[key].persons["author"]
        names = [str(Text.from_latex(" ".join(one.prelast_names + one.last_names))) for one in people]
        return f"{names[0]} et al." if len(names) > 2 else " and ".join(names)

    def year(self, key: str) -> str:
        return str(self._works[key].fields["year"])

    def entry(self, key: str) -> str:
        """As in the bibliography, in HTML."""
        markup = Style().format_entry(key, self._works[key]).text.render_as("html")
        return " ".join(markup.split())


def figure_of(cell: nbformat.NotebookNode) -> dict[str, str] | None:
    """The name and caption of the figure that a cell draws."""
    return cell.metadata.get("mystnb", {}).get("figure")


def _pages(root: Path) -> Iterator[tuple[str, str]]:
    """Each page in order, with its chapter's number, its appendix's letter, or neither."""
    toc = yaml.safe_load((root / "_toc.yml").read_text(encoding="utf-8"))
    yield Path(toc["root"]).name, ""
    chapter = 0
    for part in toc.get("parts", [toc]):
        for entry in part.get("chapters", []):
            page = Path(entry["file"]).name
            if part.get("numbered"):
                chapter += 1
                yield page, str(chapter)
            else:
                yield page, page[-1].upper() if page.startswith("appendix-") else ""
