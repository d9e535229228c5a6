"""Headless Chromium for the tests of the pages."""

import shutil
from contextlib import contextmanager

import pytest

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
# Headless Chromium has no gamepads, so the tests stand in for that one browser call.
GAMEPAD = """
window.pad = {index: 0, connected: true, mapping: "standard", axes: [0, 0, 0, 0],
              buttons: Array.from({length: 17}, () => ({pressed: false}))};
navigator.getGamepads = () => [window.pad];
"""


@contextmanager
def chromium():
    """A Playwright browser; skips the test where there is none."""
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    found = map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])
    executable = next(filter(None, found), None)
    if executable is None:
        pytest.skip("no chromium on PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=executable, args=QUIET)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def open_page(browser, url, *, gamepad=False, size=(1280, 800)):
    """A tab at `url`. On leaving, fails if a script raised or anything came from elsewhere."""
    context = browser.new_context(viewport={"width": size[0], "height": size[1]})
    page = context.new_page()
    problems = []
    home = (site := "/".join(url.split("/")[:3]), f"blob:{site}", "data:")
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("console", lambda line: "Content Security" in line.text and problems.append(line.text))
    page.on("request", lambda sent: sent.url.startswith(home) or problems.append(sent.url))
    if gamepad:
        page.add_init_script(GAMEPAD)
    try:
        page.goto(url)
        yield page
    finally:
        context.close()
    assert not problems, problems


def wait_until(page, condition, seconds=30):
    """Let the page run until `condition()` is true."""
    for _ in range(seconds * 50):
        if condition():
            return
        page.wait_for_timeout(20)
    raise AssertionError(f"still not true after {seconds} s")
