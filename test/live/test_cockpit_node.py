"""A whole arm behind the real nodes, driven and edited from a real browser."""

import json
import re
import time

import pytest
import yaml
from arm_graph import ArmGraph
from browser import chromium, open_page, wait_until
from cockpit_page import ask, drag, on_screen, piece, saved_file, shows, wait_for_picture
from live_graph import until
from pytest import approx

from caac_ros import load_scenario
from caac_ros.cockpit.three import three_scripts
from caac_ros.graph import topics
from caac_ros.graph.description import describe
from caac_ros.graph.supervisor import command_line

# isort: split
from std_msgs.msg import String

from caac_ros.nodes.base import LATCHED

pytestmark = pytest.mark.skipif(not three_scripts(), reason="the 3d extra is not installed")

PLATE = {"center": [0.4, 0.0, 0.43], "size": [0.3, 0.4, 0.04]}  # 3 cm below the fingers
SCENARIO = {
    "dt": 0.02,
    "robot": "panda",
    "clearance": 0.01,
    "velocity_limit": 1.0,
    "acceleration_limit": 5.0,
    "start": [0, -0.785, 0, -2.356, 0, 1.571, 0.785],
    "obstacles": [{"name": "plate", "box": PLATE, "may_touch": ["panda_link1"]}],
}


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cockpit")
    (path := folder / "plate.yaml").write_text(yaml.safe_dump(SCENARIO))
    # A busy machine may keep the browser waiting.
    arguments = {"scenario": str(path), "browser": False, "joy": False}
    arguments |= {"joy_timeout": 1.0, "state_timeout": 1.0}
    [cockpit] = [p for p in describe(arguments).processes if p.executable == "cockpit"]
    with chromium() as browser, ArmGraph() as graph, (folder / "out").open("w") as output:
        graph.joy, graph.world = lambda: None, {}

        def follow(message):
            graph.world = {entry["name"]: entry for entry in json.loads(message.data)["obstacles"]}

        graph.node.create_subscription(String, topics.WORLD, follow, LATCHED)
        graph.start(**arguments)
        graph.spawn("cockpit", command_line(cockpit, graph.namespace), stdout=output)
        address = until(lambda: re.search(r"(http://\S+)\n", (folder / "out").read_text()), 300)[1]
        with open_page(browser, address, size=(900, 660)) as page:
            graph.wait(lambda: graph.plan and graph.position is not None and graph.world, 300)
            wait_for_picture(page)
            yield graph, page


def keep_at_it(graph, page, press, release, done):
    """After a stop, let go and press again, as a person would."""

    deadline = time.monotonic() + 240

    def step():
        assert time.monotonic() < deadline, graph.values
        if graph.values["status"] == "stopped":
            release()
            page.wait_for_timeout(200)
            press()
            page.wait_for_timeout(600)
        return done()

    wait_until(page, step, 240)
    release()


def hold_keys(graph, page, key, done):
    def press():
        page.keyboard.down("Shift"), page.keyboard.down(key)

    def release():
        page.keyboard.up(key), page.keyboard.up("Shift")

    keep_at_it(graph, page, press, release, done)


def test_the_keyboard_drives_into_a_plate_and_the_page_shows_why_it_goes_no_further(live):
    graph, page = live
    frames, tool = [], "panda_hand_tcp"

    def held_back():
        frames.append(frame := ask(page, "({view}) => view.arm.frame"))
        ghost_inside = frame.get("ghost") and frame["ghost"][tool][14] < 0.45
        return ghost_inside and "plate" in frame["pair"] and frame["gap"] < 0.015

    hold_keys(graph, page, "KeyF", held_back)
    frame = frames[-1]
    assert frame["source"] == "cockpit" and frame["gap"] >= 0.01
    assert frame["poses"][tool][14] > 0.46 and frame["poses"][tool][12] == approx(0.307, abs=0.01)
    assert min(end[2] for end in frame["gap_line"]) == approx(0.45, abs=1e-3)
    triangles = ask(page, "({view}) => view.stage.renderer.info.render.triangles")
    assert triangles > 50_000  # The visual meshes: the collision shapes have a few thousand.


def test_the_handle_lifts_the_tool_and_a_key_rolls_it(live):
    graph, page = live
    height = graph.position[2] + 0.01

    def press():
        wait_for_picture(page)
        grip = piece(page, "handle.pieces[3]", [0, 0, 0.85])
        drag(page, on_screen(page, grip), on_screen(page, grip + [0, 0, 0.1]), release=False)

    keep_at_it(graph, page, press, page.mouse.up, lambda: graph.position[2] > height)
    sideways = "({view}) => view.arm.frame.poses?.panda_hand_tcp[9] ?? 0"  # of the tool's z axis
    hold_keys(graph, page, "KeyL", lambda: abs(ask(page, sideways)) > 0.02)
    assert ask(page, sideways) >= 0


def test_edits_reach_the_filter_and_the_saved_file(live, tmp_path):
    graph, page = live
    page.click("#edit")
    page.mouse.click(*on_screen(page, [0.5, -0.15, 0.45]))
    shows(page, "#selected", "plate")
    page.get_by_label("center z").fill("200")
    page.keyboard.press("Tab")
    wait_until(
        page, lambda: ask(page, "({editor}) => editor.obstacles.get('plate').center[2] < 0.3")
    )
    page.get_by_label("center y").fill("0.01")  # JSON writes 1e-05, which is no float in YAML 1.1.
    page.keyboard.press("Tab")
    wait_until(page, lambda: ask(page, "({editor}) => editor.obstacles.get('plate').center[1] > 0"))
    plate = {**SCENARIO["obstacles"][0], "box": {**PLATE, "center": [0.4, 1e-5, 0.2]}}
    wait_until(page, lambda: graph.world == {"plate": plate})
    page.click("#add-cylinder")
    page.mouse.click(*on_screen(page, [0.45, -0.1, 0.22]))
    shows(page, "#selected", "cylinder_1")
    wait_until(page, lambda: "cylinder_1" in graph.world)
    saved = load_scenario(saved_file(page, tmp_path))
    assert {obstacle.name: obstacle.to_dict() for obstacle in saved.obstacles} == graph.world
    page.click("#delete")
    wait_until(page, lambda: graph.world == {"plate": plate})
