"""The figures that simulate in the browser, opened from files with no network."""

import contextlib
import itertools
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from playwright.sync_api import expect
from sdbook import live

import sdlib as sd

#: For each page that has "find the curve": the model at a value of its slider, and the error that is allowed.
CURVES = {
    "index": (lambda _: sd.models.fhn(), 0.01),
    "zfk": (sd.models.zfk, 0.01),
    "mckean": (sd.models.mckean, 0.03),
    "ina": (lambda tau: sd.models.ina(tau, 9 / 11), 0.03),
    "fitzhugh-nagumo": (lambda beta: sd.models.fhn(beta=beta), 0.01),
    "beeler-reuter": (sd.models.beeler_reuter, 0.01),
}
PAGES = [*CURVES, "linear-theory", "nerve"]
OUTCOME = """(figure, stimulus) => {
  const run = figure.live.makeRun(...stimulus);
  while (!run.outcome) run.step();
  return run.outcome;
}"""
DIRECTIONS = OUTCOME.replace("return run.outcome", "return [...run.directions]")
PHONE = {"viewport": {"width": 375, "height": 667}, "has_touch": True}
TURNED = {"viewport": {"width": 667, "height": 375}, "has_touch": True}
PATIENCE = 60_000  # milliseconds, so that a busy machine fails nothing


@pytest.fixture
def figure_of(built, browser):
    """Opens a page, and gives its live figure. No script of the page may throw."""
    errors = []
    with contextlib.ExitStack() as contexts:

        def open_page(name, reduced_motion="reduce", scroll=True, **options):
            context = browser.new_context(offline=True, reduced_motion=reduced_motion, **options)
            page = contexts.enter_context(context).new_page()
            page.on("pageerror", errors.append)
            page.route("**/mathjax/**", lambda route: route.abort())  # no figure needs it, and it is most of the wait
            page.goto((built / "book" / f"{name}.html").as_uri())
            figure = page.locator(".sd-live")
            if scroll:
                figure.scroll_into_view_if_needed()
            return figure

        yield open_page
    assert not errors


def settings(figure):
    return figure.evaluate("figure => figure.live.settings")


def status(figure):
    """What the figure says, once it has done its work."""
    expect(figure).to_have_attribute("data-state", "idle", timeout=PATIENCE)
    return figure.locator(".sd-status").inner_text()


def threshold(figure, guess, *stimulus):
    """By bisection with the figure's own solver."""
    low, high = 0.9 * guess, 1.1 * guess
    assert [figure.evaluate(OUTCOME, [end, *stimulus]) for end in (low, high)] == ["failed", "ignited"]
    while high - low > 2e-3 * guess:
        middle = (low + high) / 2
        outcome = figure.evaluate(OUTCOME, [middle, *stimulus])
        assert outcome != "undecided"
        low, high = (low, middle) if outcome == "ignited" else (middle, high)
    return (low + high) / 2


def spot(element, across, down):
    """A position, from shares of an element's width and height."""
    box = element.bounding_box()
    return {"x": across * box["width"], "y": down * box["height"]}


def centre(element):
    box = element.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def watch(figure, reading):
    """Notes the value of a script in each frame from now on. Gives a function that returns those notes."""
    figure.evaluate(f"""figure => {{
      window.notes = [];
      const note = () => {{ notes.push({reading}); requestAnimationFrame(note); }};
      note();
    }}""")
    return lambda: figure.page.evaluate("notes")


@pytest.mark.parametrize("name", CURVES)
def test_thresholds_at_the_corners_of_a_curves_figure(figure_of, name):
    figure = figure_of(name)
    given = settings(figure)
    make, allowed = CURVES[name]
    values = given["values"] or [None]
    for stop, (end, duration) in itertools.product({0, len(values) - 1}, zip((0, -1), given["durations"], strict=True)):
        exact = sd.threshold(make(values[stop]), duration, rtol=1e-3).strength
        assert threshold(figure, exact, duration, stop) == pytest.approx(exact, rel=allowed)
        assert given["stops"][stop]["truth"][end] == pytest.approx([duration, exact], rel=4e-3)
        weakest, strongest = given["strengths"]
        outcomes = [figure.evaluate(OUTCOME, [strength, duration, stop]) for strength in (weakest, strongest)]
        assert outcomes == ["failed", "ignited"]


