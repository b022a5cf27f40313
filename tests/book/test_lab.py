"""Chapters in a real JupyterLab, in the browser."""

import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from playwright.sync_api import expect

BOOK = Path(__file__).parents[2] / "book"
PATIENCE = 120_000  # milliseconds, so that a busy machine fails nothing
OFFLINE = ["--LabApp.news_url=None", "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]


@pytest.fixture
def lab(browser, tmp_path):
    """Starts a server with no user's settings on a file's folder, and gives a page with that file open and idle."""
    with contextlib.ExitStack() as stack:

        def open_file(path, *options):
            home = tmp_path / "jupyter"
            environment = os.environ | {"JUPYTER_CONFIG_DIR": str(home), "JUPYTER_RUNTIME_DIR": str(home)}
            command = [sys.executable, "-m", "jupyterlab", path.parent, "--no-browser", "--allow-root", "--port=0"]
            command += [*OFFLINE, "--LabApp.extension_manager=readonly", *options]
            server = stack.enter_context(subprocess.Popen(command, env=environment))
            stack.callback(server.terminate)
            while not list(home.glob("jpserver-*-open.html")):  # which it writes after its address
                assert server.poll() is None
                time.sleep(0.1)
            [address] = (json.loads(file.read_text()) for file in home.glob("jpserver-*.json"))
            page = stack.enter_context(browser.new_context(viewport={"width": 1280, "height": 900})).new_page()
            page.set_default_timeout(PATIENCE)
            page.goto(f"{address['url']}lab/tree/{path.name}?token={address['token']}")
            page.get_by_text("| Idle").wait_for()
            return page

        yield open_file


def choose(page, menu, item):
    page.get_by_role("menuitem", name=menu, exact=True).click()
    page.locator(".lm-Menu").get_by_text(item, exact=True).click()


def reveal(element):
    element.evaluate("element => element.scrollIntoView({block: 'center'})")
    return element


def test_after_run_all_a_chapter_reads_like_its_page_and_follows_its_parameters(lab, notebooks, tmp_path):
    page = lab(shutil.copytree(notebooks, tmp_path / "notebooks") / "zfk.ipynb")
    page.locator(".cm-line", has_text="thetas = [").click(click_count=3)
    page.keyboard.insert_text("thetas = [0.1, 0.3]\n")
    choose(page, "Run", "Run All Cells")
    chapter = page.locator(".jp-Notebook")
    chapter.get_by_text(re.compile(r"\d+ checks pass")).wait_for(state="attached")
    assert chapter.locator(".jp-mod-error, [data-mime-type$=error], mjx-merror").count() == 0

    sentence = reveal(chapter.locator(".jp-RenderedMarkdown p", has_text="That limit is"))
    expect(sentence).to_contain_text(re.compile(r"That limit is 3\.6 at .*= 0\.1, and"))
    expect(reveal(chapter.locator(".jp-RenderedMarkdown p", has_text="Fig. 7.3"))).to_be_visible()
    assert chapter.locator(".cm-line:visible", has_text=re.compile(r"plt\.show|\{eval\}")).count() == 0
    solution = reveal(chapter.locator("details", has_text="The third mode is even"))
    expect(solution.get_by_text("The third mode is even")).to_be_hidden()
    solution.locator("summary").click()
    expect(solution.get_by_text("the computed value is −0.00746")).to_be_visible()

    picture = reveal(chapter.locator("img.widget-image"))
    before = picture.get_attribute("src")
    handle = reveal(chapter.locator(".noUi-handle"))
    handle.hover()
    page.mouse.down()
    page.mouse.move(handle.bounding_box()["x"] + 80, handle.bounding_box()["y"], steps=4)
    expect(picture).not_to_have_attribute("src", before, timeout=PATIENCE)  # and the button is still down
    page.mouse.up()

    reveal(chapter.locator(".sd-live .target")).click()
    expect(chapter.locator(".sd-status")).to_contain_text(re.compile("ignited|failed"), timeout=PATIENCE)

    reveal(chapter.get_by_role("link", name="Flores (1989)")).click()
    expect(chapter.locator("li", has_text="Flores")).to_be_in_viewport()
    reveal(chapter.get_by_role("link", name="Sturm's theorem")).click()
    page.locator(".lm-TabBar-tab.lm-mod-current", has_text="primer.ipynb").wait_for()
    expect(page.locator(".jp-Notebook:visible h2", has_text="Eigenfunctions").first).to_be_in_viewport(timeout=PATIENCE)


def test_a_chapters_source_opens_runs_and_saves_with_no_change(lab, tmp_path):
    (tmp_path / "book").mkdir()
    shutil.copy(BOOK / "jupytext.toml", tmp_path / "book")
    path = Path(shutil.copyfile(BOOK / "primer.md", tmp_path / "book" / "primer.md"))
    page = lab(path, f"--LabApp.app_settings_dir={BOOK / '_support' / 'lab'}")
    choose(page, "Run", "Run All Cells")
    page.locator(".sd-checks").wait_for(state="attached")
    with page.expect_response(lambda reply: reply.request.method == "PUT" and "primer.md" in reply.url) as saving:
        page.keyboard.press("ControlOrMeta+s")
    assert saving.value.ok
    assert path.read_bytes() == (BOOK / "primer.md").read_bytes()
