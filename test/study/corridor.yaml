# A quick course: holding the stick to the right passes through both goals.
name: corridor
dt: 0.05
damping: 0.1
robot_radius: 0.2
velocity_limit: 6.0
acceleration_limit: 12.0
workspace:
  box: {min: [0, 0], max: [8, 4]}
obstacles:
  - box: {min: [2, 3.2], max: [4, 4]}
start: [1, 2]
goals:
  - {center: [3, 2], radius: 0.8}
  - {center: [6, 2], radius: 0.8}
