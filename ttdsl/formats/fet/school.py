"""What a FET file declares: its week, people, rooms and activities."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from ttdsl.formats.fet.fields import Fields, Names, listed_names
from ttdsl.formats.xmlfile import Element

Slots: TypeAlias = frozenset[tuple[int, int]]  # (day, hour), both from 0
UNLIMITED_SEATS = 30000  # what FET gives a room whose capacity nobody set
_TIME_TAGS = (
    "Not_Available_Time",
    "Break_Time",
    "Preferred_Time_Slot",
    "Preferred_Starting_Time",
    "Selected_Time_Slot",
)
DAY_TAGS = ("Day", "Preferred_Day", "Preferred_Starting_Day", "Selected_Day")
HOUR_TAGS = ("Hour", "Preferred_Hour", "Preferred_Starting_Hour", "Selected_Hour")


class Activity(NamedTuple):
    id: int
    group: int  # the id of the first part of a split activity, or 0
    subject: str
    tags: tuple[str, ...]
    teachers: tuple[str, ...]
    classes: tuple[str, ...]
    duration: int
    size: int
    line: int

    @property
    def component(self) -> int:
        return self.id - self.group + 1 if self.group else 1


class Room(NamedTuple):
    building: str
    seats: int
    made_of: tuple[tuple[str, ...], ...]  # a virtual room takes one real room from each of these


@dataclass
class School:
    """All names are the rule file's. `activities` holds the active ones."""

    days: Names
    hours: Names
    subjects: Names
    tags: Names
    teachers: Names
    classes: Names
    rooms: Names
    sizes: dict[str, int] = field(default_factory=dict)
    parts: dict[str, list[str]] = field(default_factory=dict)
    members: dict[str, frozenset[str]] = field(default_factory=dict)  # each class's smallest parts
    room: dict[str, Room] = field(default_factory=dict)
    activities: dict[int, Activity] = field(default_factory=dict)
    inactive: set[int] = field(default_factory=set)

    def referred(self, fields: Fields, children: list[Element]) -> list[Activity]:
        """The active ones among the activities with these ids."""
        found = {}
        for child in children:
            number = fields.whole(child)
            if number in self.activities:
                found[number] = self.activities[number]
            elif number not in self.inactive:
                raise fields.fault(f"there is no activity with the id {number}", child)
        return list(found.values())

    def times(self, fields: Fields) -> Slots:
        return frozenset(
            (self.days.place(time.one(*DAY_TAGS)), self.hours.place(time.one(*HOUR_TAGS)))
            for time in fields.each(*_TIME_TAGS)
        )


def read_week(root: Fields) -> tuple[Names, Names]:
    days = listed_names(root, "Days_List", "Day", "day")
    hours = listed_names(root, "Hours_List", "Hour", "hour")
    if not days.lines or not hours.lines:
        raise root.fault("a FET file needs at least one day in <Days_List> and one hour in <Hours_List>")
    return days, hours


def read_school(root: Fields) -> School:
    school = School(
        *read_week(root),
        listed_names(root, "Subjects_List", "Subject", "subject"),
        listed_names(root, "Activity_Tags_List", "Activity_Tag", "activity tag"),
        listed_names(root, "Teachers_List", "Teacher", "teacher"),
        Names("students set", root.file),
        listed_names(root, "Rooms_List", "Room", "room"),
    )
    _read_classes(school, root)
    _read_rooms(school, root)
    for fields in root.section("Activities_List").each("Activity"):
        _read_activity(school, fields)
    return school


def constraints(root: Fields) -> Iterator[Fields]:
    """The active ones."""
    for section in ("Time_Constraints_List", "Space_Constraints_List"):
        for element in root.section(section).element:
            fields = Fields(element, root.file)
            if fields.flag("Active", True):
                yield fields


def _read_classes(school: School, root: Fields) -> None:
    """A group may be listed in several years, and a subgroup in several groups."""
    levels = ("Year", "Group", "Subgroup")
    level_of: dict[str, int] = {}

    def read(fields: Fields, level: int) -> str:
        child = fields.one("Name")
        if child in school.classes and level and level_of[school.classes.find(child)] == level:
            return school.classes.find(child)
        name = school.classes.add(child)
        level_of[name], school.sizes[name] = level, fields.number("Number_of_Students", 0)
        inner = fields.each(*levels[level + 1 : level + 2])
        parts = school.parts[name] = list(dict.fromkeys(read(part, level + 1) for part in inner))
        school.members[name] = frozenset([m for part in parts for m in school.members[part]] or [name])
        return name

    for year in root.section("Students_List").each("Year"):
        read(year, 0)


def _read_rooms(school: School, root: Fields) -> None:
    buildings = listed_names(root, "Buildings_List", "Building", "building")
    listed = root.section("Rooms_List").each("Room")
    for fields in listed:
        sets = fields.each("Set_of_Real_Rooms") if fields.flag("Virtual", False) else []
        school.room[school.rooms.find(fields.one("Name"))] = Room(
            buildings.find_given(fields.all("Building")),
            fields.number("Capacity", UNLIMITED_SEATS),
            tuple(school.rooms.find_all(one.all("Real_Room")) for one in sets),
        )
    if len(school.room) < len(school.rooms.lines):
        raise root.fault("each room of <Rooms_List> must be a <Room> with a <Name>")
    for fields, (name, room) in zip(listed, school.room.items(), strict=True):
        if not all(room.made_of) or any(school.room[r].made_of for one in room.made_of for r in one):
            raise fields.fault(f"each set of the virtual room '{name}' must list real rooms, and only those")


def _read_activity(school: School, fields: Fields) -> None:
    number = fields.number("Id")
    if number in school.activities or number in school.inactive:
        raise fields.fault(f"two activities have the id {number}")
    if not fields.flag("Active", True):
        school.inactive.add(number)
        return
    classes = school.classes.find_all(fields.all("Students"))
    duration = fields.number("Duration", low=1)
    if duration > len(school.hours.lines):
        raise fields.fault(
            f"activity {number} lasts {duration} hours, but a day has {len(school.hours.lines)}"
        )
    school.activities[number] = Activity(
        number,
        fields.number("Activity_Group_Id", 0),
        school.subjects.find(fields.one("Subject")),
        school.tags.find_all(tag for tag in fields.all("Activity_Tag") if tag.text or tag in school.tags),
        school.teachers.find_all(fields.all("Teacher")),
        classes,
        duration,
        fields.number("Number_Of_Students", sum(school.sizes[name] for name in classes)),
        fields.line,
    )
