# Through joy_node: Xbox One and Series over Bluetooth.
# The right stick moves the tool, the left stick lifts it, LB is the deadman and Start arms.
# A whole arm: the left stick yaws the tool, and the cross pad rolls and pitches it. Of the four
# face buttons, the bottom one works the gripper, the left one switches between the base's and the
# tool's frame, and the top one returns to the start while held. Hold RB for precision.
driver: joy_node
axes: {forward: 3, left: 2, up: 1, roll: 6, pitch: 7, yaw: 0}
invert: [roll]
buttons: {deadman: 6, arm: 11, gripper: 0, precision: 7, frame: 3, home: 4}
