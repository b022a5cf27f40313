"""The build must fail when it should. These build one small page with the book's own settings."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import sympy as sp
from sdbook.page import Checks, expecting, same

import sdlib as sd

ROOT = Path(__file__).parents[2]
PAGE = """---
jupytext: {{text_representation: {{extension: .md, format_name: myst}}}}
kernelspec: {{name: python3, display_name: Python 3}}
---
# Page

```{{code-cell}}
{code}
```

{text}
"""


def build(folder, code, text="", others=()):
    for name in ("_support", "_static", "sdbook"):
        shutil.copytree(ROOT / "book" / name, folder / "book" / name, dirs_exist_ok=True)
    shutil.copy(ROOT / "book" / "references.bib", folder / "book")
    shutil.copy(ROOT / "_config.yml", folder)
    for number, other in enumerate(others):
        (folder / "book" / f"other{number}.md").write_text(PAGE.format(code=other, text=""))
    chapters = "".join(f"- file: book/other{number}\n" for number in range(len(others)))
    (folder / "_toc.yml").write_text("format: jb-book\nroot: book/page\n" + (chapters and f"chapters:\n{chapters}"))
    if not (page := folder / "book" / "page.md").exists():
        page.write_text(PAGE.format(code=code, text=text))
    [recipe] = [line for line in (ROOT / "Makefile").read_text().splitlines() if "jupyter-book build" in line]
    command = [Path(sys.executable).with_name("jupyter-book"), *recipe.split()[1:]]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    return done.returncode == 0, done.stdout + done.stderr


def test_a_second_build_notices_that_only_the_library_has_broken(tmp_path):
    (tmp_path / "book").mkdir()
    for source, passes in (("", True), ("raise ValueError('broken')", False), ("raise ValueError('broken')", False)):
        (tmp_path / "book" / "library.py").write_text(source)
        passed, log = build(tmp_path, "import library")
        assert passed == passes, log


@pytest.mark.parametrize(
    ("code", "text", "sign"),
    [
        ("import warnings; warnings.warn('x')", "", "stderr"),
        ("1", "{eq}`absent`", "absent"),
        ("1", "{eval}`absent`", "absent"),
        ("from sdbook.page import book_values; book_values(False)", "", "parameters are not those"),
    ],
)
def test_warnings_and_broken_references_fail_the_build(tmp_path, code, text, sign):
    passed, log = build(tmp_path, code, text)
    assert not passed
    assert sign in log


@pytest.mark.parametrize(
    ("code", "sign"),
    [("1", ""), ("raise ValueError('broken')", "broken"), ("import warnings; warnings.warn('x')", "stderr")],
)
def test_pages_that_run_side_by_side_all_run_and_can_each_fail_the_build(tmp_path, code, sign):
    """Sphinx reads in parallel only from six pages up. Each notes the process that read it."""
    note = "import os, pathlib; pathlib.Path(f'{os.getppid()}.reader').touch()"
    passed, log = build(tmp_path, note, others=[note] * 4 + [f"{note}\n{code}"])
    assert passed == (not sign), log
    assert sign in log
    if passed and os.cpu_count() > 1:
        assert len(list(tmp_path.rglob("*.reader"))) == 6


@pytest.mark.parametrize(
    "add",
    [
        lambda c: c.close("x", [1, 1.1], 1, 0.01),
        lambda c: c.close("x", float("nan"), 1, 1),
        lambda c: c.within("x", [1, 3], 0, 2),
        lambda c: c.holds("x", False),
    ],
)
def test_a_check_that_is_off_raises(add):
    add(checks := Checks())
    with pytest.raises(AssertionError, match="Checks failed"):
        checks.report()


def test_a_false_identity_raises():
    with pytest.raises(AssertionError):
        same(sp.cosh("x"), sp.sinh("x"), "they are equal")


def test_only_the_expected_warning_is_taken_in():
    with pytest.warns(UserWarning) as caught, expecting("something else"):
        sd.strength_duration(sd.models.zfk(0.45), [0.6])
    assert ["No strength" in str(w.message) for w in caught] == [True, False]
