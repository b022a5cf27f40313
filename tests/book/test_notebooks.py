"""The chapters as notebooks: what `make lab` writes, and what a reader downloads."""

import html
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest

ROOT = Path(__file__).parents[2]
CHAPTERS = [path.stem for path in sorted((ROOT / "book").glob("*.md")) if "kernelspec" in path.read_text("utf-8")]
OTHER_VALUES = {
    "zfk": "thetas = (0.4, 0.1); stubborn = 0.46",
    "mckean": "chosen = 0.2; levels = [0.48, 0.05]; shot_levels = [0.2]",
    "ina": "τ = 8.1; α = 0.8; pairs = [(8.2, 0.7), (8.1, 0.75)]",
    "fitzhugh-nagumo": "betas = [0.08]; γ = 0.0088; α = 0.45",
    "beeler-reuter": "alphas = [0.12]",
}
LINK = re.compile(r"\]\(([^)]+)\)")


def read(path):
    return nbformat.read(path, nbformat.current_nbformat)


def prose(notebook):
    return "\n".join(c.source for c in notebook.cells if c.cell_type == "markdown" or c.source.startswith("%%prose"))


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def has_anchor(notebook, anchor):
    return f'id="{anchor}"' in prose(notebook) or anchor in [f"cell-id={cell.id}" for cell in notebook.cells]


def test_no_markup_of_the_books_own_is_left(notebooks):
    assert {path.stem for path in notebooks.glob("*.ipynb")} > set(CHAPTERS)
    for path in notebooks.glob("*.ipynb"):
        nbformat.validate(notebook := read(path))
        shown = [cell.source for cell in notebook.cells if cell.cell_type == "markdown"]
        shown += [output.data["text/markdown"] for output in outputs(notebook)]
        assert not re.findall(r"\{[\w:]+\}`|:::|\$\$ \(eq|\)=\n", "\n".join(shown)), path.name


def test_every_link_leads_somewhere_in_the_folder_and_in_a_lone_chapter(notebooks, built):
    folder = {path.name: read(path) for path in notebooks.glob("*.ipynb")}
    alone = [(read(built / "book" / f"{name}.ipynb"), {}) for name in CHAPTERS]
    followed = 0
    for notebook, neighbours in [(notebook, folder) for notebook in folder.values()] + alone:
        for link in LINK.findall(re.sub(r"\$+[^$]*\$+", "", prose(notebook))):
            if not link.startswith("http"):
                name, _, anchor = link.partition("#")
                target = neighbours[name] if name else notebook
                assert not anchor or has_anchor(target, anchor), link
                followed += 1
    assert followed > 1000


@pytest.mark.parametrize("name", CHAPTERS)
def test_numbers_and_citations_are_those_of_the_page(notebooks, built, name):
    page = (built / "book" / f"{name}.html").read_text(encoding="utf-8").partition('id="sd-notebook"')[0]
    text = prose(read(notebooks / f"{name}.ipynb"))
    assert re.findall(r"\\tag\{(.*?)\}", text) == re.findall(r'class="eqno">\((.*?)\)', page)
    assert re.findall(r"\*\*(Fig\. \S+)\*\*", text) == re.findall(r'class="caption-number">(Fig\. \S+) <', page)
    words = html.unescape(re.sub(r"<[^>]+>", "", page)).replace("\u00a0", " ")
    for citation in re.findall(r"\[([^\]]+)\]\(#cite-", text):
        assert citation.replace("\u00a0", " ") in words
    for other, anchor in re.findall(r"#elsewhere:([\w-]+):([\w.-]+)", prose(read(built / "book" / f"{name}.ipynb"))):
        assert f'id="{anchor}"' in (built / "book" / f"{other}.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", OTHER_VALUES)
