"""The built book, in a browser at the width of a phone and of a desktop."""

import re
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe

ROOT = Path(__file__).parents[2]
HTML = ROOT / "_build" / "html"
PAGES = [*sorted(f"book/{path.stem}" for path in (ROOT / "book").glob("*.md")), "genindex", "py-modindex", "search"]
CHAPTERS = [path.stem for path in sorted((ROOT / "book").glob("*.md")) if "kernelspec" in path.read_text()]
WITH_PLAYERS = ["introduction", "ina", "fitzhugh-nagumo"]
#: For each displayed equation, how far it sticks out of its box, and how much it has been shrunk to fit.
EQUATIONS = """[...document.querySelectorAll("div.math mjx-container")].filter(box => box.clientWidth).map(box => {
  const formula = box.querySelector("mjx-math");
  return [box.scrollWidth - box.clientWidth, parseFloat(formula.style.fontSize || 100), box.textContent];
})"""
#: The longest line of each block of code that is wider than its box.
CUT_OFF_CODE = """[...document.querySelectorAll("article pre")].filter(block => block.scrollWidth > block.clientWidth)
  .map(block => block.textContent.split("\\n").sort((a, b) => b.length - a.length)[0])"""
WITH_SLIDERS = {f"book/{name}" for name in ("zfk", "mckean", "ina", "fitzhugh-nagumo", "beeler-reuter")}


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
        page.evaluate("document.fonts.ready.then(fitEquations)")
        assert [row for row in page.evaluate(EQUATIONS) if row[0] > 1 or row[1] < 70] == []
        sliders = page.locator(".sd-slider").all()
        assert sliders or name not in WITH_SLIDERS
        for slider in sliders:
            picture, value = slider.locator("img:visible").screenshot(), slider.locator("output").inner_text()
            slider.locator("input").press("ArrowRight" if slider.locator("input").input_value() == "0" else "Home")
            assert slider.locator("img:visible").screenshot() != picture
            assert slider.locator("output").inner_text() != value
        assert not problems


@pytest.mark.parametrize("name", PAGES)
def test_at_a_desktops_width_code_fits_and_both_themes_are_accessible(site, browser, name):
    with browser.new_context(viewport={"width": 1280, "height": 800}, reduced_motion="reduce") as context:
        page = context.new_page()
        page.goto(f"{site}{name}.html")
        page.evaluate("window.MathJax?.startup?.promise")
        page.evaluate("document.fonts.ready")
        for theme, rules in (("light", {}), ("dark", {"runOnly": ["color-contrast", "link-in-text-block"]})):
            page.evaluate("theme => document.documentElement.dataset.theme = theme", theme)
            options = {"resultTypes": ["violations"], **rules}
            violations = Axe().run(page, {"exclude": ["mjx-container"]}, options).response["violations"]
            serious = [found for found in violations if found["impact"] in ("serious", "critical")]
            assert [(theme, found["id"], found["nodes"][0]["html"]) for found in serious] == []
        page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
        assert page.evaluate(CUT_OFF_CODE) == []


def test_folded_code_is_a_small_link_that_opens(site, browser):
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(f"{site}book/zfk.html")
        fold = page.locator("details.hide").first
        box = fold.locator("summary").bounding_box()
        assert box["height"] < 30 and box["width"] < 200
        assert not fold.locator("pre").is_visible()
        fold.locator("summary").click()
        assert fold.locator("pre").is_visible()


def test_the_three_kinds_of_control_have_one_style(site, browser):
    look = """control => ["accentColor", "height", "fontSize", "border", "backgroundColor", "padding"]
      .map(name => getComputedStyle(control)[name]).join()"""
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(f"{site}book/fitzhugh-nagumo.html")
        for controls in (".sd-live input, .sd-player input, .sd-slider input", ".sd-live button, .sd-player button"):
            looks = [control.evaluate(look) for control in page.locator(controls).all()]
            assert len(looks) > 2 and len(set(looks)) == 1


@pytest.mark.parametrize("name", WITH_PLAYERS)
def test_a_player_plays_pauses_and_scrubs(site, browser, name):
    with browser.new_context() as context:
        page = context.new_page()
        page.clock.install()
        page.goto(f"{site}book/{name}.html")
        player = page.locator(".sd-player")
        button, scrubber = player.locator("button"), player.locator("input")

        def shown():
            return player.locator("output").inner_text(), player.locator("polyline").last.get_attribute("points")

        first = shown()
        button.click()
        page.clock.run_for(600)
        button.click()
        paused = shown()
        assert paused[0] != first[0] and paused[1] != first[1]
        page.clock.run_for(600)
        assert shown() == paused
        scrubber.press("Home")
        assert shown() == first
        button.click()
        page.clock.run_for(60_000)
        assert (button.inner_text(), scrubber.input_value()) == ("Play", scrubber.get_attribute("max"))


