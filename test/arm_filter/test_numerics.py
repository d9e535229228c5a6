"""The compiled building blocks, each against a library that does the same."""

import daqp
import numpy as np
import pytest
from arm_driver import scene
from scipy.optimize import nnls
from scipy.spatial import ConvexHull

from caac_ros.filter.arm.chain import chain_of
from caac_ros.filter.arm.least_distance import new_problem, solve
from caac_ros.filter.arm.path import END, STEP, bends, lay, new_path, position_at
from caac_ros.filter.arm.world import World
from caac_ros.geometry.convex import Convex
from caac_ros.geometry.hulls import gaps_between
from caac_ros.geometry.solid import BOX_CORNERS


def test_gaps_are_exact_also_for_flat_faces_lines_and_points():
    rng, frames = np.random.default_rng(0), np.eye(4)[None, None]
    for trial in range(300):
        a, b = (rng.normal(size=(rng.choice([1, 2, 3, 12]), 3)) for _ in range(2))
        if trial % 3 == 0:
            a, b = BOX_CORNERS * rng.uniform(0.01, 2, 3), BOX_CORNERS.copy()
        b += rng.normal(size=3) * rng.choice([0.5, 2])
        apart = (a[:, None] - b).reshape(-1, 3)
        weights = nnls(np.vstack([apart.T, np.full(len(apart), 1e4)]), [0, 0, 0, 1e4])[0]
        distance = np.linalg.norm(weights @ apart)
        [[gap]] = gaps_between([Convex(a), Convex(b)], [0, 0], frames, [(0, 1)], np.inf)
        if distance > 1e-6:
            assert gap == pytest.approx(distance, abs=1e-5)
        else:
            assert gap <= ConvexHull(apart).equations[:, 3].max() + 1e-9


def test_the_least_distance_solver_agrees_with_daqp():
    rng, solved = np.random.default_rng(0), 0
    for _ in range(150):
        size, rows = rng.integers(1, 8), rng.integers(2, 25)
        problem = new_problem(rows, size)
        problem.normals[:], problem.bounds[:] = (
            rng.normal(size=(rows, size)),
            rng.normal(-1, 1, rows),
        )
        problem.normals[1] = problem.normals[0]
        far = np.full(rows, 1e30)
        y, _, flag, _ = daqp.solve(
            np.eye(size), np.zeros(size), problem.normals, far, problem.bounds
        )
        assert (solve(problem, rows) >= 0) == (flag > 0)
        assert flag < 0 or problem.y == pytest.approx(y, abs=1e-6)
        solved += flag > 0
    assert 30 < solved < 130


def test_no_point_of_a_link_bends_more_than_the_bound():
    scenario, rng, tightest = scene(velocity_limit=2.0), np.random.default_rng(0), 0.0
    chain, levers, path = chain_of(scenario), World(scenario).tables.levers, new_path(7)
    for _ in range(30):
        moving = rng.random(7) < 0.5
        state = np.append(rng.uniform(-3, 3, 7), rng.uniform(-2, 2, 7) * moving)
        lay(chain, path, state, rng.uniform(-5, 5, 7) * moving)
        q = [[position_at(path.joints, 0.02, knot, k) for k in range(7)] for knot in range(END + 1)]
        frames = np.insert(scenario.robot.body_frames(q), 0, np.eye(4), axis=1)
        for part, lever in zip(scenario.parts, levers, strict=True):
            fixed = rng.integers(max(part.body, 1))
            seen = np.linalg.inv(frames[:, fixed]) @ frames[:, part.body]
            points = (
                part.convex.vertices @ seen[:, :3, :3].transpose(0, 2, 1) + seen[:, None, :3, 3]
            )
            bounds = bends(path.joints, chain.turns, 0.02, lever, fixed, part.body)
            for piece, bound in zip((points[: STEP + 1], points[STEP:]), bounds, strict=True):
                bend = np.linalg.norm(np.diff(piece, 2, axis=0), axis=2).max() * STEP**2
                assert bend <= bound + 1e-9
                tightest = max(tightest, bend / (bound + 1e-6))
    assert tightest > 0.9
