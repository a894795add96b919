import base64
import shutil
import tomllib
from xml.etree import ElementTree

import pytest

from agent.output.report.files import FIGURE_NAMES
from agent.scenario.settings import stored_scenario
from tests.agent.output.cases import AWKWARD, numbers, report_data_of


@pytest.fixture(scope="module")
def visit(browser, awkward_run, tmp_path_factory):
    """The page away from its folder, and all that it logged or asked for."""
    alone = tmp_path_factory.mktemp("mailed") / "report.html"
    shutil.copy(awkward_run / "report.html", alone)
    page, seen = browser.new_page(viewport={"width": 1280, "height": 800}, offline=True), []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda message: seen.append(str(message)))
    page.on("request", lambda request: seen.append(request.url))
    page.goto(alone.as_uri())
    return page, [text for text in seen if text != alone.as_uri() and not text.startswith("data:")]


def test_no_console_message_and_no_outside_request(visit):
    page, seen = visit
    assert seen == []
    widths = page.eval_on_selector_all("figure img", "all => all.map(each => each.naturalWidth)")
    assert len(widths) == len(FIGURE_NAMES)
    assert all(widths)


def test_the_first_screen_has_the_answers(visit):
    page = visit[0]
    for section, answer in (
        ("targets", "Turnover frequency for <script>"),
        ("what", "Conversion of $x_1"),
        ("sure", "and the tolerance is"),
        ("route", "cat $a$ + $x_1 →"),
        ("next", "Transition state R2"),
    ):
        box = page.locator(f"#{section}").bounding_box()
        assert box["y"] + box["height"] <= 800
        assert answer in page.inner_text(f"#{section}")
    assert page.evaluate("document.documentElement.scrollWidth") == 1280


def test_links_lead_somewhere_and_downloads_are_the_files(visit, awkward_run):
    page = visit[0]
    for link in page.locator("a").all():
        target, name = link.get_attribute("href"), link.get_attribute("download")
        if name:
            content = base64.b64decode(target.partition(",")[2])
            assert content == (awkward_run / "figures" / name).read_bytes()
        else:
            assert page.locator(target).count() == 1, target


def test_names_are_shown_as_typed(visit, awkward_run):
    page = visit[0]
    assert page.locator("script").count() == 0
    assert page.inner_text("h1").startswith("<script> is the main product")
    drawing = ElementTree.parse(awkward_run / "figures" / "mechanism.svg")
    labels = {element.text for element in drawing.findall(".//{*}text")}
    for name in AWKWARD:
        assert name in page.inner_text("main")
        assert name in labels
    assert {row["species"] for row in numbers(awkward_run, "products")} == {"<script>", "'=1+1"}


def test_the_settings_on_the_page_are_the_scenario(visit, awkward_run):
    shown = stored_scenario(tomllib.loads(visit[0].inner_text("#recipe")))
    assert shown == stored_scenario(report_data_of(awkward_run).summary["settings"])
