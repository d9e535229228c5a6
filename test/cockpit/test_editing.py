"""Edits to the obstacles, their guards and the saved file, through a real socket."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
import small_robot
from cockpit_page import running_cockpit
from cockpit_socket import as_text, connect, refusal_of, talk
from pytest import approx
from yarl import URL

from caac_ros import CaacError, load_scenario
from caac_ros.cockpit import Cockpit, Stick
from caac_ros.cockpit.obstacles import ShownBody
from caac_ros.cockpit.three import three_scripts

TURNED = {"box": {"center": [0.4, 0.3, 0.1], "size": [0.2, 0.1, 0.1], "rpy": [0, 0, math.pi / 2]}}
TETRAHEDRON = [[0, 0.5, 0], [0.1, 0.5, 0], [0, 0.6, 0], [0, 0.5, 0.1]]
ADD = {"type": "add", "shape": "box", "center": [0.4, -0.3, 0.1], "size": [0.1, 0.1, 0.1]}
PLACE = {"type": "place", "name": "ball", "center": [0.5, 0.5, 0.5], "size": [0.1, 0.1, 0.2]}


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    folder = tmp_path_factory.mktemp("arm")
    small_robot.save_mesh(folder / "bar.stl", small_robot.bar_mesh())
    obstacles = [
        small_robot.ball("ball", [0.5, 0.5, 0.5], 0.05, may_touch=["fingers", "crate"], speed=0.5),
        small_robot.ball("held", [0.1, 0, 0], 0.01, attached_to="hand", may_touch="fingers"),
        {"name": "crate", **TURNED},
        {"name": "bar", "mesh": {"file": "bar.stl", "center": [0, -0.5, 0.1]}},
    ]
    return small_robot.load(folder, obstacles=obstacles, may_touch=[["crate", "upper"]])


@pytest.fixture
def served(scenario):
    with running_cockpit(scenario) as seen:
        yield seen


async def answer(socket, message):
    await socket.send_json(message)
    while (reply := await socket.receive_json())["type"] not in ("edited", "declined", "file"):
        pass
    return reply


def answers(served, *messages):
    async def send(session):
        async with connect(session, URL(served.url)) as socket:
            return [await answer(socket, message) for message in messages]

    return talk(send)


def loaded(reply, folder):
    (path := folder / reply["name"]).write_text(reply["text"])
    return load_scenario(path)


@pytest.mark.parametrize(
    "entry",
    [
        TURNED,
        {"polyhedron": TETRAHEDRON},
        {"mesh": {"vertices": TETRAHEDRON, "faces": [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]]}},
        {"solids": [TURNED, {"box": {"min": [0, 0, 0], "max": [0.1, 0.2, 0.3]}}]},
    ],
    ids=lambda entry: next(iter(entry)),
)
def test_an_obstacle_fills_the_box_that_it_is_given(entry):
    center, size = np.array([1, 2, 3]), np.array([0.2, 0.2, 0.5])
    fitted = ShownBody("thing", ShownBody("thing", entry).fitted(center, size))
    bounds = small_robot.bounds(fitted.obstacle.solids)
    assert bounds == approx(np.array([center - size / 2, center + size / 2]))


def test_a_resized_ball_stays_round_and_keeps_its_other_keys_until_undone(served):
    before = served.world["ball"]
    *_, nothing = answers(served, PLACE, {"type": "undo"}, {"type": "undo"})
    grown = {**before, "sphere": {"center": [0.5, 0.5, 0.5], "radius": 0.1}}
    assert served.edits == [("ball", grown), ("ball", before)]
    assert nothing["reason"] == "there is nothing to undo"


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        ({**ADD, "shape": "mesh"}, "'shape' must be one of box, sphere, cylinder"),
        ({**ADD, "shape": {"mesh": "bar.stl"}}, "'shape' must be one of"),
        ({**ADD, "center": [0, 0]}, "'center' must be 3 finite numbers"),
        ({**PLACE, "size": [0.1, math.nan, 0.1]}, "'size' must be 3 finite numbers"),
        ({**PLACE, "center": [0, True, 10**400]}, "'center' must be 3 finite numbers"),
        ({"type": "delete", "name": ["ball"]}, "'name' must be an obstacle's name"),
    ],
)
def test_a_malformed_edit_is_refused_by_name(served, message, cause):
    assert cause in refusal_of(URL(served.url), [json.dumps(message)])
    assert not served.edits


def test_an_edit_that_cannot_be_made_is_declined_and_the_page_stays(served):
    cases = {
        "a side must be from 0.001 to 10": {**PLACE, "size": [0.1, -0.1, 0.1]},
        "the centre is more than 10 away": {**ADD, "center": [0, 0, 11]},
        "wall: no such obstacle": {**PLACE, "name": "wall"},
        "held: the arm holds it": {"type": "delete", "name": "held"},
    }
    for cause, reply in zip(cases, answers(served, *cases.values()), strict=True):
        assert cause in reply["reason"]
    assert not served.edits


def test_only_the_driver_edits_while_a_page_drives(served, monkeypatch):
    monkeypatch.setattr("caac_ros.cockpit.seat.VACATE_AFTER", math.inf)

    async def compete(session):
        url = URL(served.url)
        async with connect(session, url) as driver, connect(session, url) as rival:
            await driver.send_str(as_text(Stick()))
            replies = [await answer(driver, ADD)]
            for message in (ADD, PLACE, {"type": "delete", "name": "ball"}, {"type": "undo"}):
                replies.append(await answer(rival, message))
            await driver.send_json({"type": "release"})
            await answer(driver, {"type": "save"})  # The release has been heard.
            return [*replies, await answer(rival, ADD)]

    _, *declined, _ = talk(compete)
    assert all("another page is driving" in reply["reason"] for reply in declined)
    assert [name for name, _ in served.edits] == ["box_1", "box_2"]


def test_a_cockpit_with_nowhere_to_send_edits_refuses_them(scenario):
    cockpit = Cockpit(scenario, print)
    try:
        assert "does not edit" in refusal_of(URL(cockpit.start()), [json.dumps(ADD)])
    finally:
        cockpit.stop()


def test_the_saved_file_loads_from_another_folder_with_all_that_was_not_edited(
    served, scenario, tmp_path
):
    *_, file = answers(served, {"type": "delete", "name": "crate"}, {"type": "save"})
    saved, original = loaded(file, tmp_path).to_dict(), scenario.to_dict()
    ball, held, _, bar = original["obstacles"]
    assert saved.pop("obstacles") == [{**ball, "may_touch": ["fingers"]}, held, bar]
    assert saved.pop("may_touch") == [] and file["note"].startswith("ball has a speed")
    assert saved == {key: original[key] for key in original.keys() - {"obstacles", "may_touch"}}


def test_a_covered_start_is_moved_to_the_arm_and_a_file_that_cannot_load_is_not_saved(
    served, tmp_path
):
    _, declined = answers(served, {**ADD, "center": [0.45, 0, 0.3]}, {"type": "save"})
    assert "not saved" in declined["reason"] and "box_1" in declined["reason"]
    served.frame = replace(served.frame, joints=served.frame.joints | {"lift": 0.2})
    served.cockpit.show(served.frame)
    [file] = answers(served, {"type": "save"})
    assert loaded(file, tmp_path).start.tolist() == [0.2, 0, 0]
    assert "starts where the robot is now" in file["note"]


@pytest.mark.parametrize(
    "report", ["[", '{"obstacles": [1]}', '{"obstacles": [{"name": "a", "cone": 1}]}']
)
def test_a_damaged_report_of_the_world_changes_nothing(served, report, tmp_path):
    with pytest.raises(CaacError):
        served.cockpit.show_world(report)
    assert len(loaded(*answers(served, {"type": "save"}), tmp_path).obstacles) == 4


def test_only_the_library_s_own_modules_are_served_beside_the_page(served):
    async def statuses(session):
        names = ("three.module.js", "..%2F..%2F__init__.py", "bar.stl", "small.urdf")
        urls = (URL(served.url).with_path(f"static/{name}", encoded=True) for name in names)
        return [(await session.get(url)).status for url in urls]

    assert talk(statuses) == [200 if three_scripts() else 404, 404, 404, 404]
