"""What the shared search asks of a solver library."""

import math
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from ttdsl.backends.lowering.formula import Formula, Objective, Truth
from ttdsl.backends.protocol import Option

COMMON_OPTIONS = {
    "effort": Option(
        0, "Stop after this many conflicts (simplex iterations for mip), repeatably; 0 is no limit."
    ),
    "neighbourhoods": Option(True, "Between attempts at a proof, solve small parts of the timetable again."),
    "reduce": Option(True, "Only count interchangeable meetings and rooms, and tell them apart afterwards."),
}
EFFORT_PER_SECOND = 5000  # turns a share of time into effort, where a run must be repeatable


class Budget:
    """Time and effort that may still be spent. What a share spends, the whole spends too."""

    def __init__(
        self,
        deadline: float,
        effort: float = math.inf,
        whole: "Budget | None" = None,
        stop: threading.Event | None = None,
    ) -> None:
        self.deadline, self.effort, self._whole = deadline, effort, whole
        self._stop: threading.Event | None = whole._stop if whole else stop
        self.spent = 0

    @property
    def seconds(self) -> float:
        return 0.0 if self._stop and self._stop.is_set() else max(0.0, self.deadline - time.monotonic())

    @property
    def over(self) -> bool:
        return self.effort <= 0 or not self.seconds

    def spend(self, effort: int) -> None:
        self.effort -= effort
        self.spent += effort
        if self._whole:
            self._whole.spend(effort)

    def part(self, fraction: float, seconds: float = math.inf) -> "Budget":
        """That fraction of what is left, and no more than `seconds`."""
        if self.effort < math.inf:
            return self.share(seconds, fraction * self.effort)
        return self.share(min(seconds, fraction * self.seconds))

    def share(self, seconds: float, effort: float = math.inf) -> "Budget":
        if self.effort < math.inf:
            return Budget(self.deadline, min(self.effort, effort, seconds * EFFORT_PER_SECOND), self)
        return Budget(min(self.deadline, time.monotonic() + seconds), effort, self)


@dataclass
class Goal:
    """Solutions whose objective is less than `below`, which `found` lowers as they come."""

    below: float
    hint: Truth | None
    found: Callable[[Truth], None]
    bounded: Callable[[int], None] = lambda bound: None


class Settings(NamedTuple):
    options: Mapping[str, Any]
    seed: int
    workers: int
    local: bool = False  # a neighbourhood: small, solved once, and for its solutions and not its bounds


class Solver(Protocol):
    def run(self, goal: Goal, budget: Budget) -> bool:
        """True once nothing is left below `goal.below`. Otherwise it may be called again to go on.

        On a neighbourhood, true only says that the solver has done all that it would.
        """


class Engine(Protocol):
    """A solver's class. `turns` is the seconds of its first turn, and the factor by which they grow.

    One that starts afresh at each turn needs few long ones.
    """

    turns: tuple[float, float]

    def __call__(self, formula: Formula, objective: Objective, settings: Settings) -> Solver: ...
