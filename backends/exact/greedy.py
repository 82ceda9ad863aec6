"""First timetables for problems whose meetings may stay unplaced. They may be invalid; the caller checks."""

from collections import Counter

from ttdsl.backends.lowering.capacities import slot_limits
from ttdsl.backends.lowering.reading import Reading
from ttdsl.backends.presolve import Problem
from ttdsl.ir.expr import ABSENT, UNPLACED
from ttdsl.ir.model import Values


def emptiest(problem: Problem) -> Values:
    values = [UNPLACED if UNPLACED in domain else domain[-1] for domain in problem.domains]
    for split in problem.splits:
        for meeting in set(split.meetings).difference(*split.options[:1]):
            values[meeting] = ABSENT
    return tuple(values)


def first_fit(hard: Problem, reading: Reading) -> Values:
    """Each meeting, the most crowded first, at the first start with room on all its agendas.

    One that a hard rule of another kind reads stays unplaced if it may.
    """
    meetings, domains, values = hard.model.meetings, hard.domains, list(emptiest(hard))
    limits, others = slot_limits(hard)
    left = {agenda: list(row) for agenda, row in limits.items()}
    read = {variable for part in others for variable in reading.of(part.node).variables}
    always: list[list[int]] = [[] for _ in meetings]
    chosen: dict[tuple[int, int, int], list[int]] = {}
    crowd, wanted = [0] * len(meetings), Counter[int]()
    for agenda in limits:
        for meeting in hard.agendas[agenda].always:
            always[meeting].append(agenda)
            crowd[meeting] += len(hard.agendas[agenda].always)
        for meeting, variable, among in hard.agendas[agenda].chosen:
            wanted.update(among)
            for value in among:
                chosen.setdefault((meeting, variable, value), []).append(agenda)

    def fits(agendas: list[int], slots: range) -> bool:
        return all(left[agenda][slot] > 0 for agenda in agendas for slot in slots)

    for m in sorted(range(len(meetings)), key=lambda m: (values[m] < 0, -crowd[m] / len(domains[m]))):
        if values[m] == ABSENT or (values[m] == UNPLACED and m in read):
            continue
        for start in [start for start in domains[m] if start >= 0]:
            slots = range(start, start + meetings[m].length)
            if not fits(always[m], slots):
                continue
            picks = {}
            for v in meetings[m].choices:
                options = domains[v] if hard.model.choice(v).meetings == (m,) else (values[v],)
                if free := [value for value in options if fits(chosen.get((m, v, value), []), slots)]:
                    picks[v] = min(free, key=wanted.__getitem__)
            if len(picks) == len(meetings[m].choices):
                for variable, value in {m: start, **picks}.items():
                    values[variable] = value
                for agenda in [
                    *always[m],
                    *[a for pick in picks.items() for a in chosen.get((m, *pick), [])],
                ]:
                    for slot in slots:
                        left[agenda][slot] -= 1
                break
    return tuple(values)
