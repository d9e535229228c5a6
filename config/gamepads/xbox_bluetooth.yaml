# Through joy_node: Xbox One and Series over Bluetooth.
# The right stick moves the tool, the left stick lifts it, LB is the deadman and Start arms.
driver: joy_node
axes: {forward: 3, left: 2, up: 1}
buttons: {deadman: 6, arm: 11}
