"""Gathers activities into lessons, and spells a school's things as `.tt` text."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ttdsl.formats.fet.rooms import RoomOptions
from ttdsl.formats.fet.school import Activity, School, Slots
from ttdsl.formats.words import runs, time_text
from ttdsl.syntax.names import quote, string

# The variables and definitions of a translation, which a bare name must not be taken for.
_OWN_WORDS = frozenset(["c", "l", "m", "p", "r", "t", "breaks", "subgroups"])


class Lesson(NamedTuple):
    name: str
    activities: list[Activity]


def word(name: str) -> str:
    return string(name) if name in _OWN_WORDS else quote(name)


def listed(items: Iterable[str]) -> str:
    return f"[{', '.join(items)}]"


def one_or_list(items: Sequence[str]) -> str:
    return items[0] if len(items) == 1 else listed(items)


class Spelling:
    def __init__(self, school: School, rooms: Mapping[int, RoomOptions]) -> None:
        self.school = school
        kinds = (school.days, school.teachers, school.classes, school.rooms)
        self._uses = Counter(name for names in kinds for name in names.lines)
        self.lessons = _named(
            _grouped(school, rooms), {*self._uses, *school.subjects.lines, *school.tags.lines}
        )
        self._place = {
            a.id: (lesson, n) for lesson in self.lessons for n, a in enumerate(lesson.activities, 1)
        }
        self._tags = {tag for activity in school.activities.values() for tag in activity.tags}
        self._days = [word(name) for name in school.days.lines]
        # A day that shares its name is given with its periods, which shows that a time is meant.
        self._lengths = [len(school.hours.lines) * (self._uses[name] == 1) for name in school.days.lines]

    def resource(self, kind: str, name: str) -> str:
        return word(name) if self._uses[name] == 1 else f"{kind}({word(name)})"

    def rooms(self, names: Iterable[str]) -> str:
        return listed(self.resource("room", name) for name in names)

    def tagged(self, who: str, tag: str) -> str:
        """A tag that no lesson has would be an unknown word in a rule."""
        return f"tagged({who}, {word(tag)})" if tag in self._tags else "[]"

    def number(self, activity: Activity) -> int:
        """Its place in its lesson, from 1."""
        return self._place[activity.id][1]

    def meeting(self, activity: Activity) -> str:
        lesson, number = self._place[activity.id]
        return word(lesson.name) + (f"[{number}]" if len(lesson.activities) > 1 else "")

    def items(self, activities: Iterable[Activity]) -> list[str]:
        """Whole lessons by name, and single meetings of the others."""
        by_lesson: dict[str, list[Activity]] = {}
        for activity in activities:
            by_lesson.setdefault(self._place[activity.id][0].name, []).append(activity)
        items: list[str] = []
        for name, own in by_lesson.items():
            whole = len(own) == len(self._place[own[0].id][0].activities)
            items += [word(name)] if whole else map(self.meeting, own)
        return items

    def meetings(self, activities: Iterable[Activity]) -> str:
        return one_or_list(self.items(activities))

    def time(self, slots: Slots) -> str:
        days, hours = len(self._days), len(self.school.hours.lines)
        if len(slots) == days * hours:
            return "slots"
        daily = {hour for hour, count in Counter(hour for _, hour in slots).items() if count == days > 1}
        items = [
            f"periods {run.start + 1}..{run.stop}" if len(run) > 1 else f"period {run.stop}"
            for run in runs(daily)
        ]
        whole_days = {day for day, count in Counter(day for day, _ in slots).items() if count == hours}
        rest = [(day, hour) for day, hour in slots if hour not in daily or day in whole_days]
        if rest:
            others = time_text(rest, self._days, self._lengths)
            items.append(others[1:-1] if others.startswith("[") else others)
        plain = time_text(slots, self._days, self._lengths)
        return min(plain, one_or_list(items), key=len) if daily else plain


def _grouped(school: School, rooms: Mapping[int, RoomOptions]) -> list[list[Activity]]:
    """Like activities make one lesson. The parts of a split one may also differ in their choice of rooms."""
    groups: dict[object, list[Activity]] = {}
    for a in school.activities.values():
        need = rooms[a.id].optional if a.group and a.id in rooms else rooms.get(a.id)
        key = (a.group, a.subject, a.tags, a.teachers, a.classes, a.size, need)
        groups.setdefault(key, []).append(a)
    return [sorted(group) for group in groups.values()]


def _named(groups: list[list[Activity]], taken: set[str]) -> list[Lesson]:
    """Each gets the shortest description that is its alone."""

    def few(names: Sequence[str]) -> str:
        return "+".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1} more"

    def descriptions(a: Activity) -> list[str]:
        base = f"{a.subject} {few(a.classes or a.teachers)}".strip()
        details = (few(a.teachers) if a.classes else "", " ".join(a.tags) if len(a.tags) <= 3 else "")
        return [base, *(f"{base} ({detail})" for detail in details if detail)]

    offers = [descriptions(group[0]) for group in groups]
    uses = Counter(name for offer in offers for name in offer)
    lessons = []
    for group, offer in zip(groups, offers, strict=True):
        name = next((n for n in offer if uses[n] == 1 and n not in taken), f"{offer[0]} #{group[0].id}")
        while name in taken:
            name += "'"
        taken.add(name)
        lessons.append(Lesson(name, group))
    return lessons
