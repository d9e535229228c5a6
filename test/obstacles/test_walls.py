"""A tool point's walls that change: the fence, the new sets, and the log. The judge is raw."""

import math
import os
import time

import numpy as np
import pytest
from helpers import shipped_sets
from obstacle_messages import CYLINDER, SPHERE, deletion, marker

from caac_ros import SafetyFilter
from caac_ros.errors import CaacError
from caac_ros.geometry.poses import moved
from caac_ros.obstacles.frames import Frames
from caac_ros.obstacles.markers import pose_of
from caac_ros.obstacles.surroundings import Surroundings
from caac_ros.obstacles.walls import WallKeeper
from caac_ros.obstacles.worker import Worker
from caac_ros.run_log import RunWriter, load_run
from caac_ros.scenario.distance import signed_distance
from caac_ros.sim.loop import judge_run
from caac_ros.teleop.state_watch import Measurement
from caac_ros.teleop.steering import Settings
from caac_ros.teleop.tool.steering import ToolSteering
from caac_ros.teleop.wishes import Stick

GATE = {"at": (0.679, 0.1), "size": (0.032, 0.01, 0.1)}  # across the corridor below the start


class Bench:
    """The tool's steering on an ideal robot, with its log. New sets come only on `compute`."""

    def __init__(self, name, path, worker):
        sets = shipped_sets(name)
        self.scenario, self.path, self.time = sets.scenario, path, 0.0
        self.keeper = WallKeeper(sets.scenario, worker=worker)
        self.log = RunWriter(path, sets.scenario)
        self.world = Surroundings(self.keeper, Frames(["base"]))
        self.steering = ToolSteering(SafetyFilter(sets), Settings(), self.keeper)
        self.steering.reference.anchor(Measurement(0.0, np.append(self.scenario.start, 0)[:3]))

    def send(self, *markers):
        for each in markers:
            self.world.hear(each, self.time)
        return self.world.work(self.time, self.time)

    def compute(self):
        began = time.monotonic()
        while not (problem := self.keeper.review()) and self.keeper.computing:
            assert time.monotonic() < began + 120
            time.sleep(0.01)
        return problem

    def push(self, stick, steps):
        axes, reference = self.scenario.dimension, self.steering.reference
        for _ in range(steps):
            stop = reference.rest_of_plan(self.time)
            tick = self.steering.drive(stop, Stick(np.array(stick, float)), False)
            tick = tick or self.steering.coast(self.time, stop)
            reference.follow(plan := tick.plan)
            self.position, velocity = plan.positions[0, :axes], plan.velocities[0, :axes]
            self.log.follow(self.keeper.things)
            state = np.append(self.position, velocity)
            self.log.add(self.time, state, tick.user, tick.applied, tick.status, None)
            self.time += self.scenario.dt
        return tick

    def verdict(self):
        return judge_run(load_run(self.path))


@pytest.fixture(scope="module")
def worker():
    yield (shared := Worker())
    shared.close()


@pytest.fixture
def new_bench(tmp_path, worker):
    made = []

    def make(name="panda_maze"):
        made.append(Bench(name, tmp_path / "run.csv", worker))
        return made[-1]

    yield make
    for bench in made:
        bench.log.close()


def test_a_wall_is_fenced_then_has_sets_and_is_gone_when_deleted(new_bench, caac):
    bench = new_bench()
    bench.push((0, -1), 10)
    assert bench.send(marker("gate", **GATE)) == ""
    assert "braking for the new wall 'gate'" in bench.push((0, -1), 100).reason
    assert 0.1175 <= bench.position[1] < 0.119 and not bench.keeper.settled
    assert bench.compute() == ""
    bench.push((0, 1), 3)
    assert bench.push((0, -1), 50).reason == "" and bench.keeper.settled
    assert bench.position[1] == pytest.approx(0.1175, abs=1e-4)
    bench.send(marker("gate", **GATE))
    assert bench.keeper.settled and not bench.keeper.computing
    bench.send(deletion("gate"))
    bench.compute()
    bench.push((0, -1), 50)
    assert bench.position[1] < 0.09
    assert "no contact" in caac("verify run.csv") and "wrote" in caac("plot run.csv")
    assert bench.path.read_text().startswith("# caac run log, format 2\n")
    # Had the wall stayed, the same motion would have gone through it.
    bench.path.write_text(bench.path.read_text().replace('# change {"name": "gate"}\n', ""))
    assert "steps in contact" in caac("verify run.csv", code=1)


