"""For each kind of FET constraint: random made-up schools that have it, each with a locked timetable."""

import random
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from benchmarks.fet_schools import (
    BUILDINGS,
    DAYS,
    HOURS,
    MEMBERS,
    SEATS,
    SUBJECTS,
    TAGS,
    TEACHERS,
    Activity,
    Place,
    constraint,
    ids,
    locks,
    rooms,
    school,
    times,
    xml,
)


class Draw(random.Random):
    """Random activities in a timetable with no clash, and random values for a constraint's fields."""

    def fill(self, tested: str) -> list[str]:
        """Returns the constraints that every case has: breaks and times away."""
        self._rooms = [*BUILDINGS] if "Room" in tested or "Building" in tested else []
        self._rooms += [""] * ("PreferredRoom" not in tested)  # FET would find a room that is wished for
        self._hours = self.choice([2, 3]) if "Early" in tested else len(HOURS)
        one_tag = "PairOf" in tested or "TagsNot" in tested  # FET refuses an activity with both
        self.activities: list[Activity] = []
        self.timetable: dict[int, Place] = {}
        breaks = [(day, 3) for day in range(len(DAYS))] if self.random() < 0.4 else []
        away = {who: self.slots(0.08) for who in ("Ada", "G")}
        used = {(who, slot) for who in ("Ada", "Ben", *"abh") for slot in breaks}
        used |= {(who, slot) for who in ("Ada", "a", "b") for slot in away["Ada" if who == "Ada" else "G"]}
        for _ in range(self.randint(4, 7)):
            first = len(self.activities) + 1
            students = self.choice([("Y",), ("G",), ("H",), ("H",), ("Ga",), ("Gb",), ("Ga", "H")])
            kind = Activity(
                first, self.choice(SUBJECTS), self.choice([("Ada",), ("Ben",)] * 3 + [TEACHERS]), students
            )
            kind = kind._replace(tags=tuple(tag for tag in TAGS if self.random() < 0.6)[-2 + one_tag :])
            for _ in range(self.choice([1, 2, 3])):
                self._place(kind._replace(id=len(self.activities) + 1), used)
            if len(self.activities) > first:
                self.activities[first - 1 :] = [a._replace(group=first) for a in self.activities[first - 1 :]]
        return [
            constraint("BreakTimes", **times(breaks, "Break_Time")),
            constraint("TeacherNotAvailableTimes", Teacher="Ada", **times(away["Ada"], "Not_Available_Time")),
            constraint(
                "StudentsSetNotAvailableTimes", Students="G", **times(away["G"], "Not_Available_Time")
            ),
        ]

    def _place(self, activity: Activity, used: set[tuple[str, tuple[int, int]]]) -> None:
        activity = activity._replace(duration=self.choice([1, 1, 2]))
        for _ in range(20):
            room = self.choice(self._rooms)
            real = self.choice([("R1", "R2"), ("R1", "R5"), ("R3", "R2")]) if room == "V" else ()
            day, hour = self.randrange(len(DAYS)), self.randint(0, self._hours - activity.duration)
            people = "".join(MEMBERS[name] for name in activity.students)
            whom = [*activity.teachers, *people, *filter(None, real or [room])]
            wanted = {(who, (day, hour + n)) for who in whom for n in range(activity.duration)}
            if used.isdisjoint(wanted) and 10 * len(people) <= SEATS.get(room, 99):
                used |= wanted
                self.activities.append(activity)
                self.timetable[activity.id] = Place(day, hour, room, real)
                return

    def slots(self, share: float) -> list[tuple[int, int]]:
        return [(d, h) for d in range(len(DAYS)) for h in range(len(HOURS)) if self.random() < share]

    def some(self, count: int = 0) -> list[int]:
        """Activities, often on one day, and sometimes at one time."""
        day, hour, *_ = self.choice(list(self.timetable.values()))
        reach = self.choice([0, 2, len(HOURS)])
        pool = [
            n for n, place in self.timetable.items() if place.day == day and abs(place.hour - hour) <= reach
        ]
        count = count or self.choice([2, 2, 3])
        return self.sample(
            pool if len(pool) >= count and self.random() < 0.8 else list(self.timetable), count
        )

    def selection(self) -> dict[str, Any]:
        """FET refuses one that picks nothing."""
        a = self.choice(self.activities)
        sharing = [name for name, members in MEMBERS.items() if set(members) & set(MEMBERS[a.students[0]])]
        offers = {
            "Teacher": a.teachers,
            "Students": sharing,
            "Subject": [a.subject],
            "Activity_Tag": a.tags or [""],
        }
        return {
            f"{key}_Name": self.choice(names) if self.random() < 0.45 else "" for key, names in offers.items()
        }

    def flag(self) -> bool:
        return self.random() < 0.5