def test_the_saddles_threshold(figure_of):
    exact = sd.threshold(sd.models.zfk(0.15), 3).strength
    assert threshold(figure_of("linear-theory"), exact) == pytest.approx(exact, rel=0.01)


def test_thresholds_at_the_ends_of_the_electrodes_reach(figure_of):
    figure = figure_of("nerve")
    placings = [[(0, 0.1), (0.3, 0.1)], [(-0.6, 0.04), (0.6, 0.2)], [(0.6, 0.2), (0.55, 0.04)]]
    for contacts, duration in itertools.product(placings, (0.02, 0.5)):
        cathode, anode = (sd.Electrode.point(distance, 1 / 300, at) for at, distance in contacts)
        exact = sd.threshold(sd.models.sweeney(10), duration, electrode=cathode - anode).strength
        assert threshold(figure, exact, duration, contacts) == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("name", CURVES)
def test_each_of_several_quick_taps_on_a_phone_leaves_its_mark(figure_of, name):
    figure = figure_of(name, reduced_motion="no-preference", **PHONE)
    target = figure.locator(".target")
    for across, down in itertools.product((0.5, 0.7, 0.9), (0.02, 0.98)):
        target.tap(position=spot(target, across, down))
    assert figure.locator(".plane circle").count() == 6
    assert "failed" in status(figure)
    assert [figure.locator(f".plane circle.{outcome}").count() for outcome in ("ignited", "failed")] == [3, 3]


def test_a_click_on_a_label_runs_nothing_and_a_mark_on_the_edge_is_whole(figure_of):
    figure = figure_of("index")
    plane, target = figure.locator(".plane"), figure.locator(".target")
    for label in ("strength", "duration of the current"):
        figure.page.mouse.click(*centre(plane.get_by_text(label, exact=True)))
    assert plane.locator("circle").count() == 0
    target.click(position={"x": 100, "y": 1})
    status(figure)
    room = "dot => dot.cy.baseVal.value - dot.r.baseVal.value - dot.ownerSVGElement.y.baseVal.value"
    assert plane.locator("circle").evaluate(room) > 1


@pytest.mark.parametrize("screen", [PHONE, {"viewport": {"width": 1280, "height": 720}}])
def test_the_book_opens_on_a_wave_that_runs_along_a_fibre(figure_of, screen):
    figure = figure_of("index", reduced_motion="no-preference", scroll=False, **screen)
    expect(figure.locator(".glow")).to_be_in_viewport(ratio=1)
    glowing = "[...document.querySelectorAll('.sd-live stop')].findLastIndex(stop => stop.style.stopOpacity > 0.7)"
    for reach in ("> 2 && front < 30", "> 40"):
        figure.page.wait_for_function(f"() => {{ const front = {glowing}; return front {reach}; }}", timeout=PATIENCE)


def test_the_pulse_is_drawn_as_it_flows_and_the_verdict_comes_last(figure_of):
    figure = figure_of("index")
    status(figure)
    figure.page.emulate_media(reduced_motion="no-preference")
    target = figure.locator(".target")
    target.click(position=spot(target, 0.5, 0.3))
    notes = watch(
        figure,
        """[figure.querySelector(".pulse")?.getBBox().width ?? 0, figure.innerText.includes("current on"),
            !!figure.querySelector(".sd-panels .ignited"), figure.querySelector(".sd-status").textContent]""",
    )
    assert "ignited" in status(figure)
    flowing = [width for width, is_on, _, _ in notes() if is_on]
    assert flowing == sorted(flowing) and len(set(flowing)) > 1
    spoken = [is_coloured or "ignited" in text for _, _, is_coloured, text in notes()]
    assert spoken == sorted(spoken) and spoken.count(False) > len(flowing)


