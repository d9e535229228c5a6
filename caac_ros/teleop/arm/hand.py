"""The gripper, and what closing and opening it does to the filter's obstacles."""

import math

import numpy as np

from caac_ros.filter.arm.arm_filter import ArmFilter
from caac_ros.filter.plan import Plan
from caac_ros.geometry.convex import LINK, Convex, convex_parts
from caac_ros.geometry.hulls import gaps_between
from caac_ros.polytope import Array
from caac_ros.robot.description import Pair
from caac_ros.robot.gripper import Gripper
from caac_ros.scenario.arm.obstacle import Obstacle

_TOUCHING = 5e-4  # m
_LOOKS = 16  # over the whole stroke
_LATENCY = 0.3  # s from a command until the fingers move, and the arm has settled
_STEP = 0.01  # of the stroke; a smaller change is not sent


class Hand:
    """Closing on an obstacle that the fingers may touch attaches it, and opening releases it.

    Both happen at rest: while the hand is `busy`, the arm must not be driven. Openings are shares
    of the stroke, and the hand is taken to start open.
    """

    def __init__(self, guard: ArmFilter) -> None:
        self._guard, robot = guard, guard.scenario.robot
        self.gripper = Gripper(robot)
        links = robot.description.links
        self._shapes = [
            (finger, link, convex)
            for finger, names in enumerate(self.gripper.fingers)
            for link in names
            for solid in links[link].collisions
            for convex in convex_parts(solid, LINK)
        ]
        self._wanted: tuple[float, bool] | None = None
        self._closing_on, self._gripped_at, self._busy_until = "", 0.0, -math.inf
        self.opening, self.held, self.busy = 1.0, "", False
        self.connected = True  # Whether anything takes the commands.

    def command(self, opening: float, sent: bool = False) -> None:
        """`sent` says that the gripper has been told already, by another program."""
        if self.gripper.widest and self.connected and math.isfinite(opening):
            opening = min(max(opening, 0.0), 1.0)
            changed = abs(opening - self.opening) >= _STEP
            self._wanted = (opening, sent) if changed else None

    def toggle(self) -> None:
        latest = self.opening if self._wanted is None else self._wanted[0]
        self.command(float(latest < 0.5))

    def work(self, stop: Plan) -> float | None:
        """Call at every step. Returns an opening to send now, in metres, if there is one."""
        rest, obstacles = np.append(stop.positions[-1], stop.velocities[-1]), self._guard.obstacles
        if not (self.held in obstacles and obstacles[self.held].attached_to):
            self.held = ""
        self.busy = 0 < self._busy_until - stop.start < 60
        if self._closing_on and not self.busy:
            name, self._closing_on = self._closing_on, ""
            if name in obstacles and not obstacles[name].attached_to:
                self._guard.attach(name, rest)
                self.held = name
        if self._wanted is None:
            return None
        opening, sent = self._wanted
        gripping = self.held or self._closing_on
        letting_go = gripping and opening > max(self._gripped_at, self.opening)
        found = None if gripping else self._between_fingers(stop.positions[-1], opening)
        if letting_go or found:
            self.busy = True
            if stop.moves:
                return None
            if self.held:
                self._guard.release(self.held, rest)
            self.held, (self._closing_on, self._gripped_at) = "", found or ("", self._gripped_at)
            travel = max(opening, self.opening) - self._gripped_at
            self._busy_until = stop.start + _LATENCY + travel / self.gripper.speed
        self.opening, self._wanted = opening, None
        return None if sent else opening * self.gripper.widest

    def _between_fingers(self, q: Array, opening: float) -> tuple[str, float] | None:
        """The obstacle that the fingers meet on their way to `opening`, and at what opening."""
        if opening >= self.opening:
            return None
        robot = self._guard.scenario.robot
        last, looks = robot.body_frames(q)[-1], math.ceil((self.opening - opening) * _LOOKS)
        tool = (last @ robot.tool_on_body)[:3, 3]
        near = [o for o in self._guard.obstacles.values() if self._may_grasp(o, tool)]
        for share in np.linspace(self.opening, opening, looks + 1)[1:].tolist() if near else ():
            others = self.gripper.positions(share)
            poses = {link: last @ robot.pose_on_body(link, others) for _, link, _ in self._shapes}
            fingers = [convex.placed(poses[link]) for _, link, convex in self._shapes]
            for obstacle in near:
                if self._touching(fingers, obstacle) >= min(2, len(self.gripper.fingers)):
                    return obstacle.name, share
        return None

    def _may_grasp(self, obstacle: Obstacle, tool: Array) -> bool:
        scenario, links = self._guard.scenario, {link for _, link, _ in self._shapes}
        allowed = links.intersection(scenario.named(obstacle.may_touch)) or any(
            Pair((link, obstacle.name)) in scenario.may_touch for link in links
        )
        return bool(allowed and not obstacle.attached_to) and any(
            np.linalg.norm(np.clip(tool, p.vertices.min(axis=0), p.vertices.max(axis=0)) - tool)
            < p.radius + 2 * self.gripper.widest
            for p in obstacle.parts
        )

    def _touching(self, fingers: list[Convex], obstacle: Obstacle) -> int:
        """How many fingers."""
        shapes, count = [*fingers, *obstacle.parts], len(fingers)
        pairs = np.array([(a, b) for a in range(count) for b in range(count, len(shapes))])
        gaps = gaps_between(shapes, [0] * len(shapes), np.eye(4)[None, None], pairs, _TOUCHING)[0]
        return len({self._shapes[a][0] for a in pairs[gaps < _TOUCHING, 0].tolist()})
