"""The 3-D view and both editors, in headless Chromium."""

import math
from dataclasses import replace

import numpy as np
import pytest
import small_robot
from browser import wait_until
from cockpit_page import (
    ask,
    centre,
    cockpit_page,
    colours_at,
    drag,
    holds,
    on_screen,
    piece,
    saved_file,
    shows,
    stays_silent,
    wait_for_picture,
)
from pytest import approx

from caac_ros import load_scenario
from caac_ros.cockpit import Stick, cockpit
from caac_ros.cockpit.three import three_scripts

pytestmark = pytest.mark.skipif(not three_scripts(), reason="the 3d extra is not installed")

TOOL = np.array([0.65, 0, 0.3])
CRATE = {"name": "crate", "box": {"center": [0.45, 0.25, 0.3], "size": [0.2, 0.2, 0.2]}}
SIZE = (900, 660)


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    return small_robot.load(tmp_path_factory.mktemp("arm"), obstacles=[CRATE])


@pytest.fixture(scope="module")
def opened(browser, scenario):
    with cockpit_page(browser, scenario, size=SIZE, gamepad=True) as (page, seen):
        wait_for_picture(page)
        yield page, seen, seen.frame


@pytest.fixture
def arm(opened):
    """One page serves all, since WebGL is slow to start in software."""
    page, seen, seen.frame = opened
    shows(page, "#status", "Passing")
    wait_for_picture(page)
    seen.sticks.clear()
    return page, seen


def pushes(page, seen, **signs):
    """Wait for a stick that is deflected in just these ways."""
    axes = ("forward", "left", "up", "roll", "pitch", "yaw")
    wanted = [signs.get(axis, 0) for axis in axes]

    def sent():
        stick = seen.sticks[-1] if seen.sticks else Stick()
        return stick.deadman and [np.sign(getattr(stick, axis)) for axis in axes] == wanted

    wait_until(page, sent)


def test_the_ghost_the_limiting_pair_and_its_gap_are_drawn(arm):
    page, seen = arm
    forearm, crate, beside = [0.4, 0, 0.32], [0.45, 0.25, 0.4], [0.3, -0.2, 0.32]
    before = colours_at(page, forearm, crate, beside)
    assert before[0].min() > 0.6 and before[1, 2] > before[1, 0] and before[2].max() < 0.35
    assert page.locator("#gap-label").is_hidden()
    asked = {**seen.frame.joints, "elbow": -math.pi / 2}
    limit = {"pair": ("forearm", "crate"), "gap": 0.13, "limit": "forearm near crate"}
    seen.frame = replace(seen.frame, status="corrected", asked=asked, **limit)
    shows(page, "#gap-label", "130.0 mm")
    shows(page, "#reason", "forearm near crate")
    forearm, crate, beside = colours_at(page, forearm, crate, beside)
    assert forearm[0] > forearm[2] + 0.3 and crate[0] > crate[2] + 0.2
    assert beside[2] > 0.4 and beside[2] > beside[0] > beside[1]
    assert [end[1] for end in ask(page, "({view}) => view.arm.frame.gap_line")] == approx(
        [0.02, 0.15], abs=1e-4
    )


def test_the_bars_show_each_joint_between_its_limits(arm):
    page, seen = arm
    joints = {"lift": 0.075, "shoulder": 2.5 * math.pi, "elbow": 3.0}
    seen.frame = replace(seen.frame, status="corrected", joints=joints, joint="lift")
    shows(page, "#joints", "450°")
    read = "bars => bars.map(b => [b.dataset.state, +b.style.getPropertyValue('--share')])"
    states, shares = zip(*page.locator(".joint-bar").evaluate_all(read), strict=True)
    assert states == ("limiting", "free", "near")
    assert shares == approx([0.25, 0.75, 6.1 / 6.2])


def test_the_keyboard_and_a_gamepad_turn_the_tool_and_grip_only_with_a_deadman(arm):
    page, seen = arm
    page.keyboard.press("KeyG")
    assert stays_silent(page, seen) and not seen.sticks
    for key in ("Shift", "KeyQ", "KeyK", "KeyP"):
        page.keyboard.down(key)
    holds(page, seen, Stick(yaw=1, pitch=-1, precision=True, deadman=True))
    page.keyboard.press("KeyG")
    wait_until(page, lambda: any(stick.gripper for stick in seen.sticks))
    for key in ("Shift", "KeyQ", "KeyK", "KeyP"):
        page.keyboard.up(key)
    page.evaluate("for (const button of [4, 15]) pad.buttons[button].pressed = true")
    holds(page, seen, Stick(roll=1, deadman=True))
    page.evaluate("for (const button of pad.buttons) button.pressed = false")
    holds(page, seen, Stick())


def test_the_handle_drives_until_the_tool_arrives_and_lets_go_on_blur(arm):
    page, seen = arm
    grip = piece(page, "handle.pieces[3]", [0, 0, 0.85])
    drag(page, on_screen(page, grip), on_screen(page, grip + [0, 0, 0.1]), release=False)
    pushes(page, seen, up=1)
    assert seen.sticks[0] == Stick()
    for lift, way in [(0.1, 0), (0.2, -1)]:
        seen.frame = replace(
            seen.frame, status="corrected", joints=seen.frame.joints | {"lift": lift}
        )
        pushes(page, seen, up=way)
    # It does not push blindly.
    seen.frame = replace(seen.frame, joints={})
    pushes(page, seen)
    page.evaluate("dispatchEvent(new Event('blur')); dispatchEvent(new Event('focus'))")
    shows(page, "#advice", "Ready to drive")
    holds(page, seen, Stick())
    page.mouse.up()


