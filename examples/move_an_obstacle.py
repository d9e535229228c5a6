"""A tracked ball visits the arm at work. The arm rests while it is near, and then works on."""

import numpy as np

from caac_ros import ArmFilter, load_scenario

scenario = load_scenario("panda_bin")
guard = ArmFilter(scenario)

state = scenario.start_state
for step in range(301):
    time = step * scenario.dt
    center = [0.3, -0.55 - 0.4 * abs(time - 3), 0.55]  # Read your tracker here.
    # `speed` is your promise of the fastest that it moves, in m/s.
    guard.set_obstacle("visitor", {"sphere": {"center": center, "radius": 0.08}, "speed": 1.6})
    result = guard.follow(state, [0, -0.15 if time < 3 else 0.15, 0, 0, 0, 0])
    state = scenario.next_state(state, result.u)
    if step % 50 == 0:
        speed = np.abs(state[7:]).max()
        print(f"{time:.0f} s: joints at {speed:.2f} rad/s; {result.limit or 'free'}")
guard.remove_obstacle("visitor")
