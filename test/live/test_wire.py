"""The filter's own writing and reading of messages, against rclpy's."""

import struct

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed")
from geometry_msgs.msg import AccelStamped, PoseStamped
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import JointState, Joy, TimeReference
from trajectory_msgs.msg import JointTrajectory, MultiDOFJointTrajectory

from caac_ros.filter.plan import Plan, plan_from_message, seconds
from caac_ros.nodes import forms, skim
from caac_ros.nodes.messages import fill, header, xyz

TIME, FRAMES = 1000.25, ["", "é", *("f" * length for length in range(1, 9))]


@pytest.mark.parametrize("names", [[], ["a"], ["shoulder", "elbow", "wrist_12"]])
def test_a_filled_in_plan_is_read_back_whole(names):
    rng, writer = np.random.default_rng(0), forms.PlanWriter(0.02, names)
    for frame, count in zip(FRAMES * 2, [2, 3, 30, 7, 9] * 4, strict=True):
        table = rng.normal(size=(3, count, len(names) or 3))
        table[1, -1] = 0
        data = writer.message(Plan(TIME, 0.02, *table), frame)
        message = deserialize_message(data, JointTrajectory if names else MultiDOFJointTrajectory)
        plan = plan_from_message(message)
        assert (plan.start, plan.dt, message.header.frame_id) == (TIME, 0.02, frame)
        assert np.array_equal([plan.positions, plan.velocities, plan.accelerations], table)
        assert message.joint_names == (names or ["tool"])


def test_filled_in_accelerations_and_joints():
    for values in ([1.0, -2.0], [3.0, 4.0, 5.0]):
        data = forms.acceleration_message(TIME, "base", np.array(values))
        message = deserialize_message(data, AccelStamped)
        assert xyz(message.accel.linear).tolist() == [*values, 0.0][:3]
        assert message.header == header(TIME, "base") and not xyz(message.accel.angular).any()
    data = forms.joints_message(TIME, ["a", "b"], np.array([0.5, -1.0]))
    expected = JointState(header=header(TIME), name=["a", "b"], position=[0.5, -1.0])
    assert deserialize_message(data, JointState) == expected


@pytest.mark.parametrize("frame", FRAMES)
def test_skimming_finds_what_was_sent(frame):
    top = header(TIME, frame)
    for axes, buttons in (((), ()), ((0.5,), ()), ((), (1,)), ((-1.0, 0.25, np.inf), (0, -1))):
        data = serialize_message(Joy(header=top, axes=axes, buttons=buttons))
        assert skim.skim_joy(data) == (TIME, frame, axes, buttons)
    pose = PoseStamped(header=top)
    fill(pose.pose.position, [1, 2, 3])
    fill(pose.pose.orientation, [4, 5, 6]).w = 7.0
    assert skim.skim_pose(serialize_message(pose)) == (TIME, frame, (1, 2, 3, 4, 5, 6, 7))
    receipt = TimeReference(header=top, time_ref=header(7.123456789).stamp)
    assert skim.skim_times(serialize_message(receipt)) == (TIME, seconds(receipt.time_ref))


def test_joint_states_that_change_their_names_or_their_length_are_read_anew():
    rng, skimmer, last = np.random.default_rng(0), skim.JointSkimmer(), None
    for _ in range(500):
        names = [(), ("a", "b"), ("b", "a"), ("left_a", "left_b", "c")][rng.integers(4)]
        shape = (FRAMES[rng.integers(3)], names, rng.integers(3))
        positions = tuple(rng.normal(size=shape[2]).tolist())
        message = JointState(header=header(TIME, shape[0]), name=names, position=positions)
        message.velocity = [1.0] * rng.integers(3)
        data = serialize_message(message)
        assert shape == last or not skimmer.alike(data)
        assert skimmer.read(data) == (TIME, names, positions) and skimmer.alike(data)
        last = shape


def test_a_big_endian_sender_is_understood():
    data = struct.pack(">4xiII4sIfIi", 5, 0, 4, b"pad\0", 1, 0.5, 1, 1)
    assert deserialize_message(data, Joy).axes[0] == 0.5
    assert skim.skim_joy(data) == (5.0, "pad", (0.5,), (1,))
