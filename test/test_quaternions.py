"""Rotations to quaternions, against SciPy."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from caac_ros.geometry.poses import to_quaternion


def test_any_rotation_and_the_half_turns():
    for quaternion in [*np.eye(4), *np.random.default_rng(0).normal(size=(200, 4))]:
        rotation = Rotation.from_quat(quaternion)
        found = to_quaternion(rotation.as_matrix())
        assert abs(rotation.as_quat() @ found) == pytest.approx(1, abs=1e-12)