def test_a_ring_turns_the_tool_and_a_drag_elsewhere_only_orbits(arm):
    page, seen = arm
    start, end = (piece(page, "handle.pieces[6]", at) for at in ([0.42, -0.42, 0], [0.6, 0, 0]))
    drag(page, on_screen(page, start), on_screen(page, end), release=False)
    pushes(page, seen, yaw=1)
    page.mouse.up()
    shows(page, "#advice", "Ready to drive")
    holds(page, seen, Stick())
    before = on_screen(page, TOOL)
    drag(page, (60, 100), (160, 100))
    assert math.dist(on_screen(page, TOOL), before) > 20 and stays_silent(page, seen)
    page.click("#reset-view")
    assert on_screen(page, TOOL) == approx(before, abs=0.5)


def edited(page, seen, action):
    """The entry that `action` leads to, once the page shows it."""
    count = len(seen.edits)
    action()
    wait_until(page, lambda: len(seen.edits) > count)
    settled = "({editor}) => !editor.draft && !editor.awaited && editor.obstacles.size"
    wait_until(page, lambda: ask(page, settled) == len(seen.world))
    return seen.edits[-1][1]


def test_an_obstacle_is_dragged_resized_added_deleted_and_saved_in_3d(arm, tmp_path):
    page, seen = arm
    page.click("#edit")
    top = np.array([0.4, 0.2, 0.4])
    page.mouse.click(*on_screen(page, top))
    shows(page, "#selected", "crate")
    ends = on_screen(page, top), on_screen(page, top + [0, 0.1, 0])
    box = edited(page, seen, lambda: drag(page, *ends))["box"]
    assert box["center"] == approx([0.45, 0.35, 0.3], abs=0.002)
    wait_for_picture(page)
    knob = piece(page, "editing.knobs[1]")
    ends = on_screen(page, knob), on_screen(page, knob - [0.1, 0, 0])
    box = edited(page, seen, lambda: drag(page, *ends))["box"]
    assert box["size"] + box["center"] == approx([0.3, 0.2, 0.2, 0.4, 0.35, 0.3], abs=0.002)
    page.click("#add-sphere")
    ball = edited(page, seen, lambda: page.mouse.click(*on_screen(page, [0.4, -0.3, 0])))["sphere"]
    assert [*ball["center"], ball["radius"]] == approx([0.4, -0.3, 0.05, 0.05], abs=0.01)
    page.get_by_label("size z").fill("-5")
    page.keyboard.press("Tab")
    shows(page, "#notice", "A side must be from")
    saved = load_scenario(saved_file(page, tmp_path))
    assert {o.name: o.to_dict() for o in saved.obstacles} == {
        "crate": {"name": "crate", "box": box},
        "sphere_1": {"name": "sphere_1", "sphere": ball},
    }
    assert edited(page, seen, lambda: page.click("#delete")) is None
    assert ask(page, "({view}) => [...view.arm.obstacles.keys()]") == ["crate"]
    assert edited(page, seen, lambda: page.keyboard.press("Control+z")) == {"sphere": ball}
    assert not seen.sticks


def test_a_wall_is_added_dragged_resized_saved_and_deleted_on_the_map(browser, tmp_path):
    with cockpit_page(browser) as (page, seen):
        walls, selector = len(seen.world), "#map [data-name=box_1]"

        def bounds(action):
            box = edited(page, seen, action)["box"]
            return np.array([box["min"], box["max"]])

        page.click("#edit")
        page.click("#add-box")
        x, y = centre(page, "#map")
        first = bounds(lambda: page.mouse.click(x, y))
        page.locator(selector).wait_for()
        step = page.locator(selector).bounding_box()["height"] - 1
        side = first[1, 0] - first[0, 0]
        moved = bounds(lambda: drag(page, (x, y), (x, y - step)))
        assert moved == approx(first + [side, 0], abs=0.0015)
        x, y = centre(page, ".grip >> nth=1")
        grown = bounds(lambda: drag(page, (x, y), (x - step, y)))
        assert grown == approx(moved + [[0, 0], [0, side]], abs=0.0015)
        saved = load_scenario(saved_file(page, tmp_path))
        assert len(saved.obstacles) == walls + 1
        assert np.array(saved.obstacles[-1].bounds()) == approx(grown)
        page.keyboard.press("Delete")
        page.locator(selector).wait_for(state="detached")
        assert len(seen.world) == walls and not seen.sticks


def test_without_the_library_the_page_says_what_to_install_and_still_drives(
    browser, scenario, monkeypatch
):
    monkeypatch.setattr(cockpit, "three_scripts", dict)
    with cockpit_page(browser, scenario) as (page, seen):
        shows(page, "#no-picture", "pip install")
        page.keyboard.down("Shift")
        page.keyboard.down("KeyR")
        holds(page, seen, Stick(up=1, deadman=True))
