"""MoveIt's planning scene, followed while the arm runs."""

import math

import numpy as np
import pytest
from small_robot import bounds

from caac_ros.obstacles.planning_scene import SceneFollower

ADD, REMOVE, MOVE = 0, 1, 3


def body(name, at=None, operation=ADD, frame="base"):
    shapes = {"primitives": [{"type": 1, "dimensions": [0.1] * 3}]} if at and not operation else {}
    heading = {"id": name, "header": {"frame_id": frame}, "operation": operation}
    return {**heading, "pose": {"position": at}, **shapes}


def scene(*bodies, is_diff=True, **more):
    return {"is_diff": is_diff, "world": {"collision_objects": list(bodies)}, **more}


def holding(name, operation=ADD):
    held = {"link_name": "hand", "object": body(name, None, operation), "touch_links": ["left"]}
    return scene(robot_state={"is_diff": True, "attached_collision_objects": [held]})


@pytest.fixture
def follower(small, world):
    return SceneFollower(small, world)


@pytest.fixture
def tell(follower, world):
    def tell(message):
        follower.hear(message, 10.0)
        assert world.work(10.0, 10.0) == ""
        return world.keeper.things

    return tell


def centre(obstacle):
    return bounds(obstacle.solids).mean(axis=0)


def test_whole_scenes_replace_and_differences_add(tell):
    first = tell(scene(body("a", [1, 0, 0]), body("b", [2, 0, 0]), is_diff=False))
    things = tell(scene(body("a", [1, 1, 0], MOVE), body("c", [3, 0, 0])))
    assert set(things) == {"post", *"abc"} and things["b"] is first["b"]
    assert centre(things["a"]) == pytest.approx([1, 1, 0])
    assert set(tell(scene(body("b", operation=REMOVE)))) == {"post", *"ac"}
    assert set(tell(scene(body("d", [1, 0, 0]), is_diff=False))) == {"post", "d"}


def test_an_object_is_attached_and_released_where_the_arm_stands(tell, world):
    tell(scene(body("cup", [0, 0.7, 0.3])))
    world.frames.joints.add(9.0, np.array([0, math.pi / 2, 0]))
    held = tell(holding("cup"))["cup"]
    assert (held.attached_to, held.may_touch) == ("hand", ("hand", "left"))
    assert centre(held) == pytest.approx([0.1, 0, 0])
    world.frames.joints.add(10.0, np.zeros(3))
    assert tell(scene())["cup"] is held
    released = tell(holding("cup", REMOVE))["cup"]
    assert not released.attached_to and centre(released) == pytest.approx([0.7, 0, 0.3])


def test_the_matrix_lets_a_link_touch_an_object(tell):
    matrix = {"entry_names": ["cup", "left"], "entry_values": [[False, True], [True, False]]}
    things = tell(scene(body("cup", [1, 0, 0]), allowed_collision_matrix=matrix))
    assert things["cup"].may_touch == ("left",)


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (scene(body("b", [1, 0, 0], frame="camera")), "'camera' is unknown"),
        (scene(body("b", [math.nan, 0, 0])), "must be a finite number"),
        ({"is_diff": True, "world": {"octomap": {"octomap": {"data": [1]}}}}, "octomap"),
    ],
)
def test_after_a_refusal_only_a_whole_scene_will_do(tell, follower, message, cause):
    tell(scene(body("a", [1, 0, 0])))
    assert set(tell(message)) == {"post", "a"}
    tell(scene())
    assert cause in follower.problem
    tell(scene(is_diff=False))
    assert follower.problem == ""
