"""The time that evaluation spends on each rule."""

from collections import defaultdict
from time import perf_counter

from whydl.problems import Span


class RuleClock:
    """Seconds by the span of the rule as written. At most one rule is being timed."""

    def __init__(self) -> None:
        self._spent: defaultdict[Span, float] = defaultdict(float)
        self._running: Span | None = None
        self._since = 0.0

    def switch(self, rule: Span | None) -> None:
        """Charge the time from now on to this rule, or to none."""
        now = perf_counter()
        if self._running:
            self._spent[self._running] += now - self._since
        self._running, self._since = rule, now

    def add(self, rule: Span, seconds: float) -> None:
        self._spent[rule] += seconds

    def read(self) -> dict[Span, float]:
        """The times so far, with that of the rule that is firing now."""
        self.switch(self._running)
        return dict(self._spent)
