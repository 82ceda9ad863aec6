"""Hard limits on how many meetings of an agenda share a slot: the no-clash rules and their like."""

from collections.abc import Sequence
from typing import NamedTuple

from ttdsl.backends.presolve import HARD, Part, Problem
from ttdsl.ir.expr import AGENDA_OPS, Op, bits
from ttdsl.ir.model import Agenda

UNLIMITED = 1 << 30


class Capacity(NamedTuple):
    agenda: Agenda
    limits: tuple[int, ...]  # for each slot


def slot_limits(problem: Problem) -> tuple[dict[int, list[int]], list[Part]]:
    """Each limited agenda's limits by slot, and the parts that say something else."""
    nodes, count = problem.model.nodes, len(problem.model.grid.slots)
    limits: dict[int, list[int]] = {}
    others = []
    for part in problem.parts:
        op, _, data, _, _ = nodes[part.node]
        if part.level != HARD or op not in AGENDA_OPS or part.scale < 0 or part.offset:
            others.append(part)
            continue
        agenda, limit = part.agendas[data[0]], data[2] if op == Op.EXCESS else 0
        if agenda not in limits and data[1] == (1 << count) - 1:
            limits[agenda] = [limit] * count
            continue
        row = limits.setdefault(agenda, [UNLIMITED] * count)
        for slot in bits(data[1]):
            row[slot] = min(row[slot], limit)
    return limits, others


def without_fixed(
    problem: Problem, limits: dict[int, list[int]]
) -> tuple[list[Capacity], list[tuple[int, ...]]] | None:
    """The capacities left beside the meetings that cannot move, and the domains that fit; None if none do."""
    meetings, domains = problem.model.meetings, list(problem.domains)
    blocked = [0] * len(meetings)
    capacities = []
    for number, given in limits.items():
        always, chosen = problem.agendas[number]
        members, undecided = list(always), []
        for entry in chosen:
            meeting, variable, among = entry
            if among.issuperset(domains[variable]):
                members.append(meeting)
            elif domains[meeting][-1] >= 0 and not among.isdisjoint(domains[variable]):
                undecided.append(entry)
        row, movable = given.copy(), []
        full = sum([1 << slot for slot, limit in enumerate(row) if not limit]) if 0 in row else 0
        for meeting in members:
            domain = domains[meeting]
            if len(domain) > 1:
                movable.append(meeting)
            elif domain[0] >= 0:
                for slot in range(domain[0], domain[0] + meetings[meeting].length):
                    row[slot] -= 1
                    if row[slot] < 0:
                        return None
                    full |= (row[slot] == 0) << slot
        for meeting in movable:
            blocked[meeting] |= full
        if undecided or len(movable) > 1:
            capacities.append(Capacity(Agenda(tuple(movable), tuple(undecided)), tuple(row)))
    for meeting, full in enumerate(blocked):
        if full:
            block = (1 << meetings[meeting].length) - 1
            domains[meeting] = tuple([s for s in domains[meeting] if s < 0 or not block << s & full])
    return (capacities, domains) if all(domains) else None


def conflicts(capacities: Sequence[Capacity], meetings: int) -> list[int]:
    """For each meeting, the mask of itself and those that it never overlaps."""
    masks = [1 << meeting for meeting in range(meetings)]
    for (always, _), limits in capacities:
        if max(limits) <= 1:
            clique = meeting_mask(always)
            for meeting in always:
                masks[meeting] |= clique
    return masks


def meeting_mask(meetings: Sequence[int]) -> int:
    return sum([1 << meeting for meeting in set(meetings)])


def covering_cliques(cliques: Sequence[int], neighbours: Sequence[int], usable: int) -> list[int]:
    """Maximal cliques that cover every pair that the given ones do; those already covered are dropped."""
    covered = [1 << meeting for meeting in range(len(neighbours))]
    kept = []
    for clique in sorted({given & usable for given in cliques}, key=lambda mask: (-mask.bit_count(), mask)):
        members = list(bits(clique))
        if all(covered[meeting] & clique == clique for meeting in members):
            continue
        candidates = usable & ~clique
        for meeting in members:
            candidates &= neighbours[meeting]
        while candidates:
            best = max(bits(candidates), key=lambda meeting: (clique & ~covered[meeting]).bit_count())
            members.append(best)
            clique |= 1 << best
            candidates &= neighbours[best] & ~clique
        for meeting in members:
            covered[meeting] |= clique
        kept.append(clique)
    return kept
