# For `caac bench --scenes`, which supplies the obstacles.
dt: 0.02
robot: panda
clearance: 0.005
velocity_limit: 1.0
acceleration_limit: 5.0
start: [0, -0.785, 0, -2.356, 0, 1.571, 0.785]
