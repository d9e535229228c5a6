"""Nothing is touched and no limit is broken, whatever the input. FCL is the judge."""

from importlib.util import find_spec

import numpy as np
import pytest
from arm_driver import HOME, Driver, ball, box, scene

from caac_ros import ArmFilter, CaacError, load_scenario
from caac_ros.filter.result import FilterResult

TABLE = box([-0.4, -0.8, -0.05], [1, 0.8, 0], name="table")
GANTRY = """<robot name="gantry">
  <link name="base"><collision><geometry><box size="0.2 0.2 0.1"/></geometry></collision></link>
  <link name="mast"><collision><origin xyz="0 0 0.4"/>
    <geometry><cylinder radius="0.03" length="0.6"/></geometry></collision></link>
  <link name="boom"><collision><origin xyz="0.15 0 0"/>
    <geometry><box size="0.4 0.04 0.04"/></geometry></collision></link>
  <link name="wrist"><collision><origin xyz="0.1 0 0"/>
    <geometry><box size="0.2 0.02 0.02"/></geometry></collision></link>
  <link name="jaw"><collision><origin xyz="0.05 0 0"/>
    <geometry><box size="0.1 0.01 0.01"/></geometry></collision></link>
  <joint name="turn" type="continuous"><parent link="base"/><child link="mast"/>
    <axis xyz="0 0 1"/></joint>
  <joint name="reach" type="prismatic"><parent link="mast"/><child link="boom"/>
    <origin xyz="0 0 0.5" rpy="0 0.4 0"/><axis xyz="1 0 0"/>
    <limit lower="0" upper="0.5" velocity="2" effort="1"/></joint>
  <joint name="nod" type="revolute"><parent link="boom"/><child link="wrist"/>
    <origin xyz="0.35 0 0"/><axis xyz="0 3 4"/>
    <limit lower="-2" upper="2" velocity="3" effort="1"/></joint>
  <joint name="bite" type="revolute"><parent link="wrist"/><child link="jaw"/>
    <origin xyz="0.2 0 0"/><axis xyz="0 1 0"/>
    <limit lower="-1" upper="1" velocity="3" effort="1"/></joint>
</robot>"""


@pytest.mark.parametrize("name", ["panda_shelf", "panda_bin"])
def test_hostile_input_touches_nothing_and_keeps_the_arm_moving(name):
    driver = Driver(load_scenario(name))
    driver.harass(600, seed=1)
    assert driver.assert_safe().to_obstacles.gap < driver.scenario.clearance + 0.003
    tools = driver.scenario.robot.tool_pose(np.array(driver.states)[:600, :7])[:, :3, 3]
    assert np.linalg.norm(np.diff(tools, axis=0), axis=1).sum() > 2


def test_the_same_input_makes_contact_without_the_filter():
    class NoFilter:
        def step(self, state, u):
            return FilterResult(np.clip((np.sign(u) - state[7:]) / 0.02, -5, 5), "passed")

    driver = Driver(scene(box([0.2, -1, 0], [1, 1, 0.3])))
    driver.guard = NoFilter()
    driver.step([0, 1, 0, 0, 0, 0, 0], 40)
    assert driver.review().contacts.any()


@pytest.mark.parametrize("seed", range(2))
def test_random_scenes_at_full_speed_and_with_long_steps(seed):
    rng = np.random.default_rng(seed)

    def around():
        angle = rng.uniform(-2, 2)
        return [0.65 * np.cos(angle), 0.65 * np.sin(angle), rng.uniform(0.1, 0.9)]

    def turned():
        return {"center": around(), "rpy": rng.uniform(-3, 3, 3).tolist()}

    wires = [{"cylinder": {**turned(), "radius": 0.001, "length": 0.3}} for _ in range(4)]
    sheets = [{"box": {**turned(), "size": [0.2, 0.2, 0.001]}} for _ in range(4)]
    limits = {"velocity_limit": 2.1, "acceleration_limit": 7.5, "clearance": 0.001}
    driver = Driver(scene(*wires, *sheets, ball(around(), 0.002), dt=0.02 + 0.03 * seed, **limits))
    driver.harass(200, seed)
    driver.assert_safe()


def test_an_arm_with_sliding_endless_and_loose_joints(tmp_path):
    (urdf := tmp_path / "gantry.urdf").write_text(GANTRY)
    walls = [TABLE, box([0.75, -1, 0], [0.8, 1, 1]), ball([0, 0.6, 0.3], 0.1)]
    driver = Driver(scene(*walls, robot={"urdf": str(urdf), "tool": "wrist"}, start=[0, 0, 0]))
    driver.harass(700, seed=0)
    assert driver.assert_safe().to_obstacles.gap < 0.012


