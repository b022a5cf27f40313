import functools
import http.server
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from playwright.sync_api import Error, sync_playwright


@pytest.fixture(scope="module")
def unavailable():
    """Skips for a newcomer, but fails in CI, where nothing may be left out."""
    return pytest.fail if os.environ.get("BOOK_REQUIRED") else pytest.skip


@pytest.fixture(scope="module")
def built(unavailable):
    """The folder of the built pages."""
    folder = Path(__file__).parents[2] / "_build" / "html"
    if not (folder / "index.html").exists():
        unavailable("The book has not been built: run `make book` first.")
    return folder


class Quiet(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *args):
        pass


@pytest.fixture(scope="module")
def site(built):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Quiet, directory=built)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture(scope="module")
def browser(unavailable):
    path = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    with sync_playwright() as playwright:
        try:
            chromium = playwright.chromium.launch(executable_path=path)
        except Error:
            unavailable("No Chromium could be started: install it, or set CHROMIUM to its path.")
        yield chromium
        chromium.close()


@pytest.fixture(scope="session")
def write_notebooks():
    """Does what `make lab` does before it starts Jupyter, and gives what that prints."""

    def write(folder, root=Path(__file__).parents[2]):
        command = [sys.executable, root / "book" / "_support" / "write_notebooks.py", folder]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout

    return write


@pytest.fixture(scope="session")
def notebooks(write_notebooks, tmp_path_factory):
    write_notebooks(folder := tmp_path_factory.mktemp("notebooks"))
    return folder
