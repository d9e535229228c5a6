# Any pad that SDL knows, through the joy package's game_controller_node.
# The right stick moves the tool, the left stick lifts it, LB is the deadman and Start arms.
driver: game_controller_node
axes: {forward: 3, left: 2, up: 1}
buttons: {deadman: 9, arm: 6}
