"""Whose timetable holds which meetings, and where each lies in a grid."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

from ttdsl.errors import InputError, suggestion
from ttdsl.ir.evaluate import Evaluator
from ttdsl.ir.expr import UNPLACED
from ttdsl.ir.model import Grid, Model
from ttdsl.matching import resources_by_role
from ttdsl.reports.report import Report
from ttdsl.reports.wording import plural
from ttdsl.syntax.names import normal

SCHOOL = -1  # in place of a resource: every meeting
_KIND_ORDER = {"class": 0, "teacher": 1, "room": 2, "student": 4}


class Block(NamedTuple):
    """A meeting's periods on one day. Meetings at the same time lie in lanes side by side."""

    meeting: int
    slots: range
    lane: int
    width: int  # in lanes


class DayPlan(NamedTuple):
    lanes: int
    blocks: list[Block]


class Views:
    def __init__(self, report: Report) -> None:
        self.model, self.values = report.model, report.values
        self._evaluator = Evaluator(report.model, report.values)
        self._meetings: dict[int, frozenset[int]] = {}
        self.used = [
            [r for listed in resources_by_role(self.model, self.values, meeting).values() for r in listed]
            for meeting in range(len(self.model.meetings))
        ]

    def meetings(self, resource: int) -> frozenset[int]:
        """The placed meetings of the resource, of the groups that it is in, and of its parts."""
        if resource == SCHOOL:
            return frozenset(m for m in range(len(self.model.meetings)) if self.values[m] >= 0)
        if resource not in self._meetings:
            found: set[int] = set()
            for agenda in {self.model.resources[r].agenda for r in with_parts(self.model, resource)}:
                found.update(self._evaluator.members(agenda))
            self._meetings[resource] = frozenset(found)
        return self._meetings[resource]

    def unplaced(self) -> list[int]:
        return [meeting for meeting in range(len(self.model.meetings)) if self.values[meeting] == UNPLACED]

    def by_kind(self) -> dict[str, list[int]]:
        """The resources that are worth a grid: classes, teachers, rooms, other kinds, then students."""
        named = {resource for used in self.used for resource in used}
        kinds = defaultdict(list)
        for number, resource in enumerate(self.model.resources):
            if self.meetings(number):
                kinds[resource.kind].append(number)
        if "class" in kinds:  # a part with no lesson of its own adds nothing to its group's grid
            kinds["class"] = [number for number in kinds["class"] if number in named] or kinds["class"]
        return dict(sorted(kinds.items(), key=lambda item: _KIND_ORDER.get(item[0], 3)))

    def title(self, resource: int) -> str:
        if resource == SCHOOL:
            return "Whole school"
        kind, name = self.model.resources[resource][:2]
        return f"{kind[:1].upper()}{kind[1:]} {name}"

    def subject(self, meeting: int) -> str:
        return self.model.lessons[self.model.meetings[meeting].lesson].name

    def details(self, meeting: int, viewer: int) -> list[tuple[str, list[str]]]:
        """The meeting's resources by kind, but for the one whose grid it is, and for single students."""
        kinds: dict[str, list[str]] = defaultdict(list)
        for resource in dict.fromkeys(self.used[meeting]):
            kinds[self.model.resources[resource].kind].append(self.model.resources[resource].name)
        if viewer != SCHOOL:
            kind, name = self.model.resources[viewer][:2]
            if kinds.get(kind) == [name]:
                del kinds[kind]
        kinds.pop("student", None)
        return sorted(kinds.items(), key=lambda item: _KIND_ORDER.get(item[0], 3))

    def lines(self, meeting: int, viewer: int) -> list[str]:
        """One line for each kind of resource."""
        return [short_list(names) for _, names in self.details(meeting, viewer)]

    def slots(self, meeting: int) -> range:
        start = self.values[meeting]
        return range(start, min(start + self.model.meetings[meeting].length, len(self.model.grid.slots)))

    def plan(self, resource: int) -> list[DayPlan]:
        """For each day of the grid. A block that runs over a break or a night is cut there."""
        grid = self.model.grid
        days: list[list[tuple[int, range]]] = [[] for _ in grid.days]
        for meeting in sorted(self.meetings(resource)):
            for piece in runs(grid, self.slots(meeting)):
                days[grid.slots[piece.start].day].append((meeting, piece))
        return [_in_lanes(pieces) for pieces in days]


