"""One time limit, shared by the many solves of a diagnosis."""

import copy
import math
import threading
import time
from collections.abc import Mapping
from typing import NamedTuple

from ttdsl.api import check_limits, default_workers, require
from ttdsl.backends.protocol import Candidate, settle_options
from ttdsl.backends.registry import get_backend
from ttdsl.ir.model import Model, Values
from ttdsl.runner import Run, run


class Solver(NamedTuple):
    backend: str
    seed: int = 0
    workers: int = 1
    options: Mapping[str, object] | None = None


def checked_solver(
    backend: str, seed: int, workers: int | None, options: Mapping[str, object] | None
) -> Solver:
    check_limits(None, seed, workers)
    require("backend", backend, str, "a name")
    require("options", options, Mapping | None, "a mapping")
    for key in options or ():
        require("an option's key", key, str, "a name")
    settle_options(backend, get_backend(backend).OPTIONS, options or {})
    return Solver(backend, seed, workers or default_workers(), options)


class Clock:
    """After Ctrl-C in one solve, no time is left for the next."""

    def __init__(self, time_limit: float | None) -> None:
        check_limits(time_limit)
        self._began = time.monotonic()
        self.deadline = self._began + (math.inf if time_limit is None else time_limit)
        self._interrupted = threading.Event()

    @property
    def interrupted(self) -> bool:
        return self._interrupted.is_set()

    def interrupt(self) -> None:
        self._interrupted.set()

    def share(self, seconds: float) -> "Clock":
        """A clock for one step, which ends no later than this one."""
        step = copy.copy(self)
        step.deadline = min(self.deadline, time.monotonic() + seconds)
        return step

    @property
    def left(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.deadline - time.monotonic())

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    def run(
        self,
        model: Model,
        solver: Solver,
        seconds: float = math.inf,
        *,
        first: bool = False,
        start: Values | None = None,
        enough: tuple[int, ...] | None = None,
    ) -> Run:
        """`enough` is a cost that is known to be the least possible."""
        stop = threading.Event()

        def watch(best: Candidate | None, bound: tuple[int, ...] | None) -> None:
            if best and enough is not None and best.cost == enough:
                stop.set()

        limit = min(seconds, self.left)
        if not limit:
            return Run("unknown", None, None, None, 0.0, (), {}, self.interrupted)
        ran = run(
            model,
            solver.backend,
            time_limit=None if limit == math.inf else limit,
            seed=solver.seed,
            workers=solver.workers,
            first=first,
            options=solver.options,
            start=start,
            stop=stop,
            watch=watch,
        )
        if ran.interrupted:
            self.interrupt()
        return ran
