"""The benchmarks that span scenarios: a whole tick, many obstacles, compute time and set size."""

import resource
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from caac_ros.analysis.bench import closed_loop, time_steps
from caac_ros.analysis.volume import holders, random_states, share_of_outer_bound
from caac_ros.filter.tool.planner import Planner
from caac_ros.filter.tool.safety_filter import SafetyFilter
from caac_ros.polytope import Array
from caac_ros.scenario import Scenario, load_geometric, load_scenario, scenario_from_dict
from caac_ros.sets.compute import compute_safe_sets
from caac_ros.sets.safe_sets import SafeSets
from caac_ros.sim.scenes import rotated_blocks, round_pegs, upright_blocks
from caac_ros.teleop.gamepad import Gamepad
from caac_ros.teleop.layout import DEFAULT_LAYOUT, load_layout
from caac_ros.teleop.pilot import Pilot, Settings
from caac_ros.teleop.state_watch import Measurement

_TIMED = ("panda_maze", "panda_maze_10hz", "study_maze", "wedge", "clutter", "shelf_3d", "pendulum")
_CROWDS = {round_pegs: (10, 20), rotated_blocks: (5, 25, 50, 100), upright_blocks: (50, 100, 200)}
_SIZED = ("panda_maze", "study_maze", "wedge", "pendulum", "5 rotated blocks", "clutter")
_BOUNDED = ("20 round pegs", "50 rotated blocks", "200 upright blocks")
_NEW_WALLS = {
    "box": {"min": [0.567, 0.05], "max": [0.575, 0.07]},
    "circle": {"center": [0.567, 0.06], "radius": 0.005},
}


def measure_all(steps: int, seed: int) -> Iterator[str]:
    """One line per figure, as each is measured."""
    scenarios = {name: load_scenario(name) for name in _TIMED}
    crowds = [make(count, seed) for make, counts in _CROWDS.items() for count in counts]
    scenarios |= {scenario.name: scenario for scenario in crowds}
    compute_safe_sets(scenarios["wedge"])  # So that no figure includes the imports.
    sets = {}
    for name, scenario in scenarios.items():
        watch = _Stopwatch()
        sets[name] = compute_safe_sets(scenario)
        yield f"compute {name}: {watch}, {len(sets[name])} sets"
    yield f"peak memory so far: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"
    maze = load_geometric("panda_maze")
    p99 = np.percentile(_tick_times(maze, sets["panda_maze"], steps, seed), 99)
    yield f"p99 of a whole tick on panda_maze, stop plan included: {p99:.0f} us"
    for name in ("panda_maze", "study_maze", "clutter"):
        times = _plan_times(sets[name], steps, seed)
        yield f"stop plan on {name}: mean {times.mean():.0f} us, p99 {np.percentile(times, 99):.0f}"
    for kind, body in _NEW_WALLS.items():
        document, watch = maze.to_dict(), _Stopwatch()
        document["obstacles"].append({kind: body})
        Planner(SafetyFilter(compute_safe_sets(scenario_from_dict(document))))
        yield f"a new {kind} in panda_maze, to a verified filter: {watch}"
    few, many = _mean_steps([sets["5 rotated blocks"], sets["50 rotated blocks"]], steps, seed)
    yield f"mean step: {few:.1f} us with 5 blocks, {many:.1f} us with 50, ratio {many / few:.2f}"
    for name in _BOUNDED:
        share = share_of_outer_bound(sets[name], random_states(sets[name], 100_000, seed))
        yield f"volume against an outer bound on {name}: {share:.1%}"
    for name in _SIZED:
        maximal = compute_safe_sets(scenarios[name], method="maximal")
        states = random_states(maximal, 100_000, seed)
        ours, most = holders(sets[name], states), holders(maximal, states)
        yield (
            f"volume against the maximal sets on {name}: {(ours > 0).sum() / (most > 0).sum():.1%} "
            f"of their union, {ours.sum() / most.sum():.1%} of their sum"
        )


class _Stopwatch:
    """Prints as the time since it was made. CPU time is the less upset by other processes."""

    def __init__(self) -> None:
        self._wall, self._cpu = time.perf_counter(), time.process_time()

    def __str__(self) -> str:
        wall, cpu = time.perf_counter() - self._wall, time.process_time() - self._cpu
        return f"{wall:.2f} s ({cpu:.2f} s of CPU)"


def _plan_times(sets: SafeSets, steps: int, seed: int) -> Array:
    safety_filter = SafetyFilter(sets)
    run, plan = (
        closed_loop(sets, safety_filter.step, "hostile", steps, seed),
        Planner(safety_filter).plan,
    )
    return time_steps(lambda state, u: plan(0.0, state, u, 0.0), replace(run, users=run.applied))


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
