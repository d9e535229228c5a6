"""The nodes with a live Gazebo, however it was started."""

import itertools
import shutil
import subprocess

import numpy as np
from helpers import shipped_sets
from live_graph import LiveGraph

# isort: split
# After live_graph, which skips these tests where ROS is absent.
from geometry_msgs.msg import PoseStamped
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header
from trajectory_msgs.msg import MultiDOFJointTrajectory

from caac_ros.filter.plan import Plan, seconds
from caac_ros.graph import topics
from caac_ros.nodes.base import LATCHED
from caac_ros.nodes.forms import PlanWriter
from caac_ros.sim.operators import OPERATORS

START = np.array([0.679, 0.141, 0.05])


def join_lock_step(graph, *senders):
    """Gazebo then waits for the test's operator too, so no load can make it fall silent."""
    reached, graph.time = graph.node.create_publisher(Header, topics.CLOCK_REACHED, LATCHED), 0.0

    def on_clock(message):
        before, graph.time = graph.time, seconds(message.clock)
        for send in senders * (graph.time != before):  # A clock that waits is repeated.
            send()
        reached.publish(Header(stamp=message.clock, frame_id="operator"))

    graph.listen(Clock, "/clock", on_clock)


class GazeboGraph(LiveGraph):
    """The peg maze. `environment` is that in which Gazebo's tools find the server."""

    def control(self, request, service="/world/caac/control", kind="WorldControl"):
        tool, space = ("gz", "gz") if shutil.which("gz") else ("ign", "ignition")
        command = [tool, "service", "-s", service, "--timeout", "20000"]
        command += ["--reqtype", f"{space}.msgs.{kind}", "--reptype", f"{space}.msgs.Boolean"]
        reply = subprocess.check_output([*command, "--req", request], env=self.environment)
        assert b"true" in reply

    def speed_up(self):
        """Until the peg is under way toward a wall. On a busy machine that may take a new press."""
        self.push(0, -1)
        self.wait(lambda: self.position[1] < 0.12 and self.velocity[1] < -0.03, 120)
        self.hold(0, -1)

    def seek_goal(self):
        sets = shipped_sets("panda_maze")
        self.operate(OPERATORS["goal"](sets, np.random.default_rng(0)), sets.scenario)

    def reach_goal(self):
        self.seek_goal()
        scenario = shipped_sets("panda_maze").scenario
        goal, radius = scenario.goals[-1], scenario.robot_radius
        self.wait(lambda: goal.reached(self.position[:2], 0, radius), 300)

    def pass_the_first_block(self):
        """From here on, the straight line back to the start goes through a block."""
        self.seek_goal()
        self.wait(lambda: self.position[1] < 0.06, 120)

    def push_into_a_block(self):
        """In place of the filter, until the engine counts a contact."""
        publisher, writer = self.publisher(MultiDOFJointTrajectory, topics.PLAN), PlanWriter(0.02)
        self.wait(publisher.get_subscription_count)
        # 8 mm toward a block that is 6.5 mm from the peg.
        pushes = np.outer([1] * 20 + [-1] * 20 + [0], [-0.05, 0, 0])
        velocities = np.vstack([np.zeros(3), np.cumsum(pushes[:-1], axis=0) * 0.02]).round(12)
        steps = (velocities[:-1] + velocities[1:]) * 0.01
        positions = START + np.vstack([np.zeros(3), np.cumsum(steps, axis=0)])

        def send(pose):
            if self.position[0] > START[0] - 1e-4 and not next(skipped):
                start = seconds(pose.header.stamp) + 0.1
                plan = Plan(start, 0.02, positions, velocities, pushes)
                publisher.publish(writer.message(plan, "base"))

        skipped = itertools.cycle(range(100))
        self.listen(PoseStamped, topics.CURRENT_POSE, send)
        self.wait(self.contacts, 120)
        assert self.position[0] > START[0] - 0.0075
