"""The cockpit in headless Chromium."""

from dataclasses import replace

import pytest
from browser import open_page, wait_until
from cockpit_page import centre, cockpit_page, holds, shows, stays_silent

from caac_ros.cockpit import Stick
from caac_ros.scenario import scenario_from_dict

SHELF = {
    "dt": 0.02,
    "robot_radius": 0.01,
    "velocity_limit": 0.1,
    "acceleration_limit": 1.0,
    "workspace": {"box": {"min": [0.3, -0.2, 0.0], "max": [0.7, 0.2, 0.3]}},
    "obstacles": [{"box": {"min": [0.45, -0.2, 0.0], "max": [0.5, 0.2, 0.1]}}],
    "start": [0.35, 0.0, 0.05],
}


def test_the_keyboard_drives_only_with_the_deadman_and_starts_at_rest(browser):
    with cockpit_page(browser) as (page, seen):
        page.keyboard.down("ArrowUp")
        shows(page, "#advice", "Hold Shift")
        assert seen.sticks == []
        page.keyboard.down("Shift")
        page.keyboard.down("KeyD")
        holds(page, seen, Stick(forward=1, left=-1, deadman=True))
        assert seen.sticks[0] == Stick()
        page.keyboard.up("Shift")
        holds(page, seen, Stick())
        shows(page, "#advice", "Hold Shift")
        assert stays_silent(page, seen)


def test_a_gamepad_drives_once_it_has_been_at_rest_and_lets_go_on_blur(browser):
    with cockpit_page(browser, gamepad=True) as (page, seen):
        page.evaluate("pad.axes = [0, 0.05, -1, 1]; pad.buttons[4].pressed = true")
        holds(page, seen, Stick(forward=-1, left=1, deadman=True))
        page.evaluate("dispatchEvent(new Event('blur'))")
        holds(page, seen, Stick())
        page.evaluate("dispatchEvent(new Event('focus'))")
        shows(page, "#advice", "Let go of the gamepad")
        assert stays_silent(page, seen)


def test_an_unplugged_gamepad_lets_go(browser):
    with cockpit_page(browser, gamepad=True) as (page, seen):
        page.evaluate("pad.axes[3] = -1; pad.buttons[4].pressed = true")
        holds(page, seen, Stick(forward=1, deadman=True))
        page.evaluate("pad.connected = false")
        holds(page, seen, Stick())
        assert stays_silent(page, seen)


def test_the_on_screen_stick_and_the_arm_button(browser):
    with cockpit_page(browser) as (page, seen):
        assert page.locator("#height").is_hidden()
        x, y = centre(page, "#stick")
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x - 150, y - 150)
        holds(page, seen, Stick(forward=1, left=1, deadman=True))
        page.mouse.up()
        holds(page, seen, Stick())
        for press in (lambda: page.click("#arm"), lambda: page.keyboard.press("Enter")):
            seen.sticks.clear()
            press()
            wait_until(page, lambda: Stick(arm=True) in seen.sticks)
            holds(page, seen, Stick())


def test_a_second_page_watches_and_a_closed_one_lets_go(browser):
    with cockpit_page(browser) as (page, seen), open_page(browser, seen.url) as second:
        shows(second, "#status", "Passing")
        second.keyboard.down("Space")
        second.keyboard.down("ArrowLeft")
        holds(page, seen, Stick(left=1, deadman=True))
        shows(page, "#advice", "Another page is driving")
        page.keyboard.down("Space")
        page.keyboard.down("ArrowUp")
        wait_until(page, lambda: "--down: -1" in page.get_attribute("#controls", "style"))
        second.close()
        shows(page, "#advice", "Let go, then hold again")
        assert seen.sticks[-1] == Stick()
        assert not any(stick.forward for stick in seen.sticks)


@pytest.mark.parametrize(("viewpoint", "right", "down"), [(0, 0, -1), (90, 1, 0), (180, 0, 1)])
def test_the_map_is_turned_to_the_viewpoint(browser, viewpoint, right, down):
    with cockpit_page(browser, viewpoint=viewpoint) as (page, seen):
        before = centre(page, "#map .peg")
        seen.frame = replace(seen.frame, position=[0.689, 0.141], status="corrected")
        shows(page, "#status", "Correcting")
        moved = [b - a for a, b in zip(before, centre(page, "#map .peg"), strict=True)]
        assert [round(part / max(map(abs, moved))) for part in moved] == [right, down]
        assert page.get_attribute(".trail.corrected", "d")


def test_the_status_the_goal_and_the_end_of_the_program_are_shown(browser):
    with cockpit_page(browser) as (page, seen):
        seen.frame = replace(
            seen.frame, status="stopped", reason="<b>stale</b> state", goals_reached=1
        )
        shows(page, "#reason", "<b>stale</b> state")
        assert page.inner_text("#goals") == "1 of 1"
        seen.cockpit.stop()
        shows(page, "#status", "Offline")


def test_three_dimensions_get_a_height_control_and_the_arm_is_drawn(browser):
    with cockpit_page(browser, scenario_from_dict(SHELF)) as (page, seen):
        assert page.locator("#overview .face").count() > 0
        assert page.locator("#map .other-level").count() == 0
        x, y = centre(page, "#height")
        page.mouse.move(x, y - 50)
        page.mouse.down()
        holds(page, seen, Stick(up=1, deadman=True))
        tip = [0.35, 0.0, 0.2]
        arm = [[0, 0, 0], [0, 0, 0.33], [0.2, 0, 0.6], tip]
        seen.frame = replace(seen.frame, position=tip, arm=arm)
        shows(page, "#overview-title", "Robot arm")
        assert page.locator("#overview .link").count() == 3
        assert page.locator("#map .other-level").count() == 1


def test_the_scenario_s_warnings_are_shown(browser):
    with cockpit_page(browser) as (page, seen):
        assert page.locator("#warnings").is_hidden()
        seen.frame = replace(seen.frame, warnings=["obstacles[0]: is <outside>", "dt: is long"])
        shows(page, "#warnings", "Warning: obstacles[0]: is <outside>")
        assert page.locator("#warnings").inner_text().endswith("\nWarning: dt: is long")