Fields = Callable[[Draw], dict[str, Any]]


def _number(tag: str, low: int, high: int, *flags: str) -> Fields:
    return lambda r: {tag: r.randint(low, high), **{flag: r.flag() for flag in flags}}


def _both(*parts: Fields) -> Fields:
    return lambda r: {tag: value for part in parts for tag, value in part(r).items()}


def _pick(tag: str, names: Iterable[str]) -> Fields:
    return lambda r: {tag: r.choice(list(names))}


def _people() -> Iterator[tuple[str, Fields]]:
    limits = {
        "MaxDaysPerWeek": _number("Max_Days_Per_Week", 2, 3),
        "MaxGapsPerDay": _number("Max_Gaps", 0, 3),
        "MaxGapsPerWeek": _number("Max_Gaps", 0, 5),
        "MaxHoursDaily": _number("Maximum_Hours_Daily", 2, 5),
        "MaxHoursContinuously": _number("Maximum_Hours_Continuously", 2, 4),
        "MinHoursDaily": _number("Minimum_Hours_Daily", 2, 2, "Allow_Empty_Days"),
        "MaxSpanPerDay": _number("Max_Span", 4, 6),
        "MinRestingHours": _number("Minimum_Resting_Hours", 1, 3, "Circular"),
        "IntervalMaxDaysPerWeek": _both(
            _pick("Interval_Start_Hour", HOURS[2:4]),
            _pick("Interval_End_Hour", [*HOURS[4:], ""]),
            _number("Max_Days_Per_Week", 1, 3),
        ),
        "MinGapsBetweenOrderedPairOfActivityTags": lambda r: {
            **dict(zip(("First_Activity_Tag", "Second_Activity_Tag"), r.sample(TAGS, 2), strict=True)),
            "MinGaps": r.randint(1, 2),
        },
        "MinGapsBetweenActivityTag": _both(_pick("Activity_Tag", TAGS), _number("MinGaps", 1, 2)),
    }
    for what in ("Building", "Room"):
        limits[f"Max{what}ChangesPerDay"] = _number(f"Max_{what}_Changes_Per_Day", 0, 2)
        limits[f"Max{what}ChangesPerWeek"] = _number(f"Max_{what}_Changes_Per_Week", 0, 4)
        limits[f"MinGapsBetween{what}Changes"] = _number(f"Min_Gaps_Between_{what}_Changes", 1, 2)
    for whom in ("Teacher", "Teachers", "StudentsSet", "Students"):
        teachers, own = whom.startswith("Teacher"), dict(limits)
        tag = _pick("Activity_Tag_Name" if teachers else "Activity_Tag", TAGS)
        for limit in ("MaxHoursDaily", "MaxHoursContinuously", "MinHoursDaily"):
            own[f"ActivityTag{limit}"] = _both(tag, limits[limit])
        if teachers:
            own["MinDaysPerWeek"] = _number("Minimum_Days_Per_Week", 2, 3)
            own["MaxSpanPerDay"] = _number("Max_Span", 4, 5, "Allow_One_Day_Exception_of_Plus_One")
            own["MinHoursDaily"] = lambda r: {"Minimum_Hours_Daily": 2, "Allow_Empty_Days": True}
        else:
            own["EarlyMaxBeginningsAtSecondHour"] = _number("Max_Beginnings_At_Second_Hour", 0, 3)
        for limit, fields in own.items():
            spelling = "Teacher" if "Changes" in limit or limit.startswith("MinGaps") else "Teacher_Name"
            who = {"Teacher": _pick(spelling, TEACHERS), "StudentsSet": _pick("Students", MEMBERS)}
            yield whom + limit, _both(who[whom], fields) if whom in who else fields


