# A 3Dconnexion SpaceMouse, through the spacenav package. The cap moves and turns the tool.
# The left button is the deadman. The right one works the gripper with it, and arms without it.
driver: spacenav_node
axes: {forward: 0, left: 1, up: 2, roll: 3, pitch: 4, yaw: 5}
buttons: {deadman: 0, arm: 1, gripper: 1}
