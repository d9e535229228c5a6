"""What a physics engine must do about an obstacle that is set anew."""

import numpy as np

from caac_ros.geometry.poses import inverse
from caac_ros.scenario.arm.obstacle import Obstacle


def only_moved(old: Obstacle | None, new: Obstacle) -> bool:
    """Whether both stand free, and are the same rigid thing."""
    if old is None or old.attached_to or new.attached_to or old.may_touch != new.may_touch:
        return False
    shift = new.solids[0].pose @ inverse(old.solids[0].pose)
    return len(old.solids) == len(new.solids) and all(
        (a.kind, a.file) == (b.kind, b.file)
        and a.inline is b.inline
        and np.array_equal(a.size, b.size)
        and np.allclose(shift @ a.pose, b.pose, rtol=0, atol=1e-9)
        for a, b in zip(old.solids, new.solids, strict=True)
    )
