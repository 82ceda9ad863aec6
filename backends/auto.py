"""The default backend: counting checks, then annealing beside the exact solvers, sharing the best timetable.

The annealer finds the good timetables of large files. SAT and CP-SAT prove small files at once, and
on large ones raise the bound and repair neighbourhoods of the annealer's best.
"""

import dataclasses
import math
import threading
import time
from collections.abc import Callable
from typing import Any

from ttdsl.backends import cpsat, sa, sat
from ttdsl.backends.exact.isolation import size, solve_exactly
from ttdsl.backends.protocol import Candidate, Job, Option, Outcome, settle_options
from ttdsl.backends.sa.startup import MESSAGE as COMPILING
from ttdsl.errors import InputError
from ttdsl.ir.counting import shortfalls
from ttdsl.ir.expr import UNPLACED
from ttdsl.ir.model import Values

OPTIONS = {
    "iterations": Option(0, "Moves for each of the annealer's workers; 0 leaves it to the time limit."),
    "effort": Option(0, "Conflicts for each turn of an exact solver; 0 is no limit."),
}
_SMALL, _TOO_LARGE = 30_000, 1_500_000  # sizes: likely to be proved at once; not worth the memory
_SHARE_SECONDS = 2.0  # between timetables handed to an exact solver, which checks each
_STRANDED_AFTER = 0.25  # of the time
_POLL_SECONDS = 0.02
_SIZES = ("variables", "constraints", "compile_seconds", "effort")


class _Board:
    """What the solvers have found. They report to it from their own threads."""

    def __init__(self, job: Job) -> None:
        self._job, self._lock = job, threading.RLock()
        self.best: Candidate | None = None
        self.nearest = job.start
        self.bound = (0,) * len(job.model.priorities)
        self.infeasible = False
        self.done = threading.Event()
        self.statistics: dict[str, Any] = {}
        self.errors: list[BaseException] = []
        self.annealer_is_valid = False
        self._news: Values | None = None
        self._shared, self._closed = -math.inf, False

    def found(self, candidate: Candidate, by: str) -> None:
        complete = UNPLACED not in candidate.values[: len(self._job.model.meetings)]
        with self._lock:
            if self._closed:
                return
            if candidate.cost is None:
                if self.best is None:
                    self._news = self.nearest = candidate.values
                    self._job.found(candidate)
                return
            self.annealer_is_valid |= by == "sa"
            ends = self._job.first and complete
            if ends or self.best is None or candidate.cost < (self.best.cost or ()):
                self.best, self._news = candidate, candidate.values if by == "sa" else None
                self.statistics["found_by"] = by
                if complete or not self._job.first:  # under `first`, a complete one may yet cost more
                    self._job.found(candidate)
                if ends or (candidate.cost == self.bound and not self._job.first):
                    self.done.set()

    def bounded(self, bound: tuple[int, ...]) -> None:
        with self._lock:
            if bound > self.bound and not self._closed:
                self.bound = bound
                self._job.bounded(bound)
                if self.best and self.best.cost == bound and not self._job.first:
                    self.done.set()

    def news(self) -> Values | None:
        """The annealer's best or nearest timetable, where the exact solver does not have it yet."""
        with self._lock:
            if self._news is None or time.monotonic() < self._shared + _SHARE_SECONDS:
                return None
            news, self._news, self._shared = self._news, None, time.monotonic()
            return news

    def ended(self, name: str, outcome: Outcome) -> None:
        with self._lock:
            self.statistics |= {key: value for key, value in outcome.statistics.items() if key in _SIZES}
            self.statistics[name] = dict(outcome.statistics)
            self.infeasible |= outcome.infeasible
            if outcome.infeasible or outcome.statistics.get("finished"):
                self.done.set()

    def close(self) -> Outcome:
        with self._lock:
            self._closed = True
            if self.errors:
                raise self.errors[0]
            if self.best and self._job.first:
                self._job.found(self.best)
            return Outcome(self.infeasible, dict(self.statistics))


class _Lane:
    """A thread that runs solvers one after another. One that is slow to stop is left behind."""

    def __init__(self, board: _Board, work: Callable[[threading.Event], None]) -> None:
        self.stop = threading.Event()

        def guarded() -> None:
            try:
                work(self.stop)
            except BaseException as error:
                board.errors.append(error)
                board.done.set()

        self.thread = threading.Thread(target=guarded, daemon=True)
        self.thread.start()