def test_the_reference_links_to_the_source_and_the_bibliography_to_its_works(site):
    api = "".join(page.read_text() for page in (HTML / "book").glob("api*.html"))
    for target in ("sdengine/typed/model.html#Model", "sdlib/linear.html#linear_theory"):
        assert f"_modules/{target}" in api
    assert "What the model is called in labels" in api  # a comment on a field
    dois = re.findall(r"doi = \{(.+)\}", (ROOT / "book" / "references.bib").read_text())
    links = re.findall(r'href="https://doi.org/([^"]+)"', (HTML / "book" / "bibliography.html").read_text())
    assert sorted(links) == sorted(dois)


@pytest.mark.parametrize(
    ("words", "chapter"),
    [
        ("ZFK nucleus", "zfk"),
        ("Lambert W", "mckean"),
        ("I_Na front", "ina"),
        ("zeta", "quadratic-theory"),
        ("coefficients zeta", "quadratic-theory"),
    ],
)
def test_a_search_finds_each_showpiece_first_and_quotes_prose(site, browser, words, chapter):
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(f"{site}search.html?q={words}")
        page.get_by_text("Search finished").wait_for()
        page.locator("ul.search p.context").first.wait_for()
        assert f"/{chapter}.html" in page.locator("ul.search a").first.get_attribute("href")
        assert not re.findall(r"\\\w+|Show the", " ".join(page.locator("ul.search p.context").all_inner_texts()))


def test_a_proof_is_a_tick_that_opens_and_the_checks_are_one_line(site, browser):
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(f"{site}book/linear-theory.html")
        proof = page.locator(".sd-proof").first
        assert proof.locator("summary").inner_text().strip() == "✓"
        assert page.locator(".sd-proved:visible, .sd-checks table:visible").count() == 0
        proof.get_by_text("✓", exact=True).click()
        assert proof.locator("pre").is_visible() and proof.locator(".sd-proved").first.is_visible()
        page.get_by_text(re.compile(r"\d+ checks pass")).click()
        assert page.locator(".sd-checks table").is_visible()


@pytest.mark.parametrize(("width", "are_joined"), [(375, False), (1280, True)])
def test_an_equation_is_broken_only_where_it_must_be(site, browser, width, are_joined):
    with browser.new_context(viewport={"width": width, "height": 800}) as context:
        page = context.new_page()
        page.goto(f"{site}book/why-it-errs.html")
        equation = page.locator("#equation-eq-g")
        equation.locator(".sd-joined").wait_for(state="attached")
        page.evaluate("document.fonts.ready.then(fitEquations)")
        assert equation.locator(".sd-joined").is_visible() == are_joined
        assert equation.locator("mjx-container:visible").count() == 1


def test_equations_are_numbered_by_chapter_or_appendix(site):
    for name in CHAPTERS:
        numbers = re.findall(r'class="eqno">\((.*?)\)', (HTML / "book" / f"{name}.html").read_text())
        assert all(re.fullmatch(r"(\d+|[AB])\.\d+", number) for number in numbers), name
    assert 'class="eqno">(B.1)' in (HTML / "book" / "appendix-b.html").read_text()


def test_on_a_phone_the_contents_close_once_a_place_is_chosen(site, browser):
    with browser.new_context(viewport={"width": 375, "height": 800}) as context:
        page = context.new_page()
        page.goto(f"{site}book/zfk.html")
        page.locator(".secondary-toggle:visible").click()
        page.locator("dialog[open]").get_by_text("The ZFK nucleus").click()
        assert page.locator("dialog[open]").count() == 0


def test_the_dark_theme_prints_as_the_light_one(site, browser):
    with browser.new_context(color_scheme="dark") as context:
        page = context.new_page()
        page.goto(f"{site}book/sixty-lines.html")
        page.evaluate("addEventListener('beforeprint', () => window.printed = document.documentElement.dataset.theme)")
        page.pdf()
        assert page.evaluate("[printed, document.documentElement.dataset.theme]") == ["light", "dark"]


def test_an_example_is_copied_without_its_prompts(site, browser):
    with browser.new_context(permissions=["clipboard-read", "clipboard-write"]) as context:
        page = context.new_page()
        page.goto(f"{site}book/api-simulation.html")
        page.locator("button.copybtn").first.click(force=True)
        copied = page.evaluate("navigator.clipboard.readText()")
        assert copied.startswith("import sdlib as sd\n") and ">>>" not in copied
