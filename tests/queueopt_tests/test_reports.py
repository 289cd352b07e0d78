"""Reports, as headless Chromium shows them on a wide window and on a phone's."""

import os
import shutil
import tomllib

import pytest

import queueopt
from queueopt import registry
from tests.command_line import INSTANCES, run

NO_NETWORK = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
ANSWERING = [
    (model, command)
    for model in registry.MODELS
    for command in ("solve", "verify", "simulate")
    if registry.command_of(model, command)
]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        reason = "Chromium is not on the PATH: on Debian, apt-get install chromium"
        (pytest.fail if os.environ.get("QUEUEOPT_REQUIRE_BROWSER") else pytest.skip)(reason)
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=NO_NETWORK)


def opened(browser, path, width):
    """The page, once it has loaded with no request to anywhere else and no complaint."""
    page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    page.goto(path.as_uri())
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    assert complaints == []
    return page


def check_layout(browser, path, result):
    for width in (1100, 360):
        with opened(browser, path, width) as page:
            assert page.locator("h1").inner_text() == result.headline
            assert page.locator("h2").all_inner_texts() == [
                "How it was checked",
                "Inputs and notes",
            ]
            assert page.locator(".checks li").all_inner_texts() == result.checks
            assert page.locator(".warning").count() == len(result.warnings)
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
            assert widths
            assert all(0 < natural < 1.3 * width for natural in widths)  # so text stays legible


def shipped_instance(model, command):
    texts = {
        file: file.read_text("utf-8")
        for file in sorted(INSTANCES.glob("*.toml"), key=lambda file: file.stem)
    }
    of_model = [file for file, text in texts.items() if tomllib.loads(text)["model"] == model]
    return next((file for file in of_model if f"queueopt {command}" in texts[file]), of_model[0])


@pytest.mark.parametrize(("model", "command"), ANSWERING)
def test_every_model_and_command_has_a_page(browser, tmp_path, model, command):
    length = {"customers": 100_000} if command == "simulate" else {}
    result = getattr(queueopt, command)(shipped_instance(model, command), **length)
    result.write_report(tmp_path / "page.html")
    check_layout(browser, tmp_path / "page.html", result)


def test_a_sweep_has_a_page(browser, tmp_path):
    result = queueopt.sweep(INSTANCES / "slow-server.toml", {"arrival_rate": "0.5:2.5:5"}, jobs=1)
    result.write_report(tmp_path / "page.html")
    check_layout(browser, tmp_path / "page.html", result)


def test_names_stay_text(browser, tmp_path):
    names = ["<script>alert(1)</script>", "=1+1", r"$\broken{$", "<img src=x>", "{{7*7}}", "東京"]
    nodes = "".join(f"[nodes.'{name}']\narrival_rate = 1\nservice_rate = 2\n" for name in names)
    instance = tmp_path / "a&amp;b.toml"
    instance.write_text(f'model = "network"\n{nodes}', "utf-8")
    assert run("solve", instance, "--report", tmp_path / "page.html").exit_code == 0
    with opened(browser, tmp_path / "page.html", 360) as page:
        assert set(names) <= set(page.locator("td").all_inner_texts())
        assert page.title().endswith("a&amp;b.toml")
        assert page.locator("script, td img").count() == 0
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")


def test_a_notebook_gets_the_answer_and_its_figures_without_a_page_around_them():
    result = queueopt.solve(INSTANCES / "network.toml")
    html = result._repr_html_()
    assert "9.59141592" in html
    assert html.count("<img") == len(result.figures()) > 0
    assert "<body" not in html
