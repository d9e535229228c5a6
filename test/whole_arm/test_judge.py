"""The judge against motions whose outcome is worked out by hand."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import trimesh
from small_robot import ball, load, save_mesh

from caac_ros.verify.arm.judge import ArmJudge

pytest.importorskip("fcl")
REST = np.zeros((1, 6)), np.zeros((1, 3))
CLOSED = {"locked": {"grip": 0}}


def steady(start, velocity, steps):
    q = np.array(start) + np.outer(np.arange(steps) * 0.02, velocity)
    return np.hstack([q, np.tile(velocity, (steps, 1))]), np.zeros((steps, 3))


def judge_of(folder, robot=None, start=(0, 0, 0), **entries):
    return ArmJudge(load(folder, robot=robot, start=list(start), **entries))


@pytest.mark.parametrize(
    "shape",
    [
        {"sphere": {"center": [0.45, 0, 0.4], "radius": 0.05}},
        {"box": {"min": [0.4, -1, 0.35], "max": [0.5, 1, 0.5]}},
        {
            "cylinder": {
                "center": [0.45, 0, 0.4],
                "radius": 0.05,
                "length": 1,
                "rpy": [np.pi / 2, 0, 0],
            }
        },
        {"mesh": {"file": "cube.stl", "center": [0.45, 0, 0.4], "scale": [0.1, 0.3, 0.1]}},
    ],
    ids=lambda shape: next(iter(shape)),
)
def test_the_gap_to_each_kind_of_shape_and_the_step_that_closes_it(tmp_path, shape):
    save_mesh(tmp_path / "cube.stl", trimesh.creation.box())
    judge = judge_of(tmp_path, obstacles=[{"name": "it", **shape}])
    nearest = judge.review(*REST).to_obstacles
    assert (nearest.gap, nearest.pair) == (pytest.approx(0.03, abs=1e-5), ("forearm", "it"))
    review = judge.review(*steady([0, 0, 0], [0.2, 0, 0], 20))  # It arrives after 7.5 steps.
    assert review.contacts.tolist() == [False] * 7 + [True] * 13
    assert (review.nearest.gap, review.nearest.step) == (0, 7)


@pytest.mark.parametrize("height, touches", [(0.3059, True), (0.3061, False)])
def test_a_graze_between_the_samples(tmp_path, height, touches):
    grain = ball("grain", [0.65, 0, height], 0.001)
    judge = judge_of(tmp_path, CLOSED, (0, -1, 0), obstacles=[grain])
    assert judge.review(*steady([0, -0.37, 0], [0, 50, 0], 1)).contacts[0] == touches


def test_an_arc_that_returns_to_where_it_began(tmp_path):
    judge = judge_of(tmp_path, obstacles=[ball("it", [0.45, 0, 0.4], 0.05)])
    for speed, touches in ((5.9, False), (6.1, True)):  # It rises by speed * dt / 4.
        assert judge.review([0, 0, 0, speed, 0, 0], [-100 * speed, 0, 0]).contacts[0] == touches


def test_a_jump_between_two_rows_is_judged_as_a_line(tmp_path):
    judge = judge_of(tmp_path, obstacles=[ball("it", [0, 0.5, 0.3], 0.01)])
    states = np.zeros((3, 6))
    states[2, 1] = 3
    assert judge.review(states, np.zeros((3, 3))).contacts.tolist() == [False, True, False]


def test_links_that_touch_unless_they_may(tmp_path):
    folding = steady([0, 0, 2.0], [0, 0, 1], 54)
    review = judge_of(tmp_path).review(*folding)
    assert not review.contacts[0] and review.contacts[-1] and review.between_links.gap == 0
    free = [[a, b] for a in ("column", "upper") for b in ("forearm", "hand", "left", "right")]
    assert not judge_of(tmp_path, may_touch=free).review(*folding).contacts.any()


def test_loose_fingers_count_open_and_may_touch_what_is_named(tmp_path):
    def nearest(robot=None, **more):
        egg = ball("egg", [0.65, -0.1, 0.3], 0.01, **more)
        found = judge_of(tmp_path, robot, obstacles=[egg]).review(*REST).to_obstacles
        return round(found.gap, 5), found.pair[0]

    assert nearest() == (0.045, "right")
    assert nearest({"locked": {"grip": 0.03}}) == (0.055, "right")
    assert nearest(may_touch="fingers")[1] == "hand"


def test_a_held_object_moves_with_its_link(tmp_path):
    held = ball("cup", [0.1, 0, 0], 0.03, attached_to="tool")
    judge = judge_of(tmp_path, obstacles=[held, ball("vase", [0, 0.85, 0.3], 0.05)])
    nearest = judge.review(*steady([0, np.pi / 2 - 0.2, 0], [0, 1, 0], 20)).to_obstacles
    assert (nearest.gap, nearest.pair, nearest.step) == (pytest.approx(0.02), ("cup", "vase"), 10)


def test_a_world_that_changes_by_step(tmp_path):
    crate = {"name": "crate", "box": {"center": [0, 2, 0], "size": 2.0}}
    scenario = load(tmp_path, obstacles=[crate])
    (far,) = scenario.obstacles
    around = replace(far, solids=(replace(far.solids[0], pose=np.eye(4)),))  # No surfaces meet.
    changes = [(3, "crate", around), (5, "crate", far), (98, "new", replace(around, name="new"))]
    review = ArmJudge(scenario).review(
        *steady([0] * 3, [0] * 3, 150), [*changes, (102, "new", None)]
    )
    assert np.flatnonzero(review.contacts).tolist() == [3, 4, 98, 99, 100, 101]


def test_skipping_loses_nothing(tmp_path):
    rng = np.random.default_rng(1)
    balls = [ball(f"b{i}", rng.uniform([-0.6, 0.1, 0.3], 0.6).tolist(), 0.02) for i in range(12)]
    judge = judge_of(tmp_path, obstacles=balls)
    states, inputs = steady([0, 0, 0], [0.1, 2.5, -1], 60)
    alone = [judge.review(state, u).contacts[0] for state, u in zip(states, inputs, strict=True)]
    assert judge.review(states, inputs).contacts.tolist() == alone and 0 < sum(alone) < 60


def test_limits_also_between_the_samples(tmp_path):
    cases = [
        ([0.1, 99, 0, 1, -1, 0], [-5, 5, 5], None),
        ([0.1, 0, 0, 0, 0, 0], [0, 5.001, 0], "acceleration limit of shoulder"),
        ([0.1, 0, 0, 0, 0, -0.95], [0, 0, -3], "velocity limit of elbow"),
        ([0.2999, 0, 0, 0.05, 0, 0], [-5, 0, 0], "position limit of lift"),
        ([0.1, 0, 3.105, 0, 0, 0], [0, 0, -1], None),
        ([0.1, 0, 3.105, 0, 0, 0], [0, 0, 1], "position limit of elbow"),
    ]
    states, inputs, limits = zip(*cases, strict=True)
    broken = judge_of(tmp_path).broken_limits(np.array(states), np.array(inputs, dtype=float))
    assert broken == {step: f"the {limit}" for step, limit in enumerate(limits) if limit}


def test_a_path_is_clear_by_a_multiple_of_the_clearance(tmp_path):
    judge = judge_of(tmp_path, obstacles=[ball("it", [0, 0.45, 0.382], 0.05)])  # 12 mm above
    path = np.linspace([0, 0, 0], [0, 3, 0], 9)
    assert judge.is_clear(path, 2.3) and not judge.is_clear(path, 2.5)


def test_the_judge_imports_neither_the_filter_nor_gjk():
    code = "import sys, caac_ros.verify.arm.judge; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"caac_ros.filter.arm", "caac_ros.geometry.gjk"} & set(modules)
