# The whole arm, over a deep bin on a table. Metres and radians, in the robot's base frame.
name: panda_bin
dt: 0.02
robot: panda
clearance: 0.01
velocity_limit: 1.0
acceleration_limit: 5.0
obstacles:
  - {name: table, box: {min: [-0.3, -0.7, -0.05], max: [0.95, 0.7, 0.0]}}
  - name: bin
    solids:
      - box: {min: [0.35, -0.25, 0.0], max: [0.7, -0.24, 0.22]}
      - box: {min: [0.35, 0.24, 0.0], max: [0.7, 0.25, 0.22]}
      - box: {min: [0.35, -0.25, 0.0], max: [0.36, 0.25, 0.22]}
      - box: {min: [0.69, -0.25, 0.0], max: [0.7, 0.25, 0.22]}
  - name: cube
    box: {center: [0.52, 0.06, 0.025], size: 0.05, rpy: [0, 0, 0.2]}
    may_touch: fingers
  - {name: ball, sphere: {center: [0.6, -0.14, 0.04], radius: 0.04}}
  - {name: lamp_post, cylinder: {center: [0.2, 0.5, 0.4], radius: 0.02, length: 0.8}}
start: [0, -0.785, 0, -2.356, 0, 1.571, 0.785]
goals:
  - {center: [0.52, 0.06, 0.1], radius: 0.03}
