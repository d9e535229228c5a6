# Through joy_node: Xbox 360, Xbox One and Series on USB, Logitech F710 with its switch at X.
# The right stick moves the tool, the left stick lifts it, LB is the deadman and Start arms.
driver: joy_node
axes: {forward: 4, left: 3, up: 1}
buttons: {deadman: 4, arm: 7}
