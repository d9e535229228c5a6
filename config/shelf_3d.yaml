# Three dimensions: lift the tool over a wall and onto a shelf, past a sloping ramp. Nothing
# overhangs, so the links clear it all with a 10 cm tool. To reach into a shelf, see panda_shelf.
name: shelf_3d
dt: 0.02
damping: 0.1
robot_radius: 0.0095
velocity_limit: 0.085
acceleration_limit: 1.0
tracking_error: {position: 0.003, velocity: 0.015}
workspace:
  box: {min: [0.38, -0.18, 0.05], max: [0.62, 0.18, 0.25]}
obstacles:
  - box: {min: [0.38, -0.07, 0.05], max: [0.62, -0.05, 0.14]}
  - box: {min: [0.52, 0.04, 0.05], max: [0.62, 0.18, 0.10]}
  - polyhedron: [[0.38, 0.02, 0.05], [0.38, 0.18, 0.05], [0.50, 0.18, 0.05], [0.38, 0.18, 0.16]]
start: [0.50, -0.13, 0.09]
goals:
  - {center: [0.57, 0.12, 0.13], radius: 0.02}