@pytest.mark.skipif(not find_spec("franky_sim"), reason="the FR3's description is not installed")
def test_the_fr3_slows_near_its_joint_limits_as_franka_demands():
    driver = Driver(scene(robot="fr3", velocity_limit=2.0, acceleration_limit=10.0))
    for sign in (1, -1):
        driver.step(sign * np.array([50, 0, 0, 0, 50, 0, 50]), 200)
    driver.assert_safe()
    assert np.array(driver.states)[:, 0].max() > 2.7


def test_the_arm_does_not_fold_into_itself():
    driver = Driver(scene())
    result = driver.follow([-0.3, 0, -0.1], 200)
    assert driver.assert_safe().between_links.gap < 0.008
    assert all(name.startswith("panda_") for name in result.pair)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_an_input_that_is_not_finite_brakes(bad):
    driver = Driver(scene(TABLE))
    driver.follow([0.2, 0.2, 0], 20)
    speed = np.abs(driver.dq).max()
    result = driver.step([0, 0, bad, 0, 0, 0, 0])
    assert (result.status, result.limit) == ("corrected", "the input is not finite")
    assert np.abs(driver.dq).max() < speed
    driver.follow([bad, 0, 0], 10)
    assert np.abs(driver.dq).max() < 1e-12


def test_wild_numbers_get_finite_answers_within_the_limits():
    guard = ArmFilter(scenario := scene(TABLE))
    for wild in (1e300, -1e12, 1e-320, 1e6, np.nan):
        for index in (1, 8):
            state = scenario.start_state
            state[index] = wild
            for result in (guard.step(state, [wild] * 7), guard.follow(state, [wild] * 6)):
                assert (np.abs(result.u) <= 5).all()
    assert guard.step([np.nan] * 14, [0] * 7).status == "recovering"
    assert guard.step(scenario.start_state, [1e300, 0, 0, 0, 0, 0, 0]).u[0] == pytest.approx(5)


def test_a_state_that_is_too_fast_or_cannot_stop_in_time_brakes():
    guard = ArmFilter(scene(box([0.2, -0.3, 0.3], [0.5, 0.3, 0.46], name="block")))
    result = guard.step([*HOME, 3, 0, 0, 0, 0, 0, 0], [5] * 7)
    assert (result.status, result.joint, result.u[0]) == ("recovering", "panda_joint1", -5)
    result = guard.step([*HOME, 0, 1, 0, 0, 0, 0, 0], [5] * 7)
    assert (result.status, result.pair[1], result.u[1]) == ("recovering", "block", -5)


def test_wrong_arguments_are_named():
    guard = ArmFilter(scenario := scene())
    with pytest.raises(CaacError, match=r"the state needs the shape \(14,\)"):
        guard.step(HOME, [0] * 7)
    with pytest.raises(CaacError, match=r"the twist needs the shape \(6,\)"):
        guard.follow(scenario.start_state, [0, 0, 0])
    with pytest.raises(CaacError, match="use SafetyFilter"):
        ArmFilter(load_scenario("panda_maze"))


def test_nothing_compiles_once_the_filter_is_built():
    from numba.core import event

    driver = Driver(load_scenario("panda_bin"))
    frozen = driver.state.astype(np.float32)
    frozen.flags.writeable = False
    with event.install_recorder("numba:compile") as compiled:
        driver.harass(100, seed=0)
        driver.guard.step(frozen, np.zeros((7, 2), dtype=int)[:, 0])
        driver.guard.set_obstacle("hand", ball([1, 0, 1], 1e-1, speed=1), age=0)
        driver.guard.attach("cube", driver.state)
        driver.follow([0, 0, 1])
    assert not compiled.buffer


def test_the_compiled_step_only_ever_gets_the_types_that_it_was_bound_to():
    from numba import typeof

    guard = ArmFilter(load_scenario("panda_bin"))
    bound, seen, state = guard._compiled, set(), guard.scenario.start_state
    guard._compiled = lambda *arguments: seen.add(typeof(arguments)) or bound(*arguments)
    guard.step(state, np.zeros(7))
    guard.set_obstacle("hand", ball([1, 0, 1], 1, speed=1), age=0)
    guard.step(state.astype(np.float32), np.zeros((7, 2), dtype=int)[:, 0])
    guard.attach("cube", state)
    guard.follow(list(state), (0, 0, 1, 0, 0, 0))
    assert len(seen) == 1