def short_list(names: Sequence[str], most: int = 4) -> str:
    if len(names) <= most:
        return ", ".join(names)
    return f"{', '.join(names[: most - 1])} +{len(names) - most + 1}"


def runs(grid: Grid, slots: range) -> list[range]:
    def part(slot: int) -> tuple[int, int]:
        return grid.slots[slot].day, sum(after < grid.slots[slot].period for after in grid.breaks)

    pieces = [list(piece) for _, piece in groupby(slots, part)]
    return [range(piece[0], piece[-1] + 1) for piece in pieces]


def _in_lanes(pieces: list[tuple[int, range]]) -> DayPlan:
    taken: list[int] = []  # for each lane, a mask of slots
    laid = []
    for meeting, slots in sorted(pieces, key=lambda piece: (piece[1].start, -len(piece[1]))):
        mask = (1 << slots.stop) - (1 << slots.start)
        lane = next((lane for lane, busy in enumerate(taken) if not busy & mask), len(taken))
        taken[lane : lane + 1] = [mask | sum(taken[lane : lane + 1])]
        laid.append((meeting, slots, mask, lane))
    blocks = []
    for meeting, slots, mask, lane in laid:
        end = lane + 1
        while end < len(taken) and not taken[end] & mask:
            taken[end] |= mask
            end += 1
        blocks.append(Block(meeting, slots, lane, end - lane))
    return DayPlan(max(1, len(taken)), blocks)


def with_parts(model: Model, resource: int) -> set[int]:
    found, stack = {resource}, [resource]
    while stack:
        fresh = set(model.resources[stack.pop()].parts) - found
        found |= fresh
        stack += fresh
    return found


class Week(NamedTuple):
    """One term's grid: `slots[day, period]` is missing where that day is shorter."""

    name: str
    days: list[int]
    periods: list[int]
    slots: dict[tuple[int, int], int]


def weeks(grid: Grid) -> list[Week]:
    found = []
    for term, name in enumerate(grid.terms):
        days = [number for number, day in enumerate(grid.days) if day.term == term]
        slots = {(day, grid.slots[slot].period): slot for day in days for slot in grid.days[day].slots}
        title = f"Week {name}" if grid.alternating and len(name) <= 2 else name
        found.append(Week(title, days, sorted({period for _, period in slots}), slots))
    return found


def period_label(grid: Grid, period: int) -> tuple[str, str]:
    """Its name, and its bell times if it has any."""
    attributes = grid.period_attributes.get(period, {})
    times = "–".join(str(attributes[key]) for key in ("from", "to") if attributes.get(key))
    return str(attributes.get("name") or period), times


def select(model: Model, wanted: Iterable[str]) -> list[int]:
    """The resources that `--show` means: a name, `kind:name`, a kind in the plural, `school` or `none`."""
    chosen: list[int] = []
    for word in map(normal, wanted):
        numbered = list(enumerate(model.resources))
        found = [n for n, r in numbered if word in (r.name, f"{r.kind}:{r.name}")]
        found = found or [n for n, r in numbered if word in (r.kind, plural(r.kind))]
        if not found and word not in ("school", "none"):
            kinds = [*dict.fromkeys(plural(r.kind) for r in model.resources), "school", "none"]
            hint = suggestion(word, [*(r.name for r in model.resources), *kinds])
            raise InputError(f"--show takes a name or one of {', '.join(kinds)}, not '{word}'{hint}")
        chosen += found or [SCHOOL] * (word == "school")
    return list(dict.fromkeys(chosen))
