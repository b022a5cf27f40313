"""The built book, in a browser at the width of a phone."""

import functools
import http.server
import threading
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
HTML = ROOT / "_build" / "html"
PAGES = [*sorted(f"book/{path.stem}" for path in (ROOT / "book").glob("*.md")), "genindex", "py-modindex", "search"]
WITH_SLIDERS = {f"book/{name}" for name in ("introduction", "zfk", "mckean", "ina", "fitzhugh-nagumo", "beeler-reuter")}


class Quiet(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *args):
        pass


@pytest.fixture(scope="module")
def site(unavailable):
    if not (HTML / "index.html").exists():
        unavailable("The book has not been built: run `make book` first.")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Quiet, directory=HTML)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.mark.parametrize("name", PAGES)
def test_page(site, browser, name):
    assert (HTML / f"{name}.html").stat().st_size < 3e6
    with browser.new_context(viewport={"width": 375, "height": 800}) as context:
        page, problems = context.new_page(), []

        def refuse(route):
            problems.append(f"external request: {route.request.url}")
            route.abort()

        page.route(lambda url: not url.startswith(site), refuse)
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on(
            "console", lambda message: message.type == "error" and problems.append(f"{message.text} {message.location}")
        )
        page.goto(f"{site}{name}.html")
        page.evaluate("window.MathJax?.startup?.promise")
        assert (
            page.locator(".math:not(:has(mjx-container)), mjx-merror, mjx-container [style*='color: red']").count() == 0
        )
        assert "$" not in "".join(page.locator("article p, article td").all_inner_texts())
        assert page.evaluate("[...document.images].filter(image => !image.naturalWidth).length") == 0
        assert page.evaluate("document.documentElement.scrollWidth - innerWidth") <= 0
        sliders = page.locator(".sd-slider").all()
        assert sliders or name not in WITH_SLIDERS
        for slider in sliders:
            picture, value = slider.locator("img:visible").screenshot(), slider.locator("output").inner_text()
            slider.locator("input").press("ArrowRight")
            assert slider.locator("img:visible").screenshot() != picture
            assert slider.locator("output").inner_text() != value
        assert not problems
