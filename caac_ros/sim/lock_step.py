"""When simulated time may go on: once every node has caught up with it."""

PERIOD = 0.01  # of simulated time, between two looks at the nodes
PATIENCE = 5.0


class LockStep:
    """A node is waited for from its first word on, until it is silent for `PATIENCE` seconds."""

    def __init__(self) -> None:
        self._reached: dict[str, float] = {}
        self._waited = 0.0

    def hear(self, node: str, time: float) -> None:
        """The node has done all that was due up to the simulated `time`."""
        self._reached[node] = time

    def forget(self, node: str) -> None:
        self._reached.pop(node, None)

    def rewind(self, time: float) -> None:
        """The clock has jumped back to `time`, where no node has anything to do."""
        self._reached = dict.fromkeys(self._reached, time)

    def behind(self, time: float) -> list[str]:
        late = [node for node, reached in self._reached.items() if reached < time - PERIOD / 2]
        self._waited *= bool(late)
        return late

    def wait(self, time: float, duration: float) -> list[str]:
        """Count `duration` of waiting at `time`, and return the nodes that are given up."""
        self._waited += duration
        lost = self.behind(time) if self._waited >= PATIENCE else []
        for node in lost:
            self.forget(node)
        return lost
