"""The compiled kinematics of a tick, against the robot model's own."""

import numpy as np
import pytest

from caac_ros import load_scenario
from caac_ros.filter.arm.chain import chain_of
from caac_ros.teleop.arm.kernels import damped_velocity, largest_shift


def test_they_agree_with_numpy():
    scenario, rng = load_scenario("panda_shelf"), np.random.default_rng(0)
    robot, chain = scenario.robot, chain_of(scenario)
    pairs, corners = np.array([(0, 3), (0, 7), (2, 6), (5, 7)]), rng.normal(0, 0.1, (7, 8, 3))
    for _ in range(20):
        q, twist = rng.normal(size=7) + rng.normal(0, 0.01, (2, 7)), rng.normal(size=6)
        poses = [[np.eye(4), *frames] for frames in robot.body_frames(q)]
        shifts = []
        for viewer, body in pairs:
            first, second = (np.linalg.inv(p[viewer]) @ p[body] for p in poses)
            for corner in corners[body - 1]:
                shifts.append(poses[0][viewer][:3] @ (second - first) @ [*corner, 1])
        found = largest_shift(chain.terms, chain.turns, corners, pairs, q)
        assert found == pytest.approx(max(shifts, key=np.linalg.norm))

        jacobian = robot.jacobian(robot.body_frames(q[0]), robot.tool_pose(q[0])[:3, 3])
        wanted = jacobian.T @ np.linalg.solve(jacobian @ jacobian.T + 0.05**2 * np.eye(6), twist)
        model = chain.terms, chain.turns, chain.axes, np.array(chain.tool)
        assert damped_velocity(*model, q[0], twist, 0.05) == pytest.approx(wanted)
