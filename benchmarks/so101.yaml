# The description comes from example-robot-data; see docs/benchmarks.md.
dt: 0.02
robot:
  urdf: package://example-robot-data/robots/so_arm_description/urdf/so101.urdf
  tool: gripper_frame_link
clearance: 0.005
velocity_limit: 1.0
acceleration_limit: 5.0
obstacles:
  - {name: table, box: {min: [-1, -1, -0.06], max: [1, 1, -0.01]}}
  - {name: wall, box: {min: [0.15, 0.1, 0], max: [0.3, 0.12, 0.15]}}
  - {name: post, cylinder: {center: [0.2, -0.15, 0.15], radius: 0.01, length: 0.3}}
  - {name: ball, sphere: {center: [0, 0.2, 0.25], radius: 0.04}}
start: [0, -0.5, 0.3, 0.5, 0]
