"""The franka backend on ros2_control's mock hardware."""

import itertools
import json
import signal
import subprocess
import time

import numpy as np
import pytest
from franka_source import KINEMATICS, NAMES, PEG, START, START_JOINTS
from helpers import pad, shipped_sets
from live_graph import LiveGraph

# isort: split
# After live_graph, which skips these tests where ROS is absent.
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

from caac_ros.graph import topics
from caac_ros.graph.parts import find_package
from caac_ros.nodes.base import best_effort
from caac_ros.nodes.messages import read_trajectory, trajectory_message
from caac_ros.robot.names import find_joints
from caac_ros.scenario.distance import signed_distance
from caac_ros.sim.operators import OPERATORS

READY = [0, -np.pi / 4, 0, -3 * np.pi / 4, 0, np.pi / 2, np.pi / 4]
ON_MOCK_HARDWARE = ("launch_ros", "caac_ros", "controller_manager", "joint_trajectory_controller")
UNARMED = "not armed: press the arm button"


def needs(*packages):
    if missing := [name for name in packages if not find_package(name)]:
        pytest.skip(f"not sourced: {', '.join(missing)}")


def mock_description():
    links = "".join(f'<link name="link{index}"/>' for index in range(8))
    joints = hardware = ""
    for index, (name, position) in enumerate(zip(NAMES, READY, strict=True)):
        joints += f"""<joint name="{name}" type="continuous">
          <parent link="link{index}"/><child link="link{index + 1}"/></joint>"""
        hardware += f"""<joint name="{name}">
          <command_interface name="position"/><command_interface name="effort"/>
          <state_interface name="position"><param name="initial_value">{position}</param>
          </state_interface><state_interface name="velocity"/>
          <state_interface name="effort"/></joint>"""
    return f"""<robot name="mock">{links}{joints}<ros2_control name="mock" type="system">
      <hardware><plugin>mock_components/GenericSystem</plugin></hardware>{hardware}
    </ros2_control></robot>"""


