# The whole arm, at a table with a shelf and a bin. Metres and radians, in the robot's base frame.
name: panda_shelf
dt: 0.02
robot: panda
clearance: 0.01
velocity_limit: 1.0
acceleration_limit: 5.0
obstacles:
  - {name: table, box: {min: [-0.3, -0.7, -0.05], max: [0.95, 0.7, 0.0]}}
  - {name: shelf_back, box: {min: [0.85, -0.1, 0.0], max: [0.87, 0.6, 0.95]}}
  - {name: shelf_left, box: {min: [0.58, 0.58, 0.0], max: [0.85, 0.6, 0.95]}}
  - {name: shelf_right, box: {min: [0.58, -0.1, 0.0], max: [0.85, -0.08, 0.95]}}
  - {name: shelf_board, box: {min: [0.58, -0.08, 0.28], max: [0.85, 0.58, 0.3]}}
  - {name: shelf_top, box: {min: [0.58, -0.08, 0.68], max: [0.85, 0.58, 0.7]}}
  - name: can
    cylinder: {center: [0.66, 0.2, 0.37], radius: 0.025, length: 0.14}
    may_touch: fingers
  - {name: carton, box: {center: [0.74, 0.45, 0.38], size: [0.1, 0.06, 0.16], rpy: [0, 0, 0.4]}}
  - name: bin
    solids:
      - box: {min: [0.25, -0.6, 0.0], max: [0.55, -0.59, 0.14]}
      - box: {min: [0.25, -0.29, 0.0], max: [0.55, -0.28, 0.14]}
      - box: {min: [0.25, -0.6, 0.0], max: [0.26, -0.28, 0.14]}
      - box: {min: [0.54, -0.6, 0.0], max: [0.55, -0.28, 0.14]}
start: [0, -0.785, 0, -2.356, 0, 1.571, 0.785]
goals:
  - {center: [0.4, -0.44, 0.2], radius: 0.03}
