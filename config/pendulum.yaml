# A general linear system: an inverted pendulum, linearised upright, with a motor that lags.
# The state is [angle, angular velocity, torque per inertia]; the input is the torque asked for.
name: pendulum
dt: 0.05
A: [[1.0125, 0.0502, 0.0011], [0.5021, 1.0125, 0.0395], [0.0, 0.0, 0.6065]]
B: [[0.0002], [0.0107], [0.3935]]
E: [[0.0], [0.05], [0.0]]
P:
  box: {min: [-0.4, -1.5, -6.0], max: [0.4, 1.5, 6.0]}
U:
  box: {min: [-6.0], max: [6.0]}
W:
  box: {min: [-0.2], max: [0.2]}
unsafe:
  # Past 0.15 rad it may not swing outward faster than 0.3 rad/s.
  - halfspaces: {normals: [[-1, 0, 0], [0, -1, 0]], offsets: [-0.15, -0.3]}
start: [0.0, 0.0, 0.0]
