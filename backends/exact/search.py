"""The order of an exact search: a valid timetable from the hard rules alone, then each priority in turn."""

import dataclasses
import math
import random
import time
from collections.abc import Callable
from typing import Any

from ttdsl.backends.exact.engine import Budget, Engine, Goal, Settings
from ttdsl.backends.exact.neighbourhoods import Neighbourhoods
from ttdsl.backends.exact.prices import Priced, Prices
from ttdsl.backends.lowering import NO_COST, lower
from ttdsl.backends.lowering.formula import Truth
from ttdsl.backends.lowering.reading import Reading
from ttdsl.backends.presolve import HARD, Part, Problem, presolve
from ttdsl.backends.protocol import Candidate, Job, Outcome
from ttdsl.ir.expr import ABSENT, NOBODY, OFFSET, UNPLACED, Node, Op
from ttdsl.ir.model import Values

_FIRST_TURN = 1.0  # seconds; each round of turns is longer than the last


class Search:
    """`inbox` hands over valid timetables found elsewhere. `measured` gets the statistics as they change."""

    def __init__(
        self,
        job: Job,
        engine: Engine,
        inbox: Callable[[], Values | None] = lambda: None,
        measured: Callable[[dict[str, Any]], None] = lambda statistics: None,
    ) -> None:
        began = time.monotonic()
        self._job, self._engine, self._inbox, self._measured = job, engine, inbox, measured
        self._settings = Settings(job.options, job.seed, job.workers)
        self._budget = Budget(job.deadline, job.options["effort"] or math.inf)
        problem, levels = presolve(job.model), len(job.model.priorities)
        self._true_prices = self._prices = Prices(problem, Reading(job.model), levels)
        if job.first:
            problem, levels = _counting_unplaced(problem), 1
            self._prices = Prices(problem, Reading(problem.model), levels)
        self._problem = problem
        self._best: Priced | None = None
        self._reported: Priced | None = None
        self._bound, self._level = [0] * levels, 0  # the levels before `_level` are proved
        self._statistics = {"variables": 0, "constraints": 0, "compile_seconds": time.monotonic() - began}
        self._neighbourhoods_tried = 0
        self._random = random.Random(job.seed)

    def run(self) -> Outcome:
        feasible = self._search()
        return Outcome(infeasible=not feasible, statistics=self._measure())

    @property
    def finished(self) -> bool:
        return self._best is not None and self._done()

    def _search(self) -> bool:
        job, problem, budget = self._job, self._problem, self._budget
        hard = dataclasses.replace(problem, parts=tuple([p for p in problem.parts if p.level == HARD]))
        placed = tuple(
            [_without_unplaced(d) if v < len(job.model.meetings) else d for v, d in enumerate(hard.domains)]
        )
        self._take(job.start)
        completion = None
        if placed != hard.domains and not self._complete():
            self._take(_emptiest(problem))
            completion = self._attempt(dataclasses.replace(hard, domains=placed))
            if completion(budget.share(self._turn(2 * _FIRST_TURN))):
                completion = None
                self._placed_all_or_cannot()
        if self._best is None and self._attempt(hard)(budget) and self._best is None:
            return False
        neighbourhoods = Neighbourhoods(self._prices, self._engine, self._settings)
        turn, rounds = _FIRST_TURN, 0
        proof: tuple[int, Callable[[Budget], bool]] | None = None
        while self._best and not self._done() and not budget.over:
            level = self._level
            if completion and self._complete():
                completion = None
            if completion and (rounds % 4 != 3 or job.first):
                if completion(budget.share(self._turn(turn))):
                    completion = None
                    self._placed_all_or_cannot()
                    continue
            else:
                if proof is None or proof[0] != level:
                    proof = level, self._attempt(self._down_to(level), level)
                if proof[1](budget.share(self._turn(turn))):
                    self._bounded(level, self._best.cost[level])
                    continue
            self._improve(neighbourhoods, budget.share(turn))
            turn, rounds = turn * (1.5 if self._engine.resumes else 3), rounds + 1
        return True

    def _turn(self, seconds: float) -> float:
        if not self._job.options["neighbourhoods"] and self._best and self._complete():
            return math.inf
        return seconds if self._engine.resumes else 3 * seconds

    def _attempt(self, problem: Problem, level: int = HARD) -> Callable[[Budget], bool]:
        """A solver for one level, or for any timetable, as a function that is true once it has finished."""
        began = time.monotonic()
        caps = {earlier: cost for earlier, cost in enumerate(self._bound[: max(0, level)]) if cost}
        lowered = lower(problem, caps=caps, reduce=self._job.options["reduce"], reading=self._prices.reading)
        objective = lowered.objectives.get(level, NO_COST)
        solver = self._engine(lowered.formula, objective, self._settings)
        self._statistics["compile_seconds"] += time.monotonic() - began
        if lowered.formula.constraints > self._statistics["constraints"]:
            self._statistics.update(
                variables=lowered.formula.variables, constraints=lowered.formula.constraints
            )
        self._measure()

        def found(truth: Truth) -> None:
            self._offer(self._prices.price(lowered.decode(truth), self._best))
            goal.below = self._best.cost[level] if self._best and level != HARD else 0

        goal = Goal(math.inf, None, found, lambda bound: self._bounded(level, bound))

        def run(budget: Budget) -> bool:
            self._take(self._inbox())
            if self._best and level != HARD:
                if level < self._level:
                    return True
                goal.below, goal.hint = self._best.cost[level], lowered.encode(self._best.values)
                self._bounded(level, objective.low)
            elif self._job.start and len(self._job.start) == len(problem.domains):
                goal.hint = lowered.encode(self._job.start)
            closed = goal.below <= objective.low or solver.run(goal, budget)
            self._measure()
            return closed

        return run

    def _down_to(self, level: int) -> Problem:
        """The problem without lower priorities, and with those proved to be zero made hard."""
        parts = [
            part._replace(level=HARD) if HARD < part.level < level and not self._bound[part.level] else part
            for part in self._problem.parts
            if part.level <= level and (part.weight or part.level == HARD)
        ]
        domains, kept = list(self._problem.domains), []
        nodes, tables = self._problem.model.nodes, self._problem.model.tables
        for part in parts:
            if part.level == HARD and nodes[part.node].op == Op.TABLE:
                variable, table = nodes[part.node].data
                allowed = [
                    v for v in domains[variable] if not part.offset + part.scale * tables[table][v + OFFSET]
                ]
                domains[variable] = tuple(allowed)  # never empty: the best timetable has no such violation
            else:
                kept.append(part)
        return dataclasses.replace(self._problem, domains=tuple(domains), parts=tuple(kept))

    def _improve(self, neighbourhoods: Neighbourhoods, budget: Budget) -> None:
        while self._job.options["neighbourhoods"] and self._best and not budget.over and not self._done():
            self._take(self._inbox())
            costly = [k for k, cost in enumerate(self._best.cost) if cost and k >= self._level]
            if costly:
                level = (
                    costly[0]
                    if self._random.random() < 0.8 or not self._complete()
                    else self._random.choice(costly)
                )
                neighbourhoods.step(self._best, level, budget, self._offer)
                self._neighbourhoods_tried += 1
        self._measure()

    def _take(self, values: Values | None) -> None:
        if values is None:
            return
        model, domains = self._problem.model, self._problem.domains
        if len(values) == len(domains):  # a meeting without a time needs no room
            idle = [
                v for v in range(len(model.meetings), len(domains)) if values[v] == NOBODY != domains[v][0]
            ]
            unused = {v for v in idle if all(values[m] < 0 for m in model.choice(v).meetings)}
            values = tuple([domains[v][0] if v in unused else value for v, value in enumerate(values)])
        if self._prices.valid(values):
            self._offer(self._prices.price(values, self._best))

    def _offer(self, priced: Priced) -> None:
        better = self._best is None or priced.cost < self._best.cost
        if better or (self._best and priced.cost == self._best.cost):
            self._best = priced
        if better:
            true = self._true_prices.price(priced.values, self._reported) if self._job.first else priced
            self._reported = true
            self._job.found(Candidate(true.values, true.cost))
            self._advance()

    def _bounded(self, level: int, bound: int) -> None:
        """A solver looks only below the best cost, so its bound holds only as far as that."""
        if (
            self._best
            and level == self._level
            and (bound := min(bound, self._best.cost[level])) > self._bound[level]
        ):
            self._bound[level] = bound
            if not self._job.first:
                self._job.bounded(tuple(self._bound))
            self._advance()

    def _advance(self) -> None:
        while (
            self._best
            and self._level < len(self._bound)
            and self._best.cost[self._level] == self._bound[self._level]
        ):
            self._level += 1

    def _placed_all_or_cannot(self) -> None:
        if self._job.first and not self._complete():
            self._bound[0] = 1

    def _complete(self) -> bool:
        return self._best is not None and UNPLACED not in self._best.values[: len(self._job.model.meetings)]

    def _done(self) -> bool:
        return self._level == len(self._bound) or (self._job.first and self._bound[0] > 0)

    def _measure(self) -> dict[str, Any]:
        statistics = {
            **self._statistics,
            "effort": self._budget.spent,
            "neighbourhoods": self._neighbourhoods_tried,
        }
        self._measured(statistics)
        return statistics