def test_a_weak_failure_is_plain_to_see_beside_the_firing_level(figure_of):
    figure = figure_of("index")
    target, fibre = figure.locator(".target"), figure.locator(".sd-panels > svg").first
    target.click(position=spot(target, 0.8, 0.93))
    assert "failed" in status(figure)
    assert max(fibre.locator("polyline.failed").evaluate_all("lines => lines.map(line => line.getBBox().height)")) > 20
    assert fibre.get_by_text("firing level").is_visible()
    assert settings(figure)["stops"][0]["firingLevel"] == pytest.approx(0.05, abs=1e-3)  # β


def test_the_curves_come_with_the_rheobase_the_chronaxie_and_both_theories(figure_of):
    figure, nerve = figure_of("index"), sd.models.fhn()
    figure.get_by_role("button", name="Show the curves").click()
    for label in (f"rheobase {sd.rheobase(nerve):.2g}", f"chronaxie {sd.chronaxie(nerve):.2g}"):
        assert figure.locator(".plane").get_by_text(label).is_visible()
    drawn = settings(figure)["stops"][0]["theories"]
    for kind, theory, curve in zip(("linear", "chord"), (sd.linear_theory, sd.chord_theory), drawn, strict=True):
        assert figure.locator(f".plane polyline.{kind}").is_visible()
        assert curve["points"][0][1] == pytest.approx(theory(nerve, [1]).strengths[0], rel=1e-3)


def test_a_mark_and_a_run_that_is_playing_outlast_a_turn_of_the_phone(figure_of):
    figure = figure_of("index", reduced_motion="no-preference", **PHONE)
    target = figure.locator(".target")
    for down in (0.02, 0.98):
        target.tap(position=spot(target, 0.5, down))
    figure.page.set_viewport_size(TURNED["viewport"])
    expect(figure.locator(".sd-stage")).to_have_attribute("data-screen", "turned")
    figure.scroll_into_view_if_needed()
    assert "failed" in status(figure)
    assert [figure.locator(f".plane circle.{outcome}").count() for outcome in ("ignited", "failed")] == [1, 1]


@pytest.mark.parametrize("phone", [PHONE, TURNED])
@pytest.mark.parametrize("name", PAGES)
def test_on_a_phone_the_controls_the_picture_and_the_verdict_share_a_screen(figure_of, name, phone):
    figure = figure_of(name, **phone)
    if name in CURVES:
        figure.get_by_role("button", name="Show the curves").tap()
        figure.locator(".target").tap()
    assert status(figure)
    header = figure.page.locator(".bd-header-article").bounding_box()["height"]
    assert figure.bounding_box()["height"] <= phone["viewport"]["height"] - header


def test_a_curve_is_found_by_keyboard_and_each_parameter_keeps_its_own_marks(figure_of):
    figure = figure_of("zfk")
    plane, slider, address = figure.locator(".plane"), figure.locator("input"), figure.page.url
    for way, outcome in (("ArrowUp", "ignited"), ("ArrowDown", "failed")):
        for key in [way] * 30 + ["ArrowRight", "Enter"]:
            plane.press(key)
        assert outcome in status(figure)
    assert figure.page.url == address  # the theme turns pages with the arrow keys
    for key, marks in (("ArrowRight", 0), ("ArrowLeft", 2)):
        slider.press(key)
        assert plane.locator("circle").count() == marks
    assert plane.locator("polyline.thick").count() == 0
    figure.get_by_role("button", name="Show the curves").press("Enter")
    assert plane.locator("polyline.thick").count() == 2
    figure.get_by_role("button", name="Clear").press("Enter")
    assert plane.locator("circle").count() == 0


def test_an_undecided_run_says_so(figure_of):
    figure = figure_of("index")
    figure.evaluate("figure => figure.live.settings.stops[0].cable.patience = 1")
    target = figure.locator(".target")
    target.click(position=spot(target, 0.3, 0.05))
    assert "undecided" in status(figure)
    assert figure.locator(".plane circle").count() == 0


def test_nothing_is_played_to_a_reader_who_wants_no_motion(figure_of):
    figure = figure_of("index")
    status(figure)
    clock = watch(figure, "figure.innerText.match(/time [\\d.]+/g).at(-1)")
    figure.locator(".target").click()
    status(figure)
    assert len(set(clock())) <= 3  # the example's end, and this run's beginning and end