def test_from_a_wall_that_is_put_too_near_the_tool_can_only_back_out(new_bench):
    bench = new_bench()
    bench.send(marker("gate", (0.679, 0.125), GATE["size"]))
    bench.compute()
    bench.push((0, -1), 20)
    assert bench.position[1] == pytest.approx(0.141) and not bench.keeper.settled
    assert "back away" in bench.push((0, 1), 1).reason
    bench.push((0, 1), 40)
    assert bench.position[1] > 0.147 and bench.keeper.settled


@pytest.mark.parametrize("name", ["study_maze", "shelf_3d"])
def test_the_fence_alone_keeps_a_hostile_operator_out_of_new_walls(new_bench, name):
    bench, rng, braked = new_bench(name), np.random.default_rng(1), 0
    scenario, axes = bench.scenario, bench.scenario.dimension
    braking = np.linalg.norm(scenario.top_speed**2 / scenario.acceleration_limit / 2)
    reach = scenario.robot_radius + np.linalg.norm(scenario.tracking_position)
    size = float(np.ptp(scenario.workspace.bounds(), axis=0).min()) / 15
    for kind in [1, SPHERE, CYLINDER] * (6 if axes == 2 else 2):
        plan = bench.push(np.zeros(axes), 1).plan
        way, turn = rng.normal(size=axes), rng.normal(size=4)
        centre = plan.positions[-1, :axes] + way / np.linalg.norm(way) * (reach + size)
        shape = marker("w", centre, size, kind, turn=turn / np.linalg.norm(turn))
        wall = bench.keeper.read_marker("w", shape, pose_of(shape), "")
        if signed_distance(wall.shape, plan.positions[:, :axes]).min() > reach + braking / 10:
            bench.keeper.set(wall, 0.0)
        for _ in range(5):
            aim = centre - bench.position + rng.normal(size=axes) * size / 2
            braked += "new wall" in bench.push(aim / np.abs(aim).max(), 8).reason
    assert bench.verdict().collisions == 0 and braked > 5


def test_walls_that_leave_no_room_stop_the_tool_until_they_change(new_bench):
    bench = new_bench()
    bench.send(marker("lid", (0.6, 0), 1.0))
    assert "the new walls have no safe sets" in bench.compute()
    assert "no safe sets" in bench.send(deletion("lid"))
    while bench.keeper.computing:
        bench.keeper.review(), time.sleep(0.01)
    assert bench.send() == ""


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"text": "speed: 1"}, "speed: needs a scenario with a robot"),
        ({"text": "box: {min: [0, 0, 0], max: [1, 1, 1]}"}, "expected a list of 2 numbers"),
        ({"type": 6, "points": np.eye(3)}, "one CUBE, SPHERE or CYLINDER"),
        ({"size": math.inf}, "must be finite"),
        ({"size": 1e-300}, "is not guarded"),
    ],
)
def test_a_bad_wall_stops_the_tool(new_bench, fields, cause):
    assert cause in new_bench().send(marker("wall", (0.6, 0), **fields))


def test_more_walls_than_the_limit_stop_the_tool(new_bench):
    crowd = [marker("wall", (2, 2), id=number) for number in range(198)]
    assert "'wall/197' is not guarded: more walls than the limit of 200" in new_bench().send(*crowd)


@pytest.mark.parametrize("name", ["panda_maze", "shelf_3d"])
def test_a_wall_contains_its_marker(new_bench, name):
    bench, rng = new_bench(name), np.random.default_rng(0)
    for kind in (1, SPHERE, CYLINDER):
        shape = marker("w", (1, 2, 3), (0.2, 0.2, 0.2), kind, turn=rng.normal(size=4))
        points = rng.uniform(-1, 1, (500, 3))
        radial = np.linalg.norm(points[:, :2], axis=1)
        sizes = {SPHERE: np.linalg.norm(points, axis=1), 1: abs(points).max(axis=1)}
        points *= 0.1 / sizes.get(kind, np.maximum(radial, abs(points[:, 2])))[:, None]
        wall = bench.keeper.read_marker("w", shape, pose_of(shape), "")
        surface = moved(pose_of(shape), points)[:, : bench.scenario.dimension]
        assert -0.01 < signed_distance(wall.shape, surface).max() < 1e-9


def test_a_worker_that_dies_is_reported_and_replaced(worker):
    with pytest.raises(CaacError, match="has ended"):
        worker.submit(os._exit, 1).result()
    assert worker.submit(os.getppid).result() == os.getpid()
