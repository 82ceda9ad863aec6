"""Writes tiny made-up schools as FET files."""

from collections.abc import Iterable
from typing import Any, NamedTuple

DAYS, HOURS = ("Mon", "Tue", "Wed"), ("8", "9", "10", "11", "12", "13")
TEACHERS, SUBJECTS, TAGS = ("Ada", "Ben"), ("Art", "Maths"), ("Lab", "Hard")
MEMBERS = {"Y": "abh", "G": "ab", "H": "h", "Ga": "a", "Gb": "b"}
BUILDINGS = {"R1": "North", "R2": "North", "R3": "South", "R4": "East", "R5": "", "V": "South"}
SEATS = {"R4": 25}
REAL_SETS = (("R1", "R2"), ("R2", "R3", "R5"))  # of the virtual room V


class Activity(NamedTuple):
    id: int
    subject: str = "Art"
    teachers: tuple[str, ...] = ("Ada",)
    students: tuple[str, ...] = ("H",)
    duration: int = 1
    tags: tuple[str, ...] = ()
    group: int = 0
    active: bool = True


class Place(NamedTuple):
    day: int
    hour: int
    room: str = ""
    real: tuple[str, ...] = ()


def xml(**fields: Any) -> str:
    """An element for each field, or one for each item of a list."""
    items = ((tag, item) for tag, v in fields.items() for item in (v if isinstance(v, list | tuple) else [v]))
    return "".join(f"<{tag}>{str(v).lower() if isinstance(v, bool) else v}</{tag}>\n" for tag, v in items)


def constraint(kind: str, weight: float = 100, **fields: Any) -> str:
    return xml(**{f"Constraint{kind}": xml(Weight_Percentage=weight, **fields)})


def times(slots: Iterable[tuple[int, int]], tag: str, prefix: str = "") -> dict[str, Any]:
    listed = [xml(**{f"{prefix}Day": DAYS[day], f"{prefix}Hour": HOURS[hour]}) for day, hour in slots]
    return {f"Number_of_{tag}s": len(listed), tag: listed}


def ids(numbers: Iterable[int]) -> dict[str, Any]:
    listed = list(numbers)
    return {"Number_of_Activities": len(listed), "Activity_Id": listed}


def rooms(names: Iterable[str]) -> dict[str, Any]:
    listed = list(names)
    return {"Number_of_Preferred_Rooms": len(listed), "Preferred_Room": listed}


def locks(timetable: dict[int, Place]) -> list[str]:
    found = []
    for number, (day, hour, room, real) in timetable.items():
        when: dict[str, Any] = {"Preferred_Day": DAYS[day], "Preferred_Hour": HOURS[hour]}
        found.append(
            constraint("ActivityPreferredStartingTime", Activity_Id=number, **when, Permanently_Locked=False)
        )
        where: dict[str, Any] = {"Number_of_Real_Rooms": len(real), "Real_Room": real} if real else {}
        if room:
            where = {"Activity_Id": number, "Room": room, **where, "Permanently_Locked": False}
            found.append(constraint("ActivityPreferredRoom", **where))
    return found


def school(activities: Iterable[Activity], constraints: Iterable[str]) -> str:
    """The year Y has the groups G and H, and G the subgroups Ga and Gb."""

    def named(names: Iterable[str]) -> list[str]:
        return [xml(Name=name) for name in names]

    def group(name: str, **parts: Any) -> str:
        return xml(Name=name, Number_of_Students=10 * len(MEMBERS[name]), **parts)

    def room(name: str) -> str:
        sets = [xml(Number_of_Real_Rooms=len(one), Real_Room=one) for one in REAL_SETS]
        virtual = (
            {"Number_of_Sets_of_Real_Rooms": len(sets), "Set_of_Real_Rooms": sets} if name == "V" else {}
        )
        return xml(
            Name=name, Building=BUILDINGS[name], Capacity=SEATS.get(name, 99), Virtual=name == "V", **virtual
        )

    def activity(a: Activity) -> str:
        total = sum(b.duration for b in listed if b is a or b.group == a.group > 0)
        who = xml(Teacher=a.teachers, Subject=a.subject, Activity_Tag=a.tags, Students=a.students)
        return who + xml(
            Duration=a.duration, Total_Duration=total, Id=a.id, Activity_Group_Id=a.group, Active=a.active
        )

    listed = list(activities)
    everything = [constraint("BasicCompulsoryTime"), constraint("BasicCompulsorySpace"), *constraints]
    spatial = {c for c in everything if any(w in c[: c.index(">")] for w in ("Room", "Building", "Space"))}
    body = xml(
        Mode="Official",
        Institution_Name="A made-up school",
        Days_List=xml(Number_of_Days=len(DAYS), Day=named(DAYS)),
        Hours_List=xml(Number_of_Hours=len(HOURS), Hour=named(HOURS)),
        Subjects_List=xml(Subject=named(SUBJECTS)),
        Activity_Tags_List=xml(Activity_Tag=named(TAGS)),
        Teachers_List=xml(Teacher=named(TEACHERS)),
        Students_List=xml(
            Year=group("Y", Group=[group("G", Subgroup=[group("Ga"), group("Gb")]), group("H")])
        ),
        Activities_List=xml(Activity=[activity(a) for a in listed]),
        Buildings_List=xml(Building=named(dict.fromkeys(filter(None, BUILDINGS.values())))),
        Rooms_List=xml(Room=[room(name) for name in BUILDINGS]),
        Time_Constraints_List="".join(c for c in everything if c not in spatial),
        Space_Constraints_List="".join(c for c in everything if c in spatial),
    )
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<fet version="6.8.5">\n{body}</fet>\n'
