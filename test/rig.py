"""The pilot, the controller and a robot, joined by faulty links on a clock of the test's own."""

import itertools
from collections import deque

import numpy as np
from helpers import pad, shipped_sets

from caac_ros import SafetyFilter
from caac_ros.control.controller import Controller
from caac_ros.control.joint_states import JointStates
from caac_ros.control.joint_streamer import JointStreamer
from caac_ros.control.reach import in_space, start_joints
from caac_ros.control.twist_follower import TwistFollower
from caac_ros.robot.kinematics import Kinematics
from caac_ros.robot.limits import MODELS
from caac_ros.robot.names import joint_names
from caac_ros.sim.judge import Judge
from caac_ros.sim.point_robot import OVERRUN_SHARE, PointRobot
from caac_ros.sim.trajectory_follower import TrajectoryFollower
from caac_ros.teleop.gamepad import Gamepad
from caac_ros.teleop.layout import load_layout
from caac_ros.teleop.pilot import Pilot, Settings
from caac_ros.teleop.state_watch import Measurement

PEG, PANDA, NAMES = Kinematics([0, 0, 0.1]), MODELS["panda"], joint_names("panda")
PERIOD, HEIGHT, TIMEOUT = 0.01, 0.05, 0.15


class Link:
    """Delivers in order after `delay`, or loses everything while it is `cut`."""

    def __init__(self):
        self.delay, self.cut, self._queue = 0.0, False, deque()

    def carry(self, now, message=None):
        if message is not None and not self.cut:
            self._queue.append((now + self.delay, message))
        arrived = []
        while self._queue and self._queue[0][0] <= now + 1e-9:
            arrived.append(self._queue.popleft()[1])
        return arrived


class Rig:
    """`output` is "twist" or "joints". Set the attributes to throw faults between `run`s."""

    feed_forward = None

    def __init__(self, output, sets=None, lookahead=0.025, noise=5e-5, **settings):
        self.sets = sets or shipped_sets("panda_maze")
        self.scenario, self.output, self.now = self.sets.scenario, output, 1000.0
        self.bound = float(self.scenario.position_allowance.min())
        self.lookahead, self.noise, self._rng = lookahead, noise, np.random.default_rng(0)
        self._settings = Settings(require_controller=True, working_height=HEIGHT, **settings)
        self.links = {name: Link() for name in ("pose", "joints", "joy", "plan", "command")}
        self.joy, self.clock_offset, self.sag = pad(deadman=False), 0.0, np.zeros(7)
        self.filter_held = self.controller_held = self.ignoring = self.sensor_frozen = False
        self._steps, self.trail, self.twist, self.tick = itertools.count(), [], np.zeros(3), None
        self._reports, self._reported, self._inbox = [], None, deque(maxlen=5)
        start, delay = in_space(self.scenario.start, HEIGHT), lookahead - 0.017
        self.point = PointRobot(start, self.now, 0.012, delay, PERIOD, OVERRUN_SHARE * self.bound)
        self.joints = start_joints(self.scenario, PANDA, PEG, HEIGHT)
        self.restart_driver(), self.restart_filter(), self.restart_controller()

    def restart_filter(self):
        gamepad = Gamepad(load_layout("game_controller"), self.scenario.dimension, 0, 0.25)
        self.pilot = Pilot(SafetyFilter(self.sets), gamepad, self._settings)

    def restart_controller(self):
        self.follower = TwistFollower(8.0, self.lookahead, self.bound, TIMEOUT)
        self.joint_states = JointStates(NAMES, TIMEOUT)
        arm = (JointStreamer(PANDA, PEG, self.bound), self.joint_states, self.feed_forward)
        self.controller = Controller(self.follower, TIMEOUT, *arm * (self.output == "joints"))

    def restart_driver(self):
        """Its trajectory controller holds the arm where it finds it."""
        self.driver = TrajectoryFollower(self.now, self.joints)

    def nudge(self, shift):
        self.point.position += shift
        self.joints = PEG.solve((self.position + shift)[None], self.rotation, self.joints)[0][0]
        self.restart_driver()

    @property
    def command(self):
        return self.driver.trajectory.sample(np.array([self.now]))[0][0]

    @property
    def rotation(self):
        return PEG.pose(self.joints)[1]

    def run(self, seconds, joy=None):
        self.joy = joy or self.joy
        for _ in range(round(seconds / PERIOD)):
            self.step()
        return self.tick

    def press(self, stick=(0, 0), seconds=0.3):
        """Let go, press the deadman, and push."""
        self.run(0.06, pad(deadman=False)), self.run(0.04, pad())
        return self.run(seconds, pad(stick))

    def let_go(self, seconds=1.5):
        return self.run(seconds, pad(deadman=False))

    def clearance(self):
        trail = np.array(self.trail)[:, : self.scenario.dimension]
        return Judge(self.scenario).clearance(np.hstack([trail, 0 * trail]), 0 * trail).min()

    def step(self):
        self.now += PERIOD
        now, step, links = self.now, next(self._steps), self.links
        self._move_robot()
        if not self.sensor_frozen:
            self._sensed = self.position + self._rng.normal(0, self.noise, 3), self.joints
        stamp = now + self.clock_offset
        poses = links["pose"].carry(now, Measurement(stamp, self._sensed[0]))[-1:]
        joints = links["joints"].carry(now, (stamp, NAMES, self._sensed[1]))
        joys = links["joy"].carry(now, (*self.joy, "joy", stamp))
        plan = None if self.filter_held else self._run_filter(poses, joys, ticks=step % 2)
        self._inbox.extend(links["plan"].carry(now, plan))
        command = None if self.controller_held else self._run_controller(poses, joints, step)
        for arrived in links["command"].carry(now, command):
            if self.ignoring:
                continue
            if self.output == "twist":
                self.point.command(now, arrived)
            else:
                self.driver.replace(now, arrived)

    def _move_robot(self):
        if self.output == "twist":
            self.point.advance(self.now)
            self.position = self.point.position.copy()
        else:
            self.joints = self.command + self.sag
            self.position = PEG.pose(self.joints)[0]
        self.trail.append(self.position)

    def _run_filter(self, poses, joys, ticks):
        for joy in joys:
            self.pilot.gamepad.receive(self.now, *joy)
        for pose in poses:
            self.pilot.measure(self.now, pose)
        while self._reports:
            self.pilot.controller.report(*self._reports.pop(0))
            self.pilot.controller.lookahead = self.lookahead
        tick = self.pilot.tick(self.now) if ticks else None
        self.tick = tick or self.tick
        return tick and tick.plan

    def _run_controller(self, poses, joints, step):
        now, controller, trajectory = self.now, self.controller, None
        for message in joints:
            self.joint_states.receive(now, *message)
        for pose in poses:
            self.follower.measure(now, pose)
        while self._inbox:
            trajectory = controller.follow(now, self._inbox.popleft()) or trajectory
        lacking = controller.watch_joints(now)
        report = controller.refusal or lacking, bool(controller.refusal)
        if report != self._reported or not step % 10:
            self._reported = report
            self._reports.append((now, *report))
        self.twist = self.follower.velocity(now)
        return self.twist if self.output == "twist" else trajectory
