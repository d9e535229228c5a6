"""From markers and frames to a whole arm's obstacles, and what a restart remembers of them."""

import json
import math
import time

import numpy as np
import pytest
from obstacle_messages import CYLINDER, SPHERE, Marker, delete_all, deletion, marker, transform
from small_robot import bar_mesh, bounds, save_mesh

from caac_ros.obstacles.memory import Memory

QUARTER = (0, 0, math.sqrt(0.5), math.sqrt(0.5))


def send(world, *markers, now=10.0):
    for each in markers:
        world.hear(each, now)
    return world.work(now, now)


def box_of(world, name):
    return bounds(world.keeper.things[name].solids)


def centre_of(world, name):
    return box_of(world, name).mean(axis=0)


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"size": (0.2, 0.4, 0.6), "turn": QUARTER}, [[0.8, 1.9, 2.7], [1.2, 2.1, 3.3]]),
        ({"size": 0.2, "turn": (0, 0, 0, 0)}, [[0.9, 1.9, 2.9], [1.1, 2.1, 3.1]]),
        ({"type": SPHERE, "size": (0.1, 0.4, 0.2)}, [[0.8, 1.8, 2.8], [1.2, 2.2, 3.2]]),
        ({"type": CYLINDER, "size": (0.2, 0.1, 1)}, [[0.9, 1.9, 2.5], [1.1, 2.1, 3.5]]),
        (
            {"type": Marker.CUBE_LIST, "size": 0.2, "points": [(0, 0, 0), (1, 0, 0)]},
            [[0.9, 1.9, 2.9], [2.1, 2.1, 3.1]],
        ),
        ({"size": 0, "text": "box: {min: [0, 0, 0], max: [1, 1, 1]}"}, [[1, 2, 3], [2, 3, 4]]),
    ],
)
def test_a_marker_becomes_an_obstacle_that_contains_it(world, fields, expected):
    assert send(world, marker("thing", (1, 2, 3), **fields)) == ""
    assert box_of(world, "thing") == pytest.approx(np.array(expected), abs=0.004)


def test_markers_are_added_moved_and_deleted_by_name(world):
    send(world, marker("a"), marker("a", id=7), marker("b", text="{speed: 1.6, may_touch: hand}"))
    assert set(things := world.keeper.things) == {"post", "a", "a/7", "b"}
    assert (things["b"].speed, things["b"].may_touch) == (1.6, ("hand",))
    send(world, marker("post", (1, 0, 0)), marker("post", (2, 0, 0)), delete_all("a"))
    assert set(world.keeper.things) == {"post", "b"}
    assert centre_of(world, "post") == pytest.approx([2, 0, 0])
    send(world, delete_all(), marker("c"))
    assert set(world.keeper.things) == {"post", "c"}
    assert send(world, deletion("post"), deletion("nothing")) == ""
    assert set(world.keeper.things) == {"c"}


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"size": (0.1, -0.1, 0.1)}, "scale: x, y and z must be greater than zero"),
        ({"size": math.nan}, "scale: must be finite"),
        ({"at": (0, math.inf, 0)}, "pose.position: must be finite"),
        ({"turn": (math.nan, 0, 0, 1)}, "pose.orientation: must be finite"),
        ({"type": Marker.ARROW}, "ARROW is not supported"),
        ({"type": 99}, "99 is not supported"),
        ({"action": 1}, "action: 1"),
        ({"type": Marker.SPHERE_LIST}, "needs some"),
        ({"type": Marker.CUBE_LIST, "points": np.zeros((1001, 3))}, "limit of 1000"),
        ({"type": Marker.TRIANGLE_LIST, "points": np.eye(4, 3)}, "whole triangles"),
        ({"type": Marker.MESH_RESOURCE, "mesh_resource": "nowhere.stl"}, "no such file"),
        ({"text": "speed: -1"}, "must be zero or more"),
        ({"text": "sped: 1"}, "did you mean 'speed'"),
        ({"text": "speed 1.6"}, "such as 'speed: 1.6'"),
        ({"text": "{speed: "}, "text: line"),
        ({"text": "attached_to: [hand]"}, "is no link"),
        ({"frame": "camera"}, "the frame 'camera' is unknown"),
    ],
)
def test_a_bad_marker_stops_the_arm_until_it_is_sent_anew(world, fields, cause):
    send(world, marker("cup", (1, 0, 0)))
    for reason in (send(world, marker("cup", **fields)), send(world, marker("other"), now=11)):
        assert "'cup' is not guarded" in reason and cause in reason
    assert centre_of(world, "cup") == pytest.approx([1, 0, 0])
    assert send(world, marker("cup"), now=12) == ""


def test_more_obstacles_than_the_limit_stop_the_arm_until_they_are_deleted(world):
    reason = send(world, *(marker("crowd", (3, 0, 0), id=number) for number in range(2100)))
    assert "limit of 1000" in reason and len(world.keeper.things) == 1000
    assert send(world, delete_all()) == "" and list(world.keeper.things) == ["post"]


def test_what_a_tick_has_no_time_for_stops_the_arm_and_is_not_lost(world):
    for name in "abc":
        world.hear(marker(name), 10)
    reasons = [world.work(10, 10, deadline=0) for _ in "abc"]
    assert ["faster than" in reason for reason in reasons] == [True, True, False]
    assert set(world.keeper.things) == {"post", *"abc"}


