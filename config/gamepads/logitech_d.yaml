# Through joy_node: Logitech F710 with its switch at D.
# The right stick moves the tool, the left stick lifts it, LB is the deadman and Start arms.
driver: joy_node
axes: {forward: 3, left: 2, up: 1}
buttons: {deadman: 4, arm: 9}
