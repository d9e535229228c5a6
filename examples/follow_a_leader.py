"""Follow the joints of a leader arm, which swings through the place where the shelf stands."""

import numpy as np

from caac_ros import ArmFilter, load_scenario

STIFFNESS, DAMPING = 100.0, 20.0  # critically damped, at 10 rad/s

scenario = load_scenario("panda_shelf")
guard = ArmFilter(scenario)


def leader(time: float) -> np.ndarray:
    """Read your leader's joints here. This one leans forward for 6 s, and comes back."""
    lean = np.sin(np.pi * min(time / 6, 1.0)) ** 2
    return scenario.start + lean * np.array([0.3, 1.3, 0, 1.0, 0, 0.6, 0])


state, limits = scenario.start_state, set()
for step in range(400):
    q, dq = np.split(state, 2)
    result = guard.step(state, STIFFNESS * (leader(step * scenario.dt) - q) - DAMPING * dq)
    state = scenario.next_state(state, result.u)
    if result.pair:
        limits.add(result.pair[1])

print("held back by:", ", ".join(sorted(limits)))
print(f"ends {np.abs(state[:7] - leader(8.0)).max():.3f} rad from the leader")
