"""The chapters' source, which needs no build."""

import subprocess
import sys
from pathlib import Path

import jupytext
import pytest

BOOK = Path(__file__).parents[2] / "book"
CHAPTERS = [path.stem for path in sorted(BOOK.glob("*.md")) if "kernelspec" in path.read_text(encoding="utf-8")]


def code_cells(name):
    return [cell for cell in jupytext.read(BOOK / f"{name}.md").cells if cell.cell_type == "code"]


def ruff(rules, cells):
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--line-length=90", f"--select={rules}", "-"]
    code = "\n".join(cell.source for cell in cells)
    done = subprocess.run(command, input=code, capture_output=True, encoding="utf-8")
    return done.stdout + done.stderr if done.returncode else ""


@pytest.mark.parametrize("name", CHAPTERS)
def test_visible_cells_use_only_names_from_visible_cells(name):
    is_folded = {"hide-input", "hide-cell", "remove-input", "remove-cell"}.intersection
    assert not ruff("F821", [cell for cell in code_cells(name) if not is_folded(cell.metadata.get("tags", []))])


@pytest.mark.parametrize("name", CHAPTERS)
def test_code_fits_the_page(name):
    assert not ruff("E501", code_cells(name))


@pytest.mark.parametrize("name", CHAPTERS)
def test_saving_a_chapter_from_jupyter_changes_nothing(name):
    """If this fails, CONTRIBUTING.md has the command that mends it."""
    path = BOOK / f"{name}.md"
    config = jupytext.config.load_jupytext_config(str(path))
    saved = jupytext.writes(jupytext.read(path, config=config), "md:myst", config=config)
    assert saved == path.read_text(encoding="utf-8")


def test_the_sixty_lines_are_no_more_than_sixty():
    visible = [cell.source for cell in code_cells("sixty-lines") if not cell.metadata.get("tags")]
    assert 0 < sum(bool(line.strip()) for line in "\n".join(visible).splitlines()) <= 60


def test_no_link_with_words_of_its_own_points_at_an_equation():
    """Sphinx would replace those words by the equation's number."""
    assert not [path.name for path in BOOK.glob("*.md") if "](eq-" in path.read_text(encoding="utf-8")]