@pytest.mark.parametrize(("stamp", "free"), [(0, True), (9.9, True), (99, True), (9.0, False)])
def test_an_obstacle_has_grown_since_its_stamp(world, small, stamp, free):
    send(world, marker("hand_of_a_person", (0, 0.8, 0.3), text="speed: 1", stamp=stamp))
    assert world.guard.step(small.start_state, [0, 1, 0]).u.any() == free


def test_a_mesh_stops_the_arm_only_while_it_is_first_cut_up(world, tmp_path):
    save_mesh(tmp_path / "bar.stl", bar_mesh())
    (tmp_path / "bad.stl").write_text("no mesh")
    files = {"size": 1, "type": Marker.MESH_RESOURCE}
    listed = {
        "size": 1,
        "type": Marker.TRIANGLE_LIST,
        "points": bar_mesh().triangles.reshape(-1, 3),
    }
    bar = marker("bar", mesh_resource=f"file://{tmp_path}/bar.stl", **files)
    bad = marker("bad", mesh_resource=f"file://{tmp_path}/bad.stl", **files)
    assert "being cut" in send(world, bar, marker("listed", **listed), bad)
    began = time.monotonic()
    while any("being cut" in problem for problem in world.unguarded.values()):
        assert time.monotonic() < began + 120
        time.sleep(0.05)
        send(world, now=time.monotonic())
    assert list(world.unguarded) == ["bad"] and "bad.stl" in world.unguarded["bad"]
    bar.pose.position.x = 2.0
    assert send(world, bar, marker("listed", (2, 0, 0), **listed), deletion("bad")) == ""
    for name in ("bar", "listed"):
        corners = np.vstack([part.vertices for part in world.keeper.things[name].parts])
        assert corners.max(axis=0) == pytest.approx([2.15, 0.02, 0.02], abs=1e-6)


def test_a_links_frame_is_where_the_joints_were_at_the_stamp(world):
    assert "no joint states" in send(world, marker("seen", frame="hand", stamp=9.5))
    world.frames.joints.add(9.0, np.zeros(3))
    world.frames.joints.add(10.0, np.array([0, math.pi, 0]))
    assert (
        send(world, marker("held", (0.1, 0, 0), frame="/hand", frame_locked=True), now=10.1) == ""
    )
    assert centre_of(world, "seen") == pytest.approx([0, 0.6, 0.3])
    assert world.keeper.things["held"].attached_to == "hand"
    assert centre_of(world, "held") == pytest.approx([0.1, 0, 0])


def test_a_marker_waits_for_its_frame_and_finds_it_through_a_common_parent(world):
    assert "'camera' is unknown" in send(world, marker("cup", (1, 0, 0), frame="camera"))
    world.frames.hear([transform("room", "camera", (0, 0, 2), QUARTER)], static=True)
    assert "'camera' is unknown" in send(world, now=11)
    world.frames.hear([transform("room", "base", (0, 0, 0.5))], static=True)
    assert send(world, now=12) == ""
    assert centre_of(world, "cup") == pytest.approx([0, 1, 1.5])


def test_a_locked_marker_follows_its_frame_until_tf_falls_silent(world):
    world.frames.hear([transform("base", "cart", (x, 0, 0), stamp=9 + x) for x in (0, 1)], False)
    locked = marker("locked", frame="cart", frame_locked=True)
    send(world, locked, marker("once", frame="cart", stamp=9.25))
    world.frames.hear([transform("base", "cart", (2, 0, 0), stamp=11)], False)
    assert send(world, now=11) == ""
    assert [centre_of(world, name)[0] for name in ("once", "locked")] == pytest.approx([0.25, 2])
    assert "TF has stopped saying where the frame 'cart' is" in send(world, now=13)


@pytest.mark.parametrize(
    "transforms",
    [[("a", "b", (0, 0, 0)), ("b", "a", (0, 0, 0))], [("base", "a", (math.nan, 0, 0))]],
    ids=["loop", "not finite"],
)
def test_broken_transforms_leave_the_frame_unknown(world, transforms):
    world.frames.hear([transform(*each) for each in transforms], static=True)
    assert "'a' is unknown" in send(world, marker("cup", frame="a"))


@pytest.mark.parametrize(("in_order", "real"), [(False, False), (True, True), (True, False)])
def test_a_restart_brings_obstacles_back_or_names_them(new_world, tmp_path, in_order, real):
    before, after, file = new_world(), new_world(), tmp_path / "memory.json"
    memory = Memory(file, before)
    send(before, marker("cup", (1, 0, 0)), marker("ball", text="speed: 1"), deletion("post"))
    memory.keep(10)
    while not file.exists():
        time.sleep(0.01)
    if in_order:
        memory.close()
    (warning,) = Memory(file, after).recall(20, real)
    assert "cup, ball" in warning
    if in_order and not real:
        assert "NOT guarded" in warning and send(after) == ""
        assert list(after.keeper.things) == ["post"]
        return
    assert "'ball' is not guarded: its place was lost" in send(after)
    assert list(after.keeper.things) == ["post", "cup"]
    assert centre_of(after, "cup") == pytest.approx([1, 0, 0])
    assert send(after, delete_all()) == "" and list(after.keeper.things) == ["post"]


@pytest.mark.parametrize("text", ["{", json.dumps({"obstacles": 3})])
def test_a_damaged_memory_stops_the_arm(world, tmp_path, text):
    (tmp_path / "memory.json").write_text(text)
    Memory(tmp_path / "memory.json", world).recall(10, real=False)
    assert "is damaged; send DELETEALL" in send(world)
    assert send(world, delete_all()) == ""
