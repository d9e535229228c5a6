# Through joy_node: DualShock 4 and DualSense as generic HID devices, on old kernels.
# The right stick moves the tool, the left stick lifts it, L1 is the deadman and Options arms.
# A whole arm: the left stick yaws the tool, and the cross pad rolls and pitches it. Of the four
# face buttons, the bottom one works the gripper, the left one switches between the base's and the
# tool's frame, and the top one returns to the start while held. Hold R1 for precision.
driver: joy_node
axes: {forward: 5, left: 2, up: 1, roll: 6, pitch: 7, yaw: 0}
invert: [roll]
buttons: {deadman: 4, arm: 9, gripper: 1, precision: 5, frame: 0, home: 3}