class _Run:
    def __init__(self, job: Job) -> None:
        self._job, self._board, self._size = job, _Board(job), size(job.model)
        self._seconds = min(job.remaining(), 600.0)  # without a limit, shares are of ten minutes
        self._began, self._compiled = time.monotonic(), False

    def run(self) -> Outcome:
        job, board = self._job, self._board
        opening = min(self._seconds / 10, 10.0) if self._size <= _SMALL else 0.0
        if self._size > _TOO_LARGE:
            self._wait([_Lane(board, lambda _: self._count())], self._annealer(job.workers, job.deadline))
        elif job.workers == 1:
            turns = [(sat, max(1.0, opening / 2)), (cpsat, max(1.0, opening / 2))] if opening else []
            self._wait([self._exact(turns, 1, count=True)])
            self._wait([], self._annealer(1, job.deadline - self._seconds / 12))
            self._wait([self._exact([(sat, self._seconds / 24), (cpsat, math.inf)], 1)])
        else:
            workers = max(1, job.workers // 3)
            turns = [(sat, max(1.0, opening / 2)), (cpsat, max(1.0, opening))] if opening else []
            exact = self._exact([*turns, (sat, self._seconds * 0.6), (cpsat, math.inf)], workers, count=True)
            # A small file is usually proved before numba would have been imported.
            self._wait([exact], until=self._began + min(1.5, opening))
            self._wait([exact], self._annealer(job.workers - workers, job.deadline))
        return board.close()

    def _over(self) -> bool:
        return self._board.done.is_set() or self._job.stop.is_set()

    def _wait(self, lanes: list[_Lane], annealer: _Lane | None = None, until: float = math.inf) -> None:
        """The annealer alone may pass the deadline: by the time of numba's first compilation."""
        job, board = self._job, self._board
        everyone = [*lanes, annealer] if annealer else lanes
        while not self._over() and (busy := [lane for lane in everyone if lane.thread.is_alive()]):
            if time.monotonic() > until:
                return
            if not job.remaining() and not (self._compiled and annealer in busy):
                break
            board.done.wait(_POLL_SECONDS)
        for lane in everyone:
            lane.stop.set()
        last_words = time.monotonic() + 0.5
        for lane in everyone:
            if not (lane is annealer and board.done.is_set()):  # a proof waits for no compiler
                lane.thread.join(max(0.0, last_words - time.monotonic()))

    def _announce(self, message: str) -> None:
        self._compiled |= message == COMPILING
        self._job.announce(message)

    def _count(self) -> None:
        if shortfalls(self._job.model):
            self._board.ended("counting", Outcome(infeasible=True))

    def _leg(self, name: str, options: dict[str, Any], **changes: Any) -> Job:
        board = self._board
        return dataclasses.replace(
            self._job,
            options=options,
            start=board.best.values if board.best else board.nearest,
            found=lambda candidate: board.found(candidate, name),
            bounded=board.bounded,
            announce=self._announce,
            **changes,
        )

    def _exact(self, turns: list[tuple[Any, float]], workers: int, count: bool = False) -> _Lane:
        job, board = self._job, self._board

        def work(stop: threading.Event) -> None:
            if count and not self._over():
                self._count()
            for backend, seconds in turns:
                if self._over() or stop.is_set():
                    return
                name = backend.__name__.rpartition(".")[2]
                options = settle_options(name, backend.OPTIONS, {"effort": job.options["effort"]})
                deadline = min(job.deadline, time.monotonic() + seconds)
                leg = self._leg(name, options, deadline=deadline, workers=workers, stop=stop)
                try:
                    board.ended(name, solve_exactly(leg, backend.ENGINE, board.news))
                except InputError as refusal:  # numbers too large for this solver; the others go on
                    board.statistics[name] = {"failure": str(refusal)}

        return _Lane(board, work)

    def _annealer(self, workers: int, deadline: float) -> _Lane | None:
        job, board = self._job, self._board
        if self._over() or not job.remaining():
            return None
        options = settle_options("sa", sa.OPTIONS, {"iterations": job.options["iterations"]})

        def work(stop: threading.Event) -> None:
            # The first leg gets no exact solver's timetable, so that it is the very run of `sa` alone.
            leg = self._leg("sa", options, deadline=deadline, workers=workers, stop=_Rescue(self, stop))
            board.ended("sa", sa.solve(dataclasses.replace(leg, start=job.start)))
            if self.stranded() and not stop.is_set():
                board.ended(
                    "sa", sa.solve(self._leg("sa", options, deadline=deadline, workers=workers, stop=stop))
                )

        return _Lane(board, work)

    def stranded(self) -> bool:
        """Whether the annealer has long had no valid timetable, and an exact solver has a complete one."""
        best, job = self._board.best, self._job
        if best is None or self._board.annealer_is_valid or job.remaining() < self._seconds / 10:
            return False
        late = time.monotonic() - self._began > _STRANDED_AFTER * self._seconds
        return late and UNPLACED not in best.values[: len(job.model.meetings)]


class _Rescue(threading.Event):
    """Also stops an annealer that is stranded, so that it can start again from a valid timetable."""

    def __init__(self, run: _Run, stop: threading.Event) -> None:
        super().__init__()
        self._run, self._stop = run, stop

    def is_set(self) -> bool:
        return self._stop.is_set() or self._run.stranded()


def solve(job: Job) -> Outcome:
    return _Run(job).run()
