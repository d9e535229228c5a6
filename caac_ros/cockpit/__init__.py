"""The local web page that shows the robot and takes a gamepad, the keyboard or a touch."""

from caac_ros.cockpit.arm_view import ArmFrame
from caac_ros.cockpit.cockpit import Cockpit
from caac_ros.cockpit.messages import Frame, Stick

__all__ = ["ArmFrame", "Cockpit", "Frame", "Stick"]
