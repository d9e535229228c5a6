# The description comes from example-robot-data; see docs/benchmarks.md.
dt: 0.02
robot:
  urdf: package://example-robot-data/robots/xarm_description/urdf/xarm7.urdf
  tool: link_eef
clearance: 0.005
velocity_limit: 1.0
acceleration_limit: 5.0
obstacles:
  - {name: table, box: {min: [-1, -1, -0.06], max: [1, 1, -0.01]}}
  - {name: wall, box: {min: [0.5, -0.3, 0], max: [0.55, 0.3, 0.4]}}
  - {name: post, cylinder: {center: [0.1, 0.45, 0.4], radius: 0.02, length: 0.8}}
  - {name: ball, sphere: {center: [0.2, -0.45, 0.5], radius: 0.08}}
start: [0, -0.5, 0, 0.8, 0, 1.2, 0]