def test_a_medium_runs_with_other_values_and_says_that_they_are(notebooks, name):
    notebook = read(notebooks / f"{name}.ipynb")
    visible = [cell for cell in notebook.cells if cell.cell_type == "code" and "jupyter" not in cell.metadata]
    assert visible[0].metadata.tags == ["parameters"]
    visible[0].source = OTHER_VALUES[name]
    nbclient.execute(notebook)
    shown = str([output.get("data") for output in outputs(notebook)])
    for sign in ("your own values", "The others hold only for the book", "widget-view"):
        assert sign in shown
    assert "✗" not in shown and "[only for the book" not in shown


def test_a_number_that_other_values_do_not_have_says_so_and_raises_only_for_the_books():
    cells = ["%load_ext sdbook.notebook", "from sdbook.page import book_values"]
    for are_the_books in (False, True):
        cells += [f"book_values({are_the_books})", "%%prose\n{eval}`1 / 0`, {eval}`{}[0.05]` and {eval}`'<b>'`."]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
    nbclient.execute(notebook, allow_errors=True)
    [changed], [unchanged] = notebook.cells[3].outputs, notebook.cells[5].outputs
    assert changed.data["text/markdown"].count("only for the book's values") == 2
    assert "<b>" not in changed.data["text/markdown"]
    assert unchanged.ename == "ZeroDivisionError"


def test_a_notebook_that_the_reader_has_changed_is_kept_and_a_stale_one_is_renewed(write_notebooks, tmp_path):
    older = tmp_path / "older"
    shutil.copytree(ROOT / "book", older / "book")
    shutil.copy(ROOT / "_toc.yml", older)
    for name in ("zfk", "ina"):
        with (older / "book" / f"{name}.md").open("a", encoding="utf-8") as chapter:
            chapter.write("\nAn older ending.\n")
    write_notebooks(tmp_path, older)
    changed = read(tmp_path / "zfk.ipynb")
    changed.cells.append(nbformat.v4.new_code_cell("mine = 1"))
    nbformat.write(changed, tmp_path / "zfk.ipynb")
    (tmp_path / "nerve.ipynb").write_text("{ cut short")
    assert re.findall(r"(\w+)\.ipynb has your changes", write_notebooks(tmp_path)) == ["zfk", "nerve"]
    assert read(tmp_path / "zfk.ipynb") == changed
    assert "An older ending" not in prose(read(tmp_path / "ina.ipynb"))


@pytest.mark.parametrize("is_served", [True, False])
def test_the_headers_menu_downloads_a_chapter_from_a_server_or_from_disk(site, built, browser, is_served):
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(f"{site}book/zfk.html" if is_served else (built / "book" / "zfk.html").as_uri())
        page.get_by_role("button", name="Download this page").click()
        with page.expect_download() as download:
            page.get_by_role("link", name=".ipynb").click()
        assert download.value.suggested_filename == "zfk.ipynb"
        nbformat.validate(notebook := read(download.value.path()))
    if is_served:
        assert f"(<{site}book/linear-theory.html#equation-eq-linear-nucleus>)" in prose(notebook)
        assert "elsewhere:" not in prose(notebook)
    else:
        assert notebook == read(built / "book" / "zfk.ipynb")


def test_a_downloaded_chapter_runs_outside_the_checkout(built, tmp_path):
    def run(*command, **options):
        done = subprocess.run([sys.executable, "-m", *map(str, command)], capture_output=True, text=True, **options)
        assert done.returncode == 0, done.stderr

    packages, work = tmp_path / "packages", tmp_path / "work"
    run("pip", "install", "--no-index", "--no-deps", "--no-build-isolation", "--target", packages, ROOT)
    work.mkdir()
    notebook = read(built / "book" / "index.ipynb")
    notebook.cells.append(nbformat.v4.new_code_cell("import sdbook; print(sd.__file__, sdbook.__file__)"))
    nbformat.write(notebook, work / "index.ipynb")
    run("jupyter", "execute", "--inplace", "index.ipynb", cwd=work, env=os.environ | {"PYTHONPATH": str(packages)})
    assert read(work / "index.ipynb").cells[-1].outputs[0].text.count(str(packages)) == 2
