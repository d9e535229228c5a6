"""The benchmarks that span scenarios: a whole tick, many obstacles, compute time and set size."""

import resource
import time
from collections.abc import Iterator

import numpy as np

from caac_ros.analysis.bench import closed_loop, time_steps
from caac_ros.filter.tool.safety_filter import SafetyFilter
from caac_ros.polytope import Array
from caac_ros.scenario import Scenario, load_geometric, load_scenario
from caac_ros.sets.compute import compute_safe_sets
from caac_ros.sets.safe_sets import SafeSets
from caac_ros.sim.scenes import rotated_blocks
from caac_ros.teleop.gamepad import Gamepad
from caac_ros.teleop.layout import DEFAULT_LAYOUT, load_layout
from caac_ros.teleop.pilot import Pilot, Settings
from caac_ros.teleop.state_watch import Measurement

_TIMED = ("panda_maze", "panda_maze_10hz", "study_maze", "wedge", "clutter", "shelf_3d", "pendulum")
_SIZED = ("panda_maze", "study_maze", "wedge", "pendulum", "5 blocks", "clutter")


def measure_all(steps: int, seed: int) -> Iterator[str]:
    """One line per figure, as each is measured."""
    scenarios = {name: load_scenario(name) for name in _TIMED}
    scenarios |= {f"{count} blocks": rotated_blocks(count, seed) for count in (5, 50)}
    sets = {}
    for name, scenario in scenarios.items():
        began = time.perf_counter()
        sets[name] = compute_safe_sets(scenario)
        yield f"compute {name}: {time.perf_counter() - began:.2f} s, {len(sets[name])} sets"
    yield f"peak memory so far: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"
    p99 = np.percentile(
        _tick_times(load_geometric("panda_maze"), sets["panda_maze"], steps, seed), 99
    )
    yield f"p99 of a whole tick on panda_maze, stop plan included: {p99:.0f} us"
    few, many = _mean_steps([sets["5 blocks"], sets["50 blocks"]], steps, seed)
    yield f"mean step: {few:.1f} us with 5 blocks, {many:.1f} us with 50, ratio {many / few:.2f}"
    for name in _SIZED:
        maximal = compute_safe_sets(scenarios[name], method="maximal")
        (union, total), (all_union, all_total) = _volumes(sets[name], seed), _volumes(maximal, seed)
        yield (
            f"volume against the maximal sets on {name}: {union / all_union:.1%} of their union, "
            f"{total / all_total:.1%} of their sum"
        )


def _mean_steps(scenes: list[SafeSets], steps: int, seed: int) -> Array:
    """The scenes take ten turns each, so that a drift in the machine's speed meets them alike."""
    filters = [SafetyFilter(sets) for sets in scenes]
    runs = [(f.step, closed_loop(f.sets, f.step, "hostile", steps, seed)) for f in filters]
    return np.asarray(np.mean([[time_steps(*run).mean() for run in runs] for _ in range(10)], 0))


def _tick_times(scenario: Scenario, sets: SafeSets, steps: int, seed: int) -> Array:
    """All that the node decides in a tick, for a hostile operator and a robot that keeps up."""
    safety_filter, layout = SafetyFilter(sets), load_layout(DEFAULT_LAYOUT)
    pilot = Pilot(safety_filter, Gamepad(layout, 2, 0.0, 1.0), Settings(lead_time=scenario.dt))
    run, times = closed_loop(sets, safety_filter.step, "hostile", steps, seed), []
    position, buttons = np.append(scenario.start, 0.0), [1] * (layout.deadman + 1)
    for index, user in enumerate([np.zeros(2), *run.users]):
        now, axes = index * scenario.dt, np.zeros(6)
        axes[list(layout.axes[:2])] = user / scenario.acceleration_limit
        began = time.perf_counter()
        pilot.gamepad.receive(now, axes.tolist(), buttons, "")
        pilot.measure(now, Measurement(now, position))
        tick = pilot.tick(now)
        times.append(time.perf_counter() - began)
        assert tick is not None and tick.plan is not None and tick.status != "stopped"
        position = tick.plan.positions[0]
    return np.array(times) * 1e6


def _volumes(sets: SafeSets, seed: int) -> tuple[int, int]:
    """Of 100,000 random states, how many the union holds, and how many the sets hold in all."""
    low, high = sets.scenario.state_box()
    counts = []
    for states in np.random.default_rng(seed).uniform(low, high, (100, 1000, len(low))):
        inside = [(states @ s.normals.T <= s.offsets).all(axis=1) for s in sets.polytopes]
        counts.append(np.sum(inside, axis=0))
    return int(np.count_nonzero(counts)), int(np.sum(counts))
