"""One joint's motor and its control law."""

from typing import NamedTuple


class Servo(NamedTuple):
    """The gains `p` and `d`, the motor's inertia, and the limit and losses of its torque, in SI.

    SDF has no motor inertia. But the engine applies a joint's damping `c` to the velocity at the
    end of a step of length `h`, which adds `h c` to the joint's inertia. So the joint is given
    `armature / h` more damping, and the torque gives back what that takes at the present velocity.
    The gain `d` acts as damping too, which no light link can make unstable.
    """

    p: float
    d: float
    armature: float
    friction: float
    damping: float
    effort: float

    def engine_damping(self, step: float) -> float:
        return self.damping + self.d + self.armature / step

    def torque(self, step: float, error: float, velocity: float, wanted_velocity: float) -> float:
        """What to apply to a joint that has the `engine_damping`."""
        motor = _within(self.p * error + self.d * (wanted_velocity - velocity), self.effort)
        given_back = (self.d + self.armature / step) * velocity
        return motor + given_back - _within(given_back / 2, self.friction)


def _within(value: float, limit: float) -> float:
    return max(-limit, min(value, limit))
