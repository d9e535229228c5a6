"""How old a stream's newest message is, whatever clock stamped it."""

import math

_OWN_CLOCK_WITHIN = 10.0  # A stamp further back than this is taken for another clock's.
_TRUST_A_STEP_AFTER = 5.0
_OWN_DRIFT, _FOREIGN_DRIFT = 0.01, 0.9  # s/s; a simulator's clock may run far slower than ours


class Freshness:
    """Dates each message of one stream on our clock. Times are in seconds.

    A stamp of zero says nothing, so arrival counts. Another clock's offset is learnt from the
    promptest message, and a sudden growth of it is lateness. With `strict`, a stamp up to ten
    seconds in the past is taken at its word, even if the stream was never prompter than that.
    """

    def __init__(self, timeout: float, strict: bool) -> None:
        self._timeout, self._strict = timeout, strict
        self._offset, self._stamp, self._arrived = math.inf, math.nan, -math.inf
        self._late_since, self._stepped_back, self._advances = math.inf, False, False
        self.made = -math.inf

    @property
    def late(self) -> bool:
        """Whether the newest message was too old already when it came."""
        return self._arrived - self.made > self._timeout

    def receive(self, now: float, stamp: float) -> float:
        """When the message that arrived `now` was made."""
        self.made = now - (self._lateness(now, stamp) if stamp else 0.0)
        self._arrived = now
        return self.made

    def age(self, now: float) -> float:
        return now - self.made

    def fresh(self, now: float) -> bool:
        return 0 <= self.age(now) <= self._timeout

    def _lateness(self, now: float, stamp: float) -> float:
        offset, step, gap = now - stamp, stamp - self._stamp, abs(now - self._arrived)
        self._stamp = stamp
        self._advances |= step > 0
        if -self._timeout <= offset <= (_OWN_CLOCK_WITHIN if self._strict else self._timeout):
            self._offset, self._late_since, self._stepped_back = 0.0, math.inf, False
            return max(offset, 0.0) if self._strict else 0.0
        own = abs(self._offset) <= self._timeout
        restarted = step < -_OWN_CLOCK_WITHIN and gap > self._timeout
        if restarted or not (self._advances or (own and self._strict)):
            self._offset = offset
        if offset - self._offset > self._timeout:
            # A queue's stamps never run backwards, and our own clock does not fall behind itself.
            self._stepped_back |= step < 0
            self._late_since = min(self._late_since, now)
            if (own and not self._stepped_back) or now - self._late_since < _TRUST_A_STEP_AFTER:
                return offset - self._offset
            self._offset = offset
        drift = (_OWN_DRIFT if own else _FOREIGN_DRIFT) * min(gap, self._timeout)
        self._offset = min(offset, self._offset + drift)
        self._late_since, self._stepped_back = math.inf, False
        return 0.0
