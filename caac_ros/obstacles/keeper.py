"""What the surroundings need of either kind of filter."""

from collections.abc import Mapping
from typing import Any, Protocol

from caac_ros.errors import CaacError
from caac_ros.polytope import Array


class NotYet(CaacError):
    """An obstacle cannot be guarded now, but may be later, with no new message."""


def cause_of(error: Exception) -> str:
    if isinstance(error, CaacError):
        return str(error)
    return f"it cannot be worked with ({type(error).__name__}: {str(error)[:80].strip()})"


class Thing(Protocol):
    """An `Obstacle` or a `Wall`. It never changes; a new one takes its place."""

    @property
    def name(self) -> str: ...

    def to_dict(self) -> dict[str, Any]: ...


class Keeper(Protocol):
    """Holds up to `limit` things, and keeps the arm clear of them. Refusals are `CaacError`s."""

    limit: int

    @property
    def things(self) -> Mapping[str, Thing]: ...

    def read(self, name: str, entries: dict[str, Any]) -> Thing:
        """From a scenario's entry."""

    def read_marker(self, name: str, marker: Any, pose: Array, link: str) -> Thing:
        """The marker stands at `pose` in the base frame, or on the `link` that carries it."""

    def set(self, thing: Any, age: float) -> None:
        """It was there `age` seconds before the next step."""

    def remove(self, name: str) -> None: ...

    def review(self) -> str:
        """Call at every tick. Returns a reason to stop, if there is one."""

    def close(self) -> None: ...
