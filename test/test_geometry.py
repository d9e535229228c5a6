"""Geometry as people type or export it always computes, covers the free space, and is safe."""

import hashlib
import itertools
import json
import os
from pathlib import Path

import numpy as np
import pytest
from awkward_shapes import LIMITS, TABLE, flat_scene, judge_sets, solid_scene
from helpers import assert_safe, run_filtered, shipped_sets, variant

from caac_ros import CaacError, Polytope, Problem, compute_safe_sets
from caac_ros.scenario import scenario_from_dict
from caac_ros.sets import cells
from caac_ros.sets.cache import cached_safe_sets
from caac_ros.sets.findings import check_start, findings
from caac_ros.sets.safe_sets import SafeSets


def polygon(text):
    return {"polygon": np.array(text.split(), dtype=float).reshape(-1, 2).tolist()}


TURNED_U = polygon(
    "0.497532 -0.070668  0.570668 -0.002468  0.502468 0.070668  0.487841 0.057028 "
    "0.542401 -0.001481  0.498519 -0.042401  0.443959 0.016108  0.429332 0.002468"
)
U_ROOM = polygon(
    "0.681808 -0.21667  0.71667 0.181808  0.318192 0.21667  0.31122 0.136975 "
    "0.630002 0.109085  0.609085 -0.130002  0.290302 -0.102112  0.28333 -0.181808"
)
SLIVER = polygon("0.4 0  0.5 0.1  0.5 0.10000001")
TYPED = {
    "turned U": (TABLE, [TURNED_U], [0.38, 0.15]),
    "vertex on an edge": (polygon(".32 -.12  .42 -.02  .52 .08  .32 .18"), [], [0.35, 0.08]),
    "another": (polygon(".34 -.14  .40 -.09  .46 -.04  .34 .06"), [], [0.37, -0.04]),
    "turned U room": (U_ROOM, [], [0.659, -0.014]),
    "sliver": (TABLE, [SLIVER], [0.38, 0.15]),
}
POINT = {"robot_radius": 0, "tracking_error": {"position": 0}, "velocity_limit": 0.15}


def check(scene):
    sets = compute_safe_sets(scenario_from_dict(scene))
    check_start(sets)
    judge_sets(scene, sets)
    assert_safe(run_filtered(sets, steps=300))


@pytest.mark.parametrize("tool", [{}, POINT], ids=["peg", "point"])
@pytest.mark.parametrize("case", TYPED)
def test_typed_shapes(case, tool):
    shapes = dict(zip(["workspace", "obstacles", "start"], TYPED[case], strict=True))
    check({**LIMITS, **shapes, **tool})


@pytest.mark.parametrize("seed", range(20))
def test_turned_rounded_concave_shapes(seed, monkeypatch):
    if seed % 2:  # The cover that crowded scenes get.
        monkeypatch.setattr(cells, "FEW_CELLS", 0)
    check(flat_scene(seed, **(POINT if seed % 5 == 0 else {})))


@pytest.mark.parametrize("seed, tilted", [(0, False), (1, False), (2, False), (2, True)])
def test_turned_rounded_solids(seed, tilted):
    check(solid_scene(seed, tilted))


@pytest.mark.parametrize("angle", [1e-15, 1e-12, 1e-9, 1e-7, 1e-5])
def test_nearly_parallel_rows_keep_their_corners_and_their_sets(angle):
    box = Polytope.box([-1, -1], [1, 1])
    cut = box & Polytope([[1, 1], [1, 1 + angle], [1, angle]], [1, 1, 1])
    directions = np.array(list(itertools.product([-1, 0, 1], repeat=2)))
    exact = np.array([[-1, -1], [1, -1], [1, 0], [0, 1], [-1, 1]])
    assert cut.support(directions) == pytest.approx((directions @ exact.T).max(axis=1), abs=1e-4)
    unsafe = Polytope([[-1, 1], [-1, 1 + angle]], [-0.5, -0.5])
    problem = Problem(A=np.eye(2), B=np.eye(2), P=cut, U=box, unsafe=[unsafe], start=[0, 0])
    sets = compute_safe_sets(problem)
    assert sets.contains([0.7, 0.25]) and not sets.contains([0.7, 0.15])


def test_compute_refuses_sets_that_leave_out_free_space(monkeypatch):
    monkeypatch.setattr(cells, "_not_contained", lambda parts, whole: parts[:1])
    for disturbance in (None, {"min": [-1e-5] * 4, "max": [1e-5] * 4}):
        with pytest.raises(CaacError, match=r"leave out \[.*clear of every wall"):
            compute_safe_sets(variant("clutter", disturbance=disturbance))


def test_sets_that_lost_space_are_not_served_from_the_first_cache_and_are_named_in_an_artifact():
    sets = shipped_sets("wedge")
    scenario = variant("wedge", obstacles=[])
    partial = SafeSets(scenario, sets.polytopes, "auto")
    key = hashlib.sha256(json.dumps([1, scenario.to_dict()]).encode()).hexdigest()[:32]
    partial.save(Path(os.environ["XDG_CACHE_HOME"]) / "caac_ros" / f"{key}.npz")
    assert cached_safe_sets(scenario).contains([8, 2, 0, 0])
    assert "leave out" in findings(partial)[0]
