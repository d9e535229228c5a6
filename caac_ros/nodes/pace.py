"""A node's loop on the wall clock. rclpy's executor would cost as much as the work itself."""

import math
import os
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.impl.implementation_singleton import rclpy_implementation

_SERVICE_PERIOD, _MOST_SERVED = 0.2, 10
# libfranka's 1 kHz loop takes 99, and ros2_control's 50. The filter's tick is the shorter.
DRIVER_PRIORITY, FILTER_PRIORITY, CONTROLLER_PRIORITY = 5, 4, 3


def raise_priority(priority: int, inherited: bool = False) -> None:
    """Put this thread ahead of ordinary programs, if that is allowed and it is not already."""
    if os.sched_getparam(0).sched_priority < priority:
        policy = os.SCHED_FIFO | (0 if inherited else os.SCHED_RESET_ON_FORK)
        with suppress(OSError):
            os.sched_setscheduler(0, policy, os.sched_param(priority))


class Schedule:
    """Jobs, each with its period in seconds. As with a timer, missed turns are not made up for."""

    def __init__(self, periods: Mapping[Callable[[], None], float]) -> None:
        self._periods, self._due = periods, dict.fromkeys(periods, time.monotonic())

    def run(self) -> float:
        """Do what is due, and return the seconds until more is."""
        for job, period in self._periods.items():
            if (late := time.monotonic() - self._due[job]) >= 0:
                self._due[job] += period * (1 + late // period)
                job()
        return min(self._due.values()) - time.monotonic()


def sleep_until_heard(subscription: Any, context: Any) -> Callable[[float], None]:
    """A `time.sleep` that ends early when the subscription has a message."""
    wait_set = rclpy_implementation.WaitSet(1, 0, 0, 0, 0, 0, context.handle)

    def sleep(seconds: float) -> None:
        wait_set.clear_entities()
        wait_set.add_subscription(subscription.handle)
        wait_set.wait(math.ceil(seconds * 1e9))

    return sleep


def keep_pace(
    tick: Callable[[], float],
    sleep: Callable[[float], None],
    executor: SingleThreadedExecutor,
    done: Callable[[], bool],
) -> None:
    """`tick` returns the seconds until the next. Services are answered five times a second."""
    served_at = -math.inf
    while not done():
        due = tick() + (now := time.monotonic())
        if now > served_at + _SERVICE_PERIOD:
            served_at = now
            with suppress(TimeoutException):
                for _ in range(_MOST_SERVED):
                    callback = executor.wait_for_ready_callbacks(timeout_sec=0)[0]
                    callback()
                    callback.result()  # Raises what the callback did.
        sleep(max(due - time.monotonic(), 0.0))
