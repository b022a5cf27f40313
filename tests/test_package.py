"""The package as a whole: its floors, its public names, and its life outside the checkout."""

import ast
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sdlib as sd

ROOT = Path(__file__).parent.parent
FLOORS = ["ground", "simulation", "critical", "theory", "top"]
EXAMPLE = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1]


def run(*command, **options):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_imports_run_downwards_only():
    for height, floor in enumerate(FLOORS):
        for path in (ROOT / "sdlib" / floor).glob("*.py"):
            imports = [node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.ImportFrom)]
            assert {node.module.split(".")[0] for node in imports if node.level == 2} <= set(FLOORS[:height]), path


def test_no_extra_is_imported_until_it_is_used():
    loaded = run(sys.executable, "-c", "import sdlib, sys; print(*sys.modules)").split()
    assert not {"matplotlib", "ipywidgets", "myokit", "distributed", "pandas"} & set(loaded)


def test_every_public_name_is_in_the_reference():
    documented = re.findall(r"auto\w+:: sdlib\.(\w+)", (ROOT / "book" / "api.md").read_text())
    assert sorted(documented) == sorted(sd.__all__)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_readmes_example_runs_from_a_read_only_installation(source, tmp_path):
    copy, site, home = tmp_path / "copy", tmp_path / "site", tmp_path / "home"
    shutil.copytree(ROOT / "sdlib", copy / "sdlib", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, copy)
    if source == "wheel":
        run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", cwd=copy)
        [target] = (copy / "dist").glob("*.whl")
    else:
        for command in ("init", "add .", "-c user.name=test -c user.email=test@example.invalid commit -m test"):
            run("git", *command.split(), cwd=copy)
        target = f"git+{copy.as_uri()}"
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-index",
        "--no-deps",
        "--no-build-isolation",
        "--no-compile",
        "--target",
        site,
        target,
    )
    # Permissions do not bind root, so plain files stand where the cache folders would go. For the
    # wheel, the user's own cache cannot be made either.
    for folder in [path.parent for path in site.rglob("__init__.py")]:
        (folder / "__pycache__").touch()
    home.touch() if source == "wheel" else home.mkdir()
    environment = os.environ | {"PYTHONPATH": str(site), "HOME": str(home), "XDG_CACHE_HOME": str(home)}
    environment.pop("NUMBA_CACHE_DIR", None)
    output = run(sys.executable, "-c", EXAMPLE + "print(sd.__file__)", cwd=tmp_path, env=environment)
    assert str(site) in output
    assert "0.16239" in output
