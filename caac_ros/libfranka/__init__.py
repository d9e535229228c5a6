"""The driver for a Franka arm over its own protocol, through franky. It needs no ROS."""
