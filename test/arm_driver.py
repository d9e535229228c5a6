"""Drives an ArmFilter as a user's program would, and has the independent judge review it."""

import numpy as np

from caac_ros import ArmFilter
from caac_ros.scenario import scenario_from_dict

HOME = [0, -0.785, 0, -2.356, 0, 1.571, 0.785]  # The tool is at [0.307, 0, 0.487], pointing down.


def box(low, high, **more):
    return {"box": {"min": low, "max": high}, **more}


def ball(centre, radius, **more):
    return {"sphere": {"center": list(centre), "radius": radius}, **more}


def scene(*obstacles, **changes):
    limits = {"clearance": 0.005, "velocity_limit": 1.0, "acceleration_limit": 5.0}
    entries = {"dt": 0.02, "robot": "panda", "start": HOME, "obstacles": list(obstacles)}
    return scenario_from_dict({**limits, **entries, **changes})


class Driver:
    def __init__(self, scenario):
        self.scenario, self.guard, self.state = scenario, ArmFilter(scenario), scenario.start_state
        self.states, self.results, self.changes = [], [], []

    @property
    def q(self):
        return np.split(self.state, 2)[0]

    @property
    def dq(self):
        return np.split(self.state, 2)[1]

    @property
    def tool(self):
        return self.scenario.robot.tool_pose(self.q)[:3, 3]

    @property
    def inputs(self):
        return np.array([result.u for result in self.results])

    @property
    def statuses(self):
        return {result.status for result in self.results}

    def step(self, u, steps=1):
        return [self._apply(self.guard.step(self.state, u)) for _ in range(steps)][-1]

    def follow(self, linear, steps=1, angular=(0, 0, 0)):
        twist = [*linear, *angular]
        return [self._apply(self.guard.follow(self.state, twist)) for _ in range(steps)][-1]

    def note(self, name):
        """Tell the judge that this obstacle has changed."""
        self.changes.append((len(self.states), name, self.guard.obstacles.get(name)))

    def set(self, name, obstacle):
        self.guard.set_obstacle(name, obstacle)
        self.note(name)

    def _apply(self, result):
        dt = self.scenario.dt
        self.states.append(self.state)
        self.results.append(result)
        self.state = np.append(self.q + (self.dq + result.u * dt / 2) * dt, self.dq + result.u * dt)
        return result

    def harass(self, steps, seed):
        """Charges at obstacles and at the base, slammed joints, and noise."""
        rng, size = np.random.default_rng(seed), len(self.q)
        targets = [s.pose[:3, 3] for o in self.scenario.obstacles for s in o.solids] + [np.zeros(3)]
        while len(self.states) < steps:
            kind, target = rng.random(), rng.choice(targets) + rng.normal(0, 0.05, 3)
            slam, turn = rng.choice([-50.0, 50.0], size), rng.normal(0, 0.7, 3)
            for _ in range(rng.integers(5, 70)):
                toward = target - self.tool
                if kind < 0.5:
                    self.follow(0.5 * toward / np.linalg.norm(toward), angular=turn)
                else:
                    self.step(slam if kind < 0.9 else rng.normal(0, 20, size))

    def review(self, first=0):
        from caac_ros.verify.arm.judge import ArmJudge

        judge, states = ArmJudge(self.scenario), np.array(self.states)
        assert judge.broken_limits(states, self.inputs) == {}
        changes = [(max(step - first, 0), *change) for step, *change in self.changes]
        return judge.review(states[first:], self.inputs[first:], changes)

    def assert_safe(self):
        review = self.review()
        assert not review.contacts.any(), review.nearest
        assert review.to_obstacles.gap >= self.scenario.clearance - 1e-6, review.to_obstacles
        assert "recovering" not in self.statuses
        return review
