# As panda.yaml, with the hand held open, so that a path can end round an object.
dt: 0.02
robot: {urdf: panda, locked: {panda_finger_joint1: 0.04, panda_finger_joint2: 0.04}}
clearance: 0.005
velocity_limit: 1.0
acceleration_limit: 5.0
start: [0, -0.785, 0, -2.356, 0, 1.571, 0.785]
