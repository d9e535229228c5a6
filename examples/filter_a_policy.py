"""Put the filter between a policy and the arm. This policy heads for a point under the table."""

import numpy as np

from caac_ros import ArmFilter, load_scenario

scenario = load_scenario("panda_shelf")
guard = ArmFilter(scenario)


def policy(q: np.ndarray) -> np.ndarray:
    """The tool's twist `[v, w]`, in m/s and rad/s."""
    tool = scenario.robot.tool_pose(q)[:3, 3]
    return np.append(np.array([0.45, 0.0, -0.2]) - tool, np.zeros(3))


state = scenario.start_state
for _ in range(200):
    result = guard.follow(state, policy(state[:7]))
    state = scenario.next_state(state, result.u)  # Send this state to the arm's controller.

print(f"{result.status}: {result.limit} are {1000 * result.gap:.0f} mm apart")