class MockArm(LiveGraph):
    def __init__(self):
        def take(message):
            # One in twenty, to leave the cores to the nodes.
            if not next(counter) % 20:
                self.joints = deserialize_message(message, JointState)
                order = find_joints(list(self.joints.name), "fr3")
                self.position = KINEMATICS.pose(np.array(self.joints.position)[order])[0]
                self.seen["trail"].append(self.position)

        super().__init__()
        self.joints, counter = None, itertools.count()
        self.node.create_subscription(
            JointState, topics.JOINT_STATES, take, best_effort(1), raw=True
        )

    def start_driver(self, folder):
        """What a lab has running before it attaches."""
        needs("robot_state_publisher", "joint_state_broadcaster")
        broadcaster = {"type": "joint_state_broadcaster/JointStateBroadcaster"}
        description = {"robot_description": mock_description()}
        manager = {"update_rate": 1000, "joint_state_broadcaster": broadcaster, **description}
        nodes = {"controller_manager": manager, "robot_state_publisher": description}
        file = folder / "driver.yaml"
        file.write_text(json.dumps({"/**": {n: {"ros__parameters": p} for n, p in nodes.items()}}))
        options = ["--ros-args", "--params-file", str(file), "-r", f"__ns:=/{self.namespace}"]
        options += ["-r", f"joint_states:={topics.JOINT_STATES}"]
        for package, name, *words in (
            ("robot_state_publisher", "robot_state_publisher"),
            ("controller_manager", "ros2_control_node"),
            ("controller_manager", "spawner", "joint_state_broadcaster"),
        ):
            self.spawn(name, [f"{find_package(package)}/lib/{package}/{name}", *words, *options])
        assert self.processes["spawner"].wait(60) == 0

    def launch(self, output, *arguments, spawned="Configured and activated"):
        self.output = output
        command = ["ros2", "launch", "caac_ros", "panda_real.launch.py", "cockpit:=false"]
        command += ["joy:=false", "working_height:=0.05", f"tool_offset:={PEG}", *arguments]
        with output.open("w") as file:
            self.spawn(
                "launch", [*command, f"namespace:={self.namespace}"], stdout=file, stderr=file
            )
        self.wait(lambda: spawned in self.said("caac_arm_controller"), 60)

    def interrupt_launch(self):
        self.processes["launch"].send_signal(signal.SIGINT)
        self.processes["launch"].wait(30)
        self.values.clear()

    def said(self, word):
        return "\n".join(line for line in self.output.read_text().splitlines() if word in line)

    def place_at_the_start(self):
        message = trajectory_message(NAMES, 0.0, np.array([1.0]), positions=START_JOINTS[None])
        publisher = self.publisher(JointTrajectory, topics.TRAJECTORY)
        self.wait(publisher.get_subscription_count)

        def placed():
            publisher.publish(message)
            time.sleep(1.2)
            return np.abs(self.position - START).max() < 1e-6

        self.wait(placed)

    def arm(self):
        """Press the arm button and the deadman in turn, until nothing else is missing."""
        ticks = itertools.count()
        self.joy = lambda: pad(deadman=(phase := next(ticks) // 5 % 4) == 0, arm=phase == 2)
        self.wait(lambda: self.reason == "the deadman button is released")
        self.joy = lambda: pad(deadman=False)

    def reach_goal(self):
        sets = shipped_sets("panda_maze")
        goal, radius = sets.scenario.goals[-1], sets.scenario.robot_radius
        self.wait(lambda: self.plan)
        operator = OPERATORS["goal"](sets, np.random.default_rng(0))

        def arrived():
            # A busy machine can make the state stale, and that disarms.
            if UNARMED in self.reason:
                self.arm()
                self.operate(operator, sets.scenario)
            return goal.reached(self.position[:2], 0, radius)

        self.operate(operator, sets.scenario)
        self.wait(arrived, 180)


@pytest.mark.parametrize("driver", ["attach", "bring_up"])
def test_the_real_trajectory_controller_follows_the_stream_once_armed(driver, tmp_path):
    needs(*ON_MOCK_HARDWARE, *["franka_bringup"] * (driver == "bring_up"))
    scenario = shipped_sets("panda_maze").scenario
    with MockArm() as arm:
        if driver == "attach":
            arm.start_driver(tmp_path)
        arm.launch(tmp_path / "out.txt", "use_fake_hardware:=true", f"attach:={driver == 'attach'}")
        arm.wait(lambda: "outside the safe set" in arm.reason and "working height" in arm.reason)
        arm.place_at_the_start()
        arm.seen["trail"].clear()
        arm.listen(JointTrajectory, topics.TRAJECTORY)
        arm.wait(lambda: UNARMED in arm.reason and "the tool is" not in arm.reason)
        arm.hold(0, -1)
        arm.wait_for_rest(poses=50)
        assert not arm.seen[topics.TRAJECTORY]
        arm.arm()
        arm.reach_goal()
    trail = np.array(arm.seen["trail"])
    clearance = min(signed_distance(block, trail[:, :2]).min() for block in scenario.obstacles)
    assert clearance > scenario.robot_radius
    assert np.abs(trail[:, 2] - START[2]).max() < 1e-4
    stream = [read_trajectory(message, 0.0, "fr3") for message in arm.seen[topics.TRAJECTORY]]
    assert len(stream) > 100
    assert not any(trajectory.velocities[-1].any() for trajectory in stream)


def test_the_robot_s_own_configuration_turns_a_trajectory_into_torques(tmp_path):
    needs(*ON_MOCK_HARDWARE)
    with MockArm() as arm:
        arm.start_driver(tmp_path)
        arm.launch(tmp_path / "out.txt", "attach:=true")
        arm.wait(lambda: arm.reason.startswith("waiting for the robot state"))
        assert "ERROR" not in arm.said("spawner")
        rest = np.zeros((1, 7))
        fields = {"positions": READY + rest + 0.01, "velocities": rest, "accelerations": rest}
        publisher = arm.publisher(JointTrajectory, topics.TRAJECTORY)
        arm.wait(publisher.get_subscription_count)
        message = trajectory_message(NAMES, 0.0, np.array([0.1]), **fields)
        arm.node.create_timer(1.0, lambda: publisher.publish(message))
        torques = 0.01 * np.array([600, 600, 600, 600, 250, 150, 50])
        arm.wait(lambda: arm.joints and np.allclose(arm.joints.effort, torques))


def test_a_second_launch_keeps_the_old_controller_until_that_is_unloaded(tmp_path):
    needs(*ON_MOCK_HARDWARE)
    arguments = tmp_path / "out.txt", "attach:=true", "use_fake_hardware:=true"
    with MockArm() as arm:
        arm.start_driver(tmp_path)
        arm.launch(*arguments)
        arm.interrupt_launch()
        arm.launch(*arguments, spawned="Failed to configure controller")
        arm.place_at_the_start()
        arm.arm()
        arm.interrupt_launch()
        command = ["ros2", "run", "controller_manager", "unspawner", "caac_arm_controller"]
        command += ["-c", f"/{arm.namespace}/controller_manager"]
        subprocess.run(command, check=True, timeout=60)
        arm.launch(*arguments)


def test_a_missing_bring_up_is_named():
    needs(*ON_MOCK_HARDWARE)
    if find_package("franka_bringup"):
        pytest.skip("franka_bringup is installed")
    command = ["ros2", "launch", "caac_ros", "panda_real.launch.py", "working_height:=0.05"]
    result = subprocess.run([*command, "use_fake_hardware:=true"], capture_output=True, text=True)
    assert result.returncode and "needs the ROS package franka_bringup" in result.stdout
