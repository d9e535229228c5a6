# Through joy_node: DualShock 4 and DualSense as generic HID devices, on old kernels.
# The right stick moves the tool, the left stick lifts it, L1 is the deadman and Options arms.
driver: joy_node
axes: {forward: 5, left: 2, up: 1}
buttons: {deadman: 4, arm: 9}
