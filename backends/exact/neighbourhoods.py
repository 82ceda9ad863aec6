"""Large neighbourhood search: fix most of a timetable, lower what is left, and solve that exactly.

The bound on the cost then covers a few hundred literals and not the whole school's.
"""

import dataclasses
import random
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from ttdsl.backends.exact.engine import Budget, Engine, Goal, Settings
from ttdsl.backends.exact.prices import Priced, Prices
from ttdsl.backends.lowering import NO_COST, lower
from ttdsl.backends.lowering.formula import Truth
from ttdsl.backends.lowering.reading import agendas_read
from ttdsl.backends.presolve import HARD
from ttdsl.ir.expr import ABSENT, UNPLACED, bits

_SECONDS, _EFFORT = 1.0, 3000  # for one neighbourhood
_OVERHEAD = 20  # what building one counts as, so that a limit on effort always ends a run

Free = tuple[list[int], set[int] | None]  # meetings, and the starts that they may take (None: any)


@dataclass
class _Kind:
    choose: Callable[[Priced, list[int], int], Free]
    size: float = 20.0
    promise: float = 1.0


class Neighbourhoods:
    def __init__(self, prices: Prices, engine: Engine, settings: Settings) -> None:
        self._prices, self._problem, self._model = prices, prices.problem, prices.problem.model
        self._engine, self._settings = engine, settings._replace(workers=1, local=True)
        self._random = random.Random(settings.seed)
        self._kinds: dict[int, list[_Kind]] = {}
        self._movable = [
            m
            for m, meeting in enumerate(self._model.meetings)
            if any(len(self._problem.domains[variable]) > 1 for variable in (m, *meeting.choices))
        ]
        self._siblings = {m: split.meetings for split in self._problem.splits for m in split.meetings}

    def step(self, best: Priced, level: int, budget: Budget, offer: Callable[[Priced], None]) -> None:
        """Try to lower one level's cost without raising those above it. Equal timetables are offered too."""
        rng, parts = self._random, self._problem.parts
        budget.spend(_OVERHEAD)
        if level not in self._kinds:
            self._kinds[level] = [
                _Kind(choose) for choose in (self._by_slots, self._by_days, self._by_agendas)
            ]
        kind = rng.choices(self._kinds[level], [0.03 + kind.promise for kind in self._kinds[level]])[0]
        broken = sorted([index for index in best.broken if parts[index].level == level])
        focus = rng.choice(broken)
        meetings, starts = kind.choose(best, self._culprits(best, focus), round(kind.size))
        share = budget.share(_SECONDS, _EFFORT)
        forced = focus if rng.random() < 0.5 else None
        closed, cost = self._solve(best, level, meetings, starts, forced, share, offer)
        if not closed:
            kind.size = max(2.0, kind.size / 1.12)
        elif share.spent < _EFFORT / 2:
            kind.size = min(len(self._movable) + 1.0, kind.size * 1.06)
        kind.promise += 0.05 * ((cost < best.cost) - kind.promise)

    def _solve(
        self,
        best: Priced,
        level: int,
        meetings: Sequence[int],
        starts: set[int] | None,
        forced: int | None,
        budget: Budget,
        offer: Callable[[Priced], None],
    ) -> tuple[bool, tuple[int, ...]]:
        """With `forced`, that part must get better and the sum no worse: a step across a plateau."""
        problem, prices = self._problem, self._prices
        domains: list[tuple[int, ...]] = [(value,) for value in best.values]
        free = {v for m in meetings for v in (m, *self._model.meetings[m].choices)}
        for variable in free:
            domains[variable] = problem.domains[variable]
        for meeting in meetings if starts is not None else ():
            now = best.values[meeting]
            domains[meeting] = tuple(
                [s for s in domains[meeting] if s < 0 or s == now or s in (starts or ())]
            )
        slots = prices.covered((m, start) for m in prices.meetings_of(free) for start in domains[m])
        touched = [i for i in sorted(prices.touched(free, slots)) if problem.parts[i].level <= level]
        local = [0] * (level + 1)
        for index in best.broken.keys() & touched:
            local[problem.parts[index].level] += best.broken[index] * problem.parts[index].weight
        parts = [problem.parts[index] for index in touched]
        if forced in touched and forced is not None:
            part = problem.parts[forced]
            parts.append(part._replace(level=HARD, offset=part.offset - best.broken[forced] + 1))
        else:
            forced = None
        if not local[level]:
            return True, best.cost
        lowered = lower(
            dataclasses.replace(problem, domains=tuple(domains), parts=tuple(parts)),
            caps=dict(enumerate(local[:level])),
            reduce=self._settings.options["reduce"],
            reading=prices.reading,
        )
        reached = [best.cost]

        def found(truth: Truth) -> None:
            priced = prices.price(lowered.decode(truth), best)
            goal.below = min(goal.below, local[level] + priced.cost[level] - best.cost[level])
            reached.append(priced.cost)
            offer(priced)

        goal = Goal(local[level] + (forced is not None), lowered.encode(best.values), found)
        settings = self._settings._replace(seed=self._random.getrandbits(30))
        closed = self._engine(lowered.formula, lowered.objectives.get(level, NO_COST), settings).run(
            goal, budget
        )
        return closed, min(reached)

    def _culprits(self, best: Priced, index: int) -> list[int]:
        """The meetings that a part reads, shuffled; first those in the slots that it looks at."""
        part = self._problem.parts[index]
        variables, slots = self._prices.reading.of(part.node)
        meetings = sorted(self._prices.meetings_of(variables))
        for agenda in agendas_read(part):
            meetings += self._members(best, agenda)
        self._random.shuffle(meetings)
        return sorted(meetings, key=lambda m: not self._prices.covered([(m, best.values[m])]) & slots)

    def _members(self, best: Priced, agenda: int) -> list[int]:
        always, chosen = self._problem.agendas[agenda]
        return [*always, *[meeting for meeting, variable, among in chosen if best.values[variable] in among]]

    def _by_agendas(self, best: Priced, culprits: list[int], size: int) -> Free:
        """The culprits and those who share agendas with them, free to go anywhere."""
        rng, agendas = self._random, self._prices.index.agendas_of_variable
        free = dict.fromkeys(culprits[:size] or self._movable[:1])
        for _ in range(3 * size if free else 0):
            if len(free) >= size:
                break
            shared = agendas[rng.choice(list(free))]
            members = self._members(best, rng.choice(shared)) if shared and rng.random() < 0.9 else []
            pool = members or rng.sample(self._movable, min(2, len(self._movable)))
            free.update(dict.fromkeys(rng.sample(pool, min(len(pool), max(1, size // 3), size - len(free)))))
        return sorted({sibling for m in free for sibling in self._siblings.get(m, (m,))}), None

    def _by_slots(self, best: Priced, culprits: list[int], size: int) -> Free:
        """Everything in a few slots, free to change places among them."""
        slots = list(range(len(self._model.grid.slots)))
        self._random.shuffle(slots)
        return self._window(best, culprits, size, self._led(best, culprits, slots))

    def _by_days(self, best: Priced, culprits: list[int], size: int) -> Free:
        """As `_by_slots`, taking a culprit's day and another first."""
        grid, rng = self._model.grid, self._random
        days = [list(day.slots) for day in grid.days]
        rng.shuffle(days)
        days.sort(key=lambda slots: not (culprits and best.values[culprits[0]] in slots))
        near = [slot for slots in days[: rng.choice((1, 2, 2))] for slot in slots]
        rng.shuffle(near)
        return self._window(
            best, culprits, size, self._led(best, culprits, near + [s for d in days for s in d])
        )

    def _led(self, best: Priced, culprits: list[int], slots: list[int]) -> Iterable[int]:
        """The slots, after the first culprit's own or one that it could take."""
        if not culprits:
            return slots
        now, domain = best.values[culprits[0]], self._problem.domains[culprits[0]]
        other = [slot for slot in slots if slot != now and slot in domain][:1]
        return dict.fromkeys([*[now] * (now >= 0), *other, *slots])

    def _window(self, best: Priced, culprits: list[int], size: int, slots: Iterable[int]) -> Free:
        covering: dict[int, list[int]] = {}
        for meeting in self._movable:
            start = best.values[meeting]
            for slot in bits(self._prices.covered([(meeting, start)])) if start >= 0 else (start,):
                covering.setdefault(slot, []).append(meeting)
        waiting = covering.get(UNPLACED, [])
        free = {*self._random.sample(waiting, min(len(waiting), size // 3)), *culprits[:1]}
        window: set[int] = set()
        for slot in slots:
            if len(free) >= size and len(window) > 1:
                break
            window.add(slot)
            free.update(covering.get(slot, ()))
        window.update([best.values[meeting] for meeting in free])
        absent = [s for m in free for s in self._siblings.get(m, ()) if best.values[s] == ABSENT]
        return sorted({*free, *absent}), window
