"""Any serial arm comes from its URDF. This SCARA plunges at full force toward a fixture."""

from pathlib import Path

from caac_ros import ArmFilter, load_scenario

scenario = load_scenario(Path(__file__).with_name("cell.yaml"))
guard = ArmFilter(scenario)

state = scenario.start_state
for _ in range(100):
    result = guard.step(state, [0.0, 0.0, 2.0])  # one acceleration for each joint
    state = scenario.next_state(state, result.u)

print(f"{result.status}: {result.limit} are {1000 * result.gap:.0f} mm apart")
