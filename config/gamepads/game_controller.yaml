# Any pad that SDL knows, through the joy package's game_controller_node.
# The right stick moves the tool, the left stick lifts it, LB is the deadman and Start arms.
# A whole arm: the left stick yaws the tool, and the cross pad rolls and pitches it. Of the four
# face buttons, the bottom one works the gripper, the left one switches between the base's and the
# tool's frame, and the top one returns to the start while held. Hold RB for precision.
driver: game_controller_node
axes: {forward: 3, left: 2, up: 1, yaw: 0}
buttons:
  {deadman: 9, arm: 6, gripper: 0, precision: 10, frame: 2, home: 3, roll: [14, 13], pitch: [11, 12]}
