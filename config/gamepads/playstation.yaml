# Through joy_node: DualShock 4 and DualSense with Linux's own drivers.
# The right stick moves the tool, the left stick lifts it, L1 is the deadman and Options arms.
driver: joy_node
axes: {forward: 4, left: 3, up: 1}
buttons: {deadman: 4, arm: 9}