def test_the_saddle_waits_until_it_is_seen_and_lingers_as_the_theory_says(figure_of):
    figure = figure_of("linear-theory", scroll=False)
    figure.page.evaluate("async () => { for (let k = 0; k < 60; k++) await new Promise(requestAnimationFrame); }")
    assert figure.locator(".sd-status").inner_text() == ""
    figure.scroll_into_view_if_needed()
    stays = {}
    for notch, outcome in ((-20, "failed"), (-10, "failed"), (10, "ignited"), (20, "ignited")):
        figure.locator("input").fill(str(notch))
        assert outcome in status(figure)
        stays[notch] = int(re.search(r"for (\d+) units", status(figure))[1])
    growth = sd.eigenmodes(sd.critical_solution(sd.models.zfk(0.15)), 1).eigenvalues[0].real
    tenfold = 2.303 / growth
    assert [stays[-10] - stays[-20], stays[10] - stays[20]] == pytest.approx([tenfold, tenfold], rel=0.15)
    figure.get_by_role("button", name="linear theory").click()
    assert "ignited" in status(figure)


def test_the_saddle_answers_a_drag_that_never_pauses(figure_of):
    """The drag begins before the figure is in view, and moves in every frame."""
    figure = figure_of("linear-theory", reduced_motion="no-preference", scroll=False)
    slowed = figure.page.context.new_cdp_session(figure.page)
    slowed.send("Emulation.setCPUThrottlingRate", {"rate": 10})  # as on a phone, where a run takes several frames
    figure.evaluate("""figure => {
      const slider = figure.querySelector("input");
      const drag = (time) => {
        slider.value = 30 + 10 * Math.sin(time / 200);
        slider.dispatchEvent(new Event("input"));
        requestAnimationFrame(drag);
      };
      drag(0);
      figure.scrollIntoView();
    }""")
    expect(figure.locator(".sd-status")).to_contain_text("ignited", timeout=PATIENCE)