def _without_unplaced(domain: tuple[int, ...]) -> tuple[int, ...]:
    """A meeting that has no start at all stays as it is: the rest may still be placed."""
    return tuple([start for start in domain if start != UNPLACED]) or domain


def _emptiest(problem: Problem) -> Values:
    """Every meeting unplaced where it may be. Often valid, and then a start for the neighbourhoods."""
    values = [UNPLACED if UNPLACED in domain else domain[-1] for domain in problem.domains]
    for split in problem.splits:
        for meeting in set(split.meetings).difference(*split.options[:1]):
            values[meeting] = ABSENT
    return tuple(values)


def _counting_unplaced(problem: Problem) -> Problem:
    """The same hard rules, with the number of unplaced meetings as the only cost."""
    model = problem.model
    table = tuple([int(value == UNPLACED) for value in range(-OFFSET, len(model.grid.slots))])
    optional = [m for m in range(len(model.meetings)) if UNPLACED in problem.domains[m]]
    nodes = [Node(Op.TABLE, (), (meeting, len(model.tables)), 0, 1) for meeting in optional]
    parts = [part for part in problem.parts if part.level == HARD]
    parts += [Part(len(model.nodes) + index, (), 1, 0, 0, 1, 0) for index in range(len(nodes))]
    model = dataclasses.replace(model, nodes=(*model.nodes, *nodes), tables=(*model.tables, table))
    return dataclasses.replace(problem, model=model, parts=tuple(parts))