def _activities() -> Iterator[tuple[str, Fields]]:
    def listed(r: Draw) -> dict[str, Any]:
        return ids(r.some())

    def one(r: Draw) -> dict[str, Any]:
        return {"Activity_Id": r.some(1)[0]}

    def in_turn(count: int) -> Fields:
        tags = [f"{nth}_Activity_Id" for nth in ("First", "Second", "Third")]
        return lambda r: dict(zip(tags, r.some(count), strict=False))

    def when(tag: str, prefix: str, share: float) -> Fields:
        return lambda r: times(r.slots(share) or [(0, 0)], tag, prefix)

    yield (
        "MinDaysBetweenActivities",
        _both(lambda r: {"Consecutive_If_Same_Day": r.flag()}, listed, _number("MinDays", 1, 2)),
    )
    yield "MaxDaysBetweenActivities", _both(listed, _number("MaxDays", 0, 1))
    yield "MinGapsBetweenActivities", _both(listed, _number("MinGaps", 1, 3))
    for kind in (
        "SameStartingTime",
        "SameStartingDay",
        "SameStartingHour",
        "NotOverlapping",
        "SameRoomIfConsecutive",
    ):
        yield f"Activities{kind}", listed
    yield "ActivitiesOccupyMaxDifferentRooms", _both(listed, _number("Max_Number_of_Different_Rooms", 1, 2))
    yield "ActivityTagsNotOverlapping", lambda r: {"Number_of_Activity_Tags": 2, "Activity_Tag": TAGS}
    for kind in ("Consecutive", "Grouped", "Ordered", "OrderedIfSameDay"):
        yield f"TwoActivities{kind}", in_turn(2)
    yield "ThreeActivitiesGrouped", in_turn(3)
    yield (
        "TwoSetsOfActivitiesOrdered",
        lambda r: {
            f"{nth}_Activities_Ids_Set": xml(**ids(numbers))
            for first, *rest in [r.some()]
            for nth, numbers in (("First", [first]), ("Second", rest))
        },
    )
    yield (
        "ActivityPreferredStartingTime",
        _both(
            one,
            _pick("Preferred_Day", DAYS),
            lambda r: {"Preferred_Hour": r.choice(HOURS[:3])} if r.flag() else {},
        ),
    )
    picked = _both(Draw.selection, _pick("Duration", ["", "", "1", "2"]))
    for whom, which in (
        ("Activity", one),
        ("Activities", picked),
        ("Subactivities", _both(_number("Component_Number", 1, 2), picked)),
    ):
        yield (
            f"{whom}PreferredStartingTimes",
            _both(which, when("Preferred_Starting_Time", "Preferred_Starting_", 0.7)),
        )
        yield f"{whom}PreferredTimeSlots", _both(which, when("Preferred_Time_Slot", "Preferred_", 0.7))
    for verb in ("Begin", "End"):
        for whom in ("Students", "Teachers"):
            yield f"Activity{verb}s{whom}Day", one
            yield f"Activities{verb}{whom}Day", Draw.selection
    for bound in ("Max", "Min"):
        among = _both(lambda r: ids(r.some(4)), when("Selected_Time_Slot", "Selected_", 0.5))
        yield (
            f"ActivitiesOccupy{bound}TimeSlotsFromSelection",
            _both(among, _number(f"{bound}_Number_of_Occupied_Time_Slots", 1, 3)),
        )
        among = _both(lambda r: ids(r.timetable), when("Selected_Time_Slot", "Selected_", 0.15))
        limit = _number(
            f"{bound}_Number_of_Simultaneous_Activities", 1, 2, *["Allow_Empty_Slots"] * (bound == "Min")
        )
        yield f"Activities{bound}SimultaneousInSelectedTimeSlots", _both(among, limit)
    away = _both(_pick("Room", BUILDINGS), when("Not_Available_Time", "", 0.3))
    yield "RoomNotAvailableTimes", away
    yield "TeacherRoomNotAvailableTimes", _both(_pick("Teacher", TEACHERS), away)
    subject, tag = _pick("Subject", SUBJECTS), _pick("Activity_Tag", TAGS)
    for kind, which in (
        ("ActivityPreferred", one),
        ("SubjectPreferred", subject),
        ("ActivityTagPreferred", tag),
        ("SubjectActivityTagPreferred", _both(subject, tag)),
    ):
        yield f"{kind}Room", _both(which, _pick("Room", BUILDINGS))
        yield f"{kind}Rooms", _both(which, lambda r: rooms(r.sample(list(BUILDINGS), 5)))


KINDS = dict([*_people(), *_activities()])
# The kinds for which FET takes a weight below 100.
_SOFT = re.compile("MaxHours|Preferred|SameStarting|BetweenActivities|Overlapping|^Two|^Three|RoomNotAv")


def case(kind: str, seed: int) -> tuple[str, str]:
    """A school and its locked timetable."""
    draw = Draw(f"{kind} {seed}")
    constraints = draw.fill(kind)
    weight = 87.5 if seed % 3 == 2 and _SOFT.search(kind) else 100
    constraints.append(constraint(kind, weight, **KINDS[kind](draw)))
    for number, place in draw.timetable.items():
        if place.room:  # a second room on offer, so that the room is a choice
            offered = dict.fromkeys([place.room, draw.choice(["R1", "R3", "V"])])
            constraints.append(constraint("ActivityPreferredRooms", Activity_Id=number, **rooms(offered)))
    return school(draw.activities, constraints), school(draw.activities, constraints + locks(draw.timetable))