def test_the_saddle_prints_true_digits_and_follows_an_ignition_until_it_is_a_front(figure_of):
    figure = figure_of("linear-theory")
    figure.locator("input").fill("30")
    assert f"0.5 % above the threshold of {sd.threshold(sd.models.zfk(0.15), 3).strength:.3g}," in status(figure)
    shape = figure.locator(".sd-panels > svg").first
    points = shape.locator("polyline.thick").get_attribute("points").split()
    heights = [float(point.split(",")[1]) for point in points]
    assert heights[len(heights) // 10] - heights[0] < 3  # pixels: it is flat behind,
    assert heights[-1] - heights[0] > 0.7 * shape.bounding_box()["height"]  # and tall


@pytest.mark.parametrize("width", [375, 1280])
def test_a_slider_keeps_its_length_while_it_is_dragged(figure_of, width):
    slider = figure_of("linear-theory", viewport={"width": width, "height": 800}).locator("input")
    lengths = set()
    for notch in (-50, -1, 1, 30):
        slider.fill(str(notch))
        lengths.add(slider.bounding_box()["width"])
    assert len(lengths) == 1 and lengths.pop() > 150


def test_electrodes_give_two_waves_one_wave_and_a_block(figure_of):
    figure = figure_of("nerve")
    current, cathode = figure.get_by_label("current"), figure.locator(".handle").first

    assert status(figure).startswith("Two waves")
    current.fill("8")
    assert status(figure).startswith("One wave: it went left")
    current.press("Home")
    assert status(figure) == "No wave: the pulse was too weak."
    for _ in range(10):
        cathode.press("ArrowDown")
    for notch in ("4", "9"):  # the stronger drives its node past the sodium current's reversal
        current.fill(notch)
        assert status(figure).startswith("Block")


def test_of_two_close_contacts_the_nearer_moves_and_their_fields_are_said_to_cancel(figure_of):
    figure = figure_of("nerve")
    (cathode, anode), mouse = figure.locator(".handle").all(), figure.page.mouse

    def drag(start, end):
        mouse.move(*start)
        mouse.down()
        mouse.move(*end, steps=3)
        mouse.up()

    x, y = centre(cathode)
    drag(centre(anode), (x + 4, y))
    assert "cancel" in status(figure)
    drag((x, y), (x - 90, y))
    assert [*centre(cathode), *centre(anode)] == pytest.approx([x - 90, y, x + 4, y], abs=2)
    assert status(figure).startswith("Two waves")
    mouse.click(x + 60, y - 30)
    assert centre(anode) == pytest.approx((x + 60, y - 30), abs=2)


def test_a_contact_that_comes_back_to_the_middle_is_said_to_be_at_zero(figure_of):
    cathode = figure_of("nerve").locator(".handle").first
    for key in ["ArrowLeft"] * 3 + ["ArrowRight"] * 3:
        cathode.press(key)
    assert cathode.get_attribute("aria-label") == "The cathode, at 0 cm and 0.1 cm from the fibre."


@pytest.mark.parametrize("contacts", [[(0, 0.1), (0.3, 0.1)], [(0, 0.04), (0.3, 0.1)]])
def test_waves_leave_the_electrodes_as_they_do_in_the_library(figure_of, contacts):
    figure = figure_of("nerve")
    cathode, anode = (sd.Electrode.point(distance, 1 / 300, at) for at, distance in contacts)
    for current, duration in itertools.product((0.1, 0.25, 0.5, 1.5, 3), (0.1, 0.3)):
        run = sd.simulate(sd.models.sweeney(10), current, duration, electrode=cathode - anode)
        assert set(figure.evaluate(DIRECTIONS, [current, duration, contacts])) == set(run.directions)


def test_a_contact_is_dragged_by_mouse_and_by_finger(figure_of):
    figure = figure_of("nerve", has_touch=True)
    anode, page = figure.locator(".handle").last, figure.page

    def bars():
        return figure.locator("polyline.bar").evaluate_all("bars => bars.map(bar => bar.getAttribute('points'))")

    (x, y), before = centre(anode), bars()
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 30, y - 20, steps=3)
    page.mouse.up()
    assert centre(anode) == pytest.approx((x + 30, y - 20), abs=2)
    assert bars() != before
    finger = page.context.new_cdp_session(page)
    for kind, points in (("Start", [(x + 30, y - 20)]), ("Move", [(x + 15, y)]), ("Move", [(x, y)]), ("End", [])):
        touches = [{"x": across, "y": down} for across, down in points]
        finger.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": touches})
    assert centre(anode) == pytest.approx((x, y), abs=2)


@pytest.mark.parametrize("name", PAGES)
def test_a_still_picture_stands_in_without_scripts_and_in_print(figure_of, name):
    assert figure_of(name, scroll=False, java_script_enabled=False).locator("img").is_visible()
    figure = figure_of(name)
    for media, still in (("screen", False), ("print", True)):
        figure.page.emulate_media(media=media)
        assert figure.locator("img").is_visible() == still
        assert figure.locator(".sd-stage").is_visible() != still


def test_the_stills_show_what_the_text_describes(monkeypatch):
    stills = []
    monkeypatch.setattr(plt, "close", stills.append)
    live.find_the_curve(sd.models.fhn(), (1, 200), with_chord=True)
    live.electrodes(sd.models.sweeney(10), 1 / 300, [(0, 0.1), (0.3, 0.1)])
    monkeypatch.undo()
    plt.close("all")
    (fibre, plane), (_, weak, strong) = (still.axes for still in stills)
    wave, failure, level = (np.max(line.get_ydata()) for line in fibre.lines[-3:])
    assert wave > 0.8 > failure > level == pytest.approx(0.05, abs=1e-3)
    named = {line.get_label().split()[0] for line in plane.lines}
    assert named == {"true", "linear", "chord", "ignited", "failed", "rheobase", "chronaxie"}
    reached = [(ax.lines[0].get_xdata().min() < -1, ax.lines[0].get_xdata().max() > 1) for ax in (weak, strong)]
    assert reached == [(True, True), (True, False)]
