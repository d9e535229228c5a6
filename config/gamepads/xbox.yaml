# Through joy_node: Xbox 360, Xbox One and Series on USB, Logitech F710 with its switch at X.
# The right stick moves the tool, the left stick lifts it, LB is the deadman and Start arms.
# A whole arm: the left stick yaws the tool, and the cross pad rolls and pitches it. Of the four
# face buttons, the bottom one works the gripper, the left one switches between the base's and the
# tool's frame, and the top one returns to the start while held. Hold RB for precision.
driver: joy_node
axes: {forward: 4, left: 3, up: 1, roll: 6, pitch: 7, yaw: 0}
invert: [roll]
buttons: {deadman: 4, arm: 7, gripper: 0, precision: 5, frame: 2, home: 3}
