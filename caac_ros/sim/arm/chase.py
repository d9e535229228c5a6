"""A ball that chases the arm, visit after visit, and never exceeds its declared speed."""

import numpy as np

from caac_ros.geometry.convex import Convex
from caac_ros.geometry.hulls import gaps_between
from caac_ros.geometry.poses import moved, pose_from
from caac_ros.geometry.solid import Solid
from caac_ros.polytope import Array
from caac_ros.scenario import ArmScenario
from caac_ros.scenario.arm.obstacle import Obstacle

NAME, RADIUS = "chasing_ball", 0.08
_AWAY = 0.5  # m beyond the arm's reach
_STAYS, _RESTS = (0.1, 0.5), (1.0, 3.0)  # s at the arm, and away from it


class ChasingBall:
    """It rests out of reach, homes in on a random point of a link, stays a moment, and leaves.

    It passes through obstacles. It runs into the arm too, unless it has a gap to `keep`, in metres.
    `visits` counts its arrivals.
    """

    def __init__(
        self, scenario: ArmScenario, speed: float, rng: np.random.Generator, keep: float = 0.0
    ) -> None:
        self._robot, self._parts = scenario.robot, scenario.parts
        self.speed, self._rng, self._keep, self.visits = speed, rng, keep, 0
        reach = np.linalg.norm(self._robot.terms[:, 0, :3, 3], axis=1).sum()
        self._distance = float(reach + np.linalg.norm(self._robot.tool_on_body[:3, 3]) + _AWAY)
        self.centre = self._home = self._new_home()
        self._prey: tuple[int, Array] | None = None  # a body, and a point on it
        self._pause = rng.uniform(*_RESTS)

    def obstacle(self) -> Obstacle:
        return ball_at(self.centre, RADIUS, self.speed)

    def advance(self, q: Array, duration: float) -> None:
        """Move on for `duration`, toward or away from the arm at the joints `q`."""
        self._pause -= duration
        if self._pause > 0:
            return
        frames = np.insert(self._robot.body_frames(q), 0, np.eye(4), axis=0)
        aim = self._home if self._prey is None else moved(frames[self._prey[0]], self._prey[1])
        left, stride = float(np.linalg.norm(aim - self.centre)), self.speed * duration
        ahead = aim if left <= stride else self.centre + (aim - self.centre) * stride / left
        blocked = self._keep > 0 and self._too_near(ahead, frames)
        if not blocked:
            self.centre = ahead
        if self._prey is not None and (blocked or left - stride < RADIUS / 2):
            self.visits, self._pause = self.visits + 1, self._rng.uniform(*_STAYS)
            self._prey, self._home = None, self._new_home()
        elif blocked:
            self._home = self._new_home()
        elif self._prey is None and left <= stride:
            moving = [part for part in self._parts if part.body]
            part = moving[self._rng.integers(len(moving))]
            self._prey = part.body, part.convex.vertices.mean(axis=0)
            self._pause = self._rng.uniform(*_RESTS)

    def _new_home(self) -> Array:
        way = self._rng.normal(size=3)
        way[2] = abs(way[2])
        return np.asarray(way * self._distance / np.linalg.norm(way))

    def _too_near(self, ahead: Array, frames: Array) -> bool:
        count = len(self._parts)
        balls = [Convex(centre[None], RADIUS) for centre in (self.centre, ahead)]
        shapes, bodies = [p.convex for p in self._parts], [p.body for p in self._parts]
        pairs = np.array([(part, ball) for ball in (count, count + 1) for part in range(count)])
        gaps = gaps_between([*shapes, *balls], [*bodies, 0, 0], frames[None], pairs, self._keep)
        before, after = gaps.reshape(2, count).min(axis=1)
        return bool(after < min(self._keep, before))


def ball_at(centre: Array, radius: float, speed: float) -> Obstacle:
    return Obstacle(NAME, (Solid("sphere", np.array([radius]), pose_from(centre)),), speed)
