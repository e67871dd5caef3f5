"""The one limit on the work that goes into trial matches."""

from .flat import FlatMatch, MatchTask, match_flat
from .growth import NetMatcher
from .readings import NetlistReading

_LEAST_EFFORT = 10_000_000
"""What any design may spend, in devices visited. That is a few seconds."""
_EFFORT_PER_GATE = 200
"""That is about four matches of a design that has no fault."""


class Budget:
    """A limit on the matcher's steps. It counts no seconds, so no result depends on the machine."""

    def __init__(self, gates: int) -> None:
        self.left = _LEAST_EFFORT + _EFFORT_PER_GATE * gates

    @property
    def is_spent(self) -> bool:
        """Whether no further trial may start. One that has started is finished."""
        return self.left <= 0

    def match(self, task: MatchTask, reading: NetlistReading) -> FlatMatch:
        found = match_flat(task, reading)
        self.left -= found.circuits.effort
        return found

    def preview(self, task: MatchTask, reading: NetlistReading) -> NetMatcher:
        """Return the circuits as a match would start from them, for a fraction of its cost."""
        _, _, nets = task.prepare(reading)
        self.left -= nets.reduced.circuits.effort
        return nets
