"""The gains of the joints' PD law: a controller's own, or ones that suit the arm's inertia."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import yaml

from caac_ros.errors import CaacError
from caac_ros.files import config_directory
from caac_ros.polytope import Array
from caac_ros.robot.dynamics import Dynamics
from caac_ros.robot.limits import MODELS
from caac_ros.robot.model import RobotModel
from caac_ros.robot.names import joint_names

# Franka's gains give its wrist about this natural frequency, in rad/s, and this damping ratio.
_FREQUENCY, _DAMPING_RATIO = 25.0, 0.7
_LEAST_INERTIA = 1e-3
_STUCK_WITHIN = (0.005, 0.001)  # rad, and m
_POSES = 64
_FRANKA_TORQUE_RATE = 1000.0


@dataclass(frozen=True)
class Gains:
    """Each joint's torque is `p` times its position error plus `d` times its velocity error.

    The robot lets it change by at most `torque_rate`, in N m/s.
    """

    p: Array
    d: Array
    torque_rate: float = np.inf

    def stiffened(self, factor: float) -> "Gains":
        """With the same damping ratio."""
        return Gains(self.p * factor, self.d * np.sqrt(factor), self.torque_rate)


def joint_gains(robot: RobotModel, stiffness: float = 1.0, file: Path | None = None) -> Gains:
    """From a controller's `file`, else Franka's own for its arms, else derived from the inertia."""
    maker = robot.joint_names[0].partition("_joint")[0]
    rate = _FRANKA_TORQUE_RATE if maker in MODELS else np.inf
    shipped = config_directory() / "ros" / f"controller_{maker}.yaml"
    if file is None and maker in MODELS and set(robot.joint_names) <= set(joint_names(maker)):
        file = shipped if shipped.is_file() else None
    if file is not None:
        return replace(read_gains(file, robot.joint_names), torque_rate=rate).stiffened(stiffness)
    low, high = np.clip([robot.limits.lower, robot.limits.upper], -np.pi, np.pi)
    poses = np.random.default_rng(0).uniform(low, high, (_POSES, len(low)))
    inertia = np.diagonal(Dynamics(robot).mass_matrix(poses), axis1=1, axis2=2).max(axis=0)
    inertia = np.maximum(inertia, _LEAST_INERTIA)
    # A light wrist's own inertia would give it gains that cannot overcome its friction.
    friction = np.array([joint.friction for joint in robot.joints])
    p = np.maximum(inertia * _FREQUENCY**2, friction / np.where(robot.turns, *_STUCK_WITHIN))
    gains = Gains(p, 2 * _DAMPING_RATIO * np.sqrt(p * inertia), rate)
    return gains.stiffened(stiffness)


def read_gains(path: Path, joints: list[str]) -> Gains:
    """From the parameter file of a joint_trajectory_controller on the effort interface."""
    try:
        document = yaml.safe_load(path.read_bytes())
    except (OSError, yaml.YAMLError) as error:
        raise CaacError(f"{path}: cannot be read ({error})") from None
    interfaces = _entries(document, "command_interfaces")
    if not interfaces or any(names != ["effort"] for names in interfaces):
        raise CaacError(f"{path}: command_interfaces: gains act only with [effort]")
    tables = [table for table in _entries(document, "gains") if isinstance(table, dict)]
    rows = []
    for joint in joints:
        entry = next((table[joint] for table in tables if joint in table), None)
        try:
            rows.append((float(entry["p"]), float(entry["d"])))  # type: ignore[index]
        except (KeyError, TypeError, ValueError):
            raise CaacError(f"{path}: gains: {joint} needs a number for p and for d") from None
        if not all(0 < gain < np.inf for gain in rows[-1]):
            raise CaacError(f"{path}: gains: {joint} needs p and d above zero")
    return Gains(*np.reshape(rows, (-1, 2)).T)


def _entries(node: object, key: str) -> list[object]:
    """Every value of `key`, under whatever namespace and controller name."""
    if not isinstance(node, dict):
        return []
    found = [node[key]] if key in node else []
    return found + [entry for value in node.values() for entry in _entries(value, key)]
