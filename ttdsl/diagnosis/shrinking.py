"""Shrinks an impossible set of terms until every member is needed."""

from collections.abc import Collection, Sequence

from ttdsl.diagnosis.clock import Clock
from ttdsl.diagnosis.deciding import Verdict, completed, decide
from ttdsl.diagnosis.reading import Reading
from ttdsl.ir.counting.facts import TermId
from ttdsl.ir.evaluate import Evaluator

FIRST_TRY = 0.5  # seconds for one solve; what that leaves open is tried again for longer
_MOST_RULES = 25  # that are each tried as a whole


class Conflict:
    """`members` is impossible at every moment, so a search may be cut short anywhere."""

    def __init__(self, reading: Reading, members: Sequence[TermId], needed: Collection[TermId] = ()) -> None:
        self.reading, self.members, self._needed = reading, list(members), set(needed)

    @property
    def minimal(self) -> bool:
        return self._needed.issuperset(self.members)

    def shrink(self, clock: Clock) -> None:
        seconds = FIRST_TRY
        rules = sorted({rule for rule, _ in self.members if not self.reading.model.rules[rule].physical})
        for rule in rules if len(rules) <= _MOST_RULES else ():
            group = [member for member in self._open() if member[0] == rule]
            if len(group) > 1 and clock.left:
                self._drop(group, clock, seconds)
        while not self.minimal and clock.left:
            waiting = self._open()
            step = max(1, len(waiting) // 2)
            while waiting and clock.left:
                if self._drop(waiting[:step], clock, seconds):
                    step *= 2
                elif step > 1:
                    step = max(1, min(step, len(waiting)) // 2)
                else:
                    del waiting[0]
                still = set(self.members) - self._needed
                waiting = [member for member in waiting if member in still]
            seconds *= 4

    def _open(self) -> list[TermId]:
        """Those that need most meetings come first: the solves get smaller as these go."""
        reading = self.reading
        waiting = [member for member in self.members if member not in self._needed]
        return sorted(waiting, key=lambda member: (-len(reading.reach(reading.term(member)).needs), member))

    def _drop(self, group: list[TermId], clock: Clock, seconds: float) -> bool:
        dropped = set(group)
        verdict = decide(self.reading, [m for m in self.members if m not in dropped], clock, seconds)
        if verdict.possible is False:
            self.members = verdict.core
        elif (
            verdict.possible
            and len(broken := group if len(group) == 1 else self._broken(group, verdict)) == 1
        ):
            self._needed.update(broken)
        return verdict.possible is False

    def _broken(self, group: list[TermId], verdict: Verdict) -> list[TermId]:
        """If the timetable breaks just one of the group, the rest can hold without that one."""
        model = self.reading.model
        evaluator, broken = Evaluator(model, completed(model, verdict)), []
        for member in group:
            if any(evaluator.broken([self.reading.term(member)])):
                broken.append(member)
                if len(broken) > 1:
                    break
        return broken
