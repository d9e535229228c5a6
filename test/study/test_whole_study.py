"""A short study in headless Chromium, against the real command."""

import csv
import io
import random
import re
import subprocess
import sys
from contextlib import contextmanager

import pytest
from browser import chromium, open_page, wait_until

from caac_ros.study.folder import StudyFolder
from caac_ros.study.running.station import Station

TYPED = '=1+1 <img src=x onerror="boom()"> très bien'


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@contextmanager
def server(path, *options):
    """Yields the address of `caac study run`, and ends it with SIGKILL."""
    command = [
        sys.executable,
        "-c",
        "from caac_ros.cli.main import main; exit(main())",
        "study",
        "run",
    ]
    words = [*command, *map(str, [path, "--no-browser", *options])]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield next(line for line in process.stdout if "http" in line).split()[-1], process
        finally:
            process.kill()


def reach(page, kind):
    """Wait for a stage, and return its mode."""
    page.wait_for_selector(f"body[data-stage$='{kind}']")
    return page.get_attribute("body", "data-stage").partition("-")[0]


def start(page):
    page.click("#start")
    page.wait_for_selector("#briefing", state="hidden")


def consent(page):
    reach(page, "consent")
    assert page.is_disabled("#begin")
    page.check("#agree")
    page.click("#begin")
    reach(page, "demographics")


def train(page):
    mode = reach(page, "training")
    page.wait_for_selector("#start")
    assert page.locator("#map .goal:visible").count() == 0
    page.click("#start")
    assert reach(page, "task") == mode
    page.wait_for_selector("#start")
    assert page.locator("#map .goal:visible").count() == 1
    return mode


def steps_written(path, mode):
    return sum(len(file.read_text().splitlines()) for file in path.glob(f"*/{mode}-task.csv"))


def play_task(page, path, mode):
    """Into a wall with the keyboard, then a reload, then through the goals with the gamepad."""
    [record] = [folder / f"{mode}-task.csv" for folder in path.glob("P-*")]
    start(page)
    # The wall behind the start, so that the robot stays in line with the goals.
    page.keyboard.down("ArrowLeft")
    outcome = "collision" if mode == "UOC" else "corrected"
    wait_until(page, lambda: record.exists() and outcome in record.read_text())
    page.reload()
    page.keyboard.up("ArrowLeft")
    page.locator("#start", has_text="Resume").wait_for()
    # The page must have seen the pad at rest.
    page.evaluate("new Promise((resolve) => setTimeout(resolve, 45))")
    start(page)
    page.evaluate("pad.axes[2] = 1")
    assert reach(page, "survey") == mode


def test_a_whole_study_survives_a_reload_a_closed_tab_and_a_killed_server(
    browser, corridor, tmp_path, caac_study
):
    path = tmp_path / "study"
    (tmp_path / "consent.txt").write_text("Our own wording, with ümlauts.", encoding="utf-16")
    settings = ["--scenario", corridor, "--training", 0.3, "--countdown", 0.1]
    with server(path, *settings, "--consent", tmp_path / "consent.txt") as (url, process):
        with open_page(browser, url, gamepad=True) as page:
            reach(page, "consent")
            assert page.inner_text("#consent-text") == "Our own wording, with ümlauts."
            consent(page)
            code = page.inner_text("#participant")
            page.check("[name=age][value='25 to 34']")
            page.click("#submit")
            first = train(page)
            play_task(page, path, first)
            page.check("[name=MD][value='4']")
            page.check("[name=PD][value='2']")
            page.click("fieldset[name=PD] .clear")
            page.fill("textarea[name=performance]", TYPED)
            wait_until(page, lambda: "boom" in (path / code / "participant.json").read_text())
        with open_page(browser, url) as page:
            assert reach(page, "survey") == first
            assert page.is_checked("[name=MD][value='4']")
            assert page.input_value("textarea[name=performance]") == TYPED
            page.click("#submit")
            second = train(page)
            start(page)
            wait_until(page, lambda: steps_written(path, second) > 5)
            process.kill()
            page.wait_for_selector("#offline")
    with server(path) as (url, process), open_page(browser, url, gamepad=True) as page:
        assert reach(page, "task") == second
        assert page.inner_text("#participant") == code
        play_task(page, path, second)
        page.click("#submit")
        reach(page, "done")
        assert page.inner_text("#code") == code
        page.click("#next")
        consent(page)
        page.click("#withdraw")
        page.click("#leave")
        reach(page, "withdrawn")
        process.terminate()
        assert process.wait() == 0

    assert {someone.group for someone in StudyFolder(path).participants()} == {"A", "B"}
    exported = caac_study("export", path).lstrip("\ufeff")
    rows = {row["mode"]: row for row in csv.DictReader(io.StringIO(exported))}
    assert {row["participant"] for row in rows.values()} == {code}
    assert [rows[first][key] for key in ("MD", "PD", "age")] == ["4", "", "25 to 34"]
    assert rows[first]["performance"] == "'" + TYPED
    assert int(rows["UOC"]["NC"]) >= 1 and rows["CAAC"]["NC"] == "0"
    assert float(rows["UOC"]["CD"]) > 0 and float(rows["CAAC"]["CD"]) > 0
    caac_study("analyse", path)
    with open_page(browser, (path / "report.html").as_uri()) as page:
        assert page.get_by_text(TYPED, exact=True).is_visible()
        assert re.search(r"P-\w{4} withdrew", page.inner_text("body"))
        assert page.evaluate("[...document.images].map((i) => i.naturalWidth > 0)") == [True] * 3


def test_gamepad_forms_a_newer_tab_and_a_record_that_cannot_be_written(browser, folder, course):
    def press(*buttons):
        for button in buttons:
            for down in ("true", "false"):
                # Its timer is due before this one, so the page has seen the button by then.
                page.evaluate(
                    f"pad.buttons[{button}].pressed = {down}; new Promise((r) => setTimeout(r, 45))"
                )

    a, down, right = 0, 13, 15
    station = Station(folder, course, random.Random(0), port=0)
    url = station.server.start()
    try:
        with open_page(browser, url, gamepad=True) as page:
            reach(page, "consent")
            press(down, a, down, a)
            reach(page, "demographics")
            press(down, down, right, a, down, down, down, down, a)
            reach(page, "training")
            assert folder.participants()[0].answers == {"demographics": {"gender": "Male"}}
            with open_page(browser, url) as newer:
                reach(newer, "training")
                page.locator("#offline", has_text="another tab").wait_for()
                [participant] = folder.participants()
                blocked = participant.path / f"{participant.stage.name}.csv"
                blocked.mkdir()
                newer.click("#start")
                newer.locator("#offline", has_text="could not be saved").wait_for()
                blocked.rmdir()
                newer.reload()
                newer.click("#start")
                reach(newer, "task")
    finally:
        station.server.stop()
