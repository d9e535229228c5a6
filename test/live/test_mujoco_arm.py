"""The MuJoCo arm through the real nodes. The physics engine's contact count is the judge."""

import signal
import time
from collections import deque

import numpy as np
import pytest
from helpers import pad, shipped_sets
from live_graph import LiveGraph

from caac_ros.filter.plan import Plan
from caac_ros.graph import topics
from caac_ros.sim.operators import HostileOperator

pytest.importorskip("mujoco")
from diagnostic_msgs.msg import DiagnosticStatus  # noqa: E402
from geometry_msgs.msg import PoseStamped  # noqa: E402
from trajectory_msgs.msg import MultiDOFJointTrajectory  # noqa: E402

from caac_ros.nodes import forms, messages  # noqa: E402

WALL = 0.064 + 0.0095  # where the peg's centre would touch the end of the first corridor


def test_a_goal_seeker_and_then_a_hostile_operator_touch_nothing():
    sets, rng = shipped_sets("panda_maze"), np.random.default_rng(0)
    with LiveGraph() as graph:
        graph.start(backend="mujoco").wait_ready()
        graph.seek_goals(sets)
        graph.wait(lambda: sets.scenario.goals[0].reached(graph.position[:2], 0, 0.0095), 300)
        graph.operate(HostileOperator(sets, rng), sets.scenario)
        time.sleep(10)
        assert graph.contacts() == 0
    assert np.abs(np.array(graph.seen["trail"])[:, 2] - 0.05).max() < 0.003


def test_without_the_filter_there_are_contacts():
    with LiveGraph() as graph:
        publisher, writer = (
            graph.publisher(MultiDOFJointTrajectory, topics.PLAN),
            forms.PlanWriter(0.02),
        )
        graph.start(only=["cartesian_velocity_controller", "mujoco_simulator"], backend="mujoco")
        graph.listen(DiagnosticStatus, topics.CONTROLLER_STATUS)
        reports = graph.seen[topics.CONTROLLER_STATUS]
        graph.wait(lambda: reports and reports[-1].message == "following")
        graph.wait(lambda: graph.position is not None and publisher.get_subscription_count() == 2)
        assert graph.contacts() == 0
        accelerations = np.outer([0.04] * 25 + [-0.04] * 25 + [0], [1, 0, 0])
        velocities = np.cumsum(accelerations * 0.02, axis=0).round(12) - accelerations * 0.02
        positions = graph.position + np.cumsum(velocities * 0.02, axis=0)
        plan = Plan(time.time() + 0.3, 0.02, positions, velocities, accelerations)
        publisher.publish(writer.message(plan, "base"))
        graph.wait(graph.contacts)


class Faults:
    """Stands between the simulator and the nodes' state, and between the pad and the filter."""

    def __init__(self, graph):
        self.graph, self.alter = graph, lambda message: message
        relay = graph.publisher(PoseStamped, "relayed_pose")
        graph.listen(PoseStamped, topics.CURRENT_POSE, lambda m: relay.publish(self.alter(m)))

    def kill_filter(self):
        self.graph.processes.pop("safety_filter").kill()

    def kill_controller(self):
        self.graph.processes.pop("cartesian_velocity_controller").kill()

    def freeze_filter(self):
        self.graph.processes["safety_filter"].send_signal(signal.SIGSTOP)
        time.sleep(1)
        self.graph.processes["safety_filter"].send_signal(signal.SIGCONT)

    def unplug_pad(self):
        self.graph.joy = lambda: None

    def freeze_state(self):
        frozen = self.graph.position
        self._move(lambda position: frozen)

    def nan_state(self):
        self._move(lambda position: position * np.nan)

    def jump_state(self):
        self._move(lambda position: position + [0, 0.02, 0])

    def delay_pad(self):
        line, send = deque([None] * 10), self.graph.joy
        self.graph.joy = lambda: (line.append(send()), line.popleft())[1]

    def lose_pad_messages(self):
        rng, send = np.random.default_rng(0), self.graph.joy
        self.graph.joy = lambda: send() if rng.random() > 0.3 else None

    def _move(self, change):
        def alter(message):
            messages.fill(message.pose.position, change(messages.xyz(message.pose.position)))
            return message

        self.alter = alter


@pytest.mark.parametrize("fault", [name for name in vars(Faults) if not name.startswith("_")])
def test_a_fault_at_full_speed_toward_a_wall_ends_at_rest_without_contact(fault):
    relayed = [f"{topics.CURRENT_POSE}:=relayed_pose"]
    with LiveGraph() as graph:
        faults = Faults(graph)
        remap = {"safety_filter": relayed, "cartesian_velocity_controller": relayed}
        graph.start(backend="mujoco", remap=remap).wait_ready()
        graph.push(0, -1)
        graph.wait(lambda: graph.position[1] < WALL + 0.012)
        graph.joy = lambda: pad((0, -1))
        getattr(faults, fault)()
        graph.wait_for_rest(poses=100, within=2e-4)
        assert graph.contacts() == 0
        assert np.array(graph.seen["trail"])[:, 1].min() > WALL
        assert [process.poll() for process in graph.processes.values()] == [None] * len(
            graph.processes
        )
