"""Write the book as notebooks, to the folder that is named or else to `notebooks/`."""

import hashlib
import sys
from pathlib import Path

import nbformat
from contents import Contents
from conversion import notebook
from nbformat import NotebookNode


def _digest(document: NotebookNode) -> str:
    return hashlib.sha256(repr([cell.source for cell in document.cells]).encode()).hexdigest()


def _as_written(path: Path) -> str | None:
    """The digest of a notebook whose cells are as they were written, whatever its outputs."""
    try:
        old = nbformat.read(path, nbformat.current_nbformat)
    except (ValueError, nbformat.ValidationError):  # it is no longer a notebook
        return None
    return _digest(old) if _digest(old) == old.metadata.get("as_written") else None


def write_all(book: Contents, folder: Path) -> None:
    """Write each page that needs nothing from Sphinx. A notebook that the reader has changed is never replaced."""
    pages = [page for page, source in book.sources.items() if not any("```{" in cell.source for cell in source.cells)]
    folder.mkdir(parents=True, exist_ok=True)
    for page in pages:
        path = folder / f"{page}.ipynb"
        new = notebook(book, page, pages)
        new.metadata.as_written = _digest(new)
        written = _as_written(path) if path.exists() else ""
        if written is None:
            print(f"{path} has your changes, and is kept. For the book's own, rename it and run this again.")
        elif written != _digest(new):
            nbformat.write(new, path)


if __name__ == "__main__":
    root = Path(__file__).parents[2]
    write_all(Contents(root), Path(sys.argv[1]) if sys.argv[1:] else root / "notebooks")
