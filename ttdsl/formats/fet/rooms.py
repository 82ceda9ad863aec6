"""Which rooms an activity may take. FET works this out from all its room constraints together."""

from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from ttdsl.formats.fet.fields import CERTAIN
from ttdsl.formats.fet.school import Activity, School


class RoomWish(NamedTuple):
    rooms: tuple[str, ...]
    percent: Decimal
    home: bool
    activities: list[Activity]
    line: int


class RoomOptions(NamedTuple):
    rooms: tuple[str, ...]
    optional: bool


def room_options(school: School, wishes: Iterable[RoomWish]) -> dict[int, RoomOptions]:
    """By id, for the activities that some wish is about. The others take no room."""
    about: dict[int, list[RoomWish]] = {}
    for wish in wishes:
        for activity in wish.activities:
            about.setdefault(activity.id, []).append(wish)
    return {number: _options(school, school.activities[number], own) for number, own in about.items()}


def _options(school: School, activity: Activity, wishes: list[RoomWish]) -> RoomOptions:
    preferred = [wish for wish in wishes if not wish.home]
    homes = [wish for wish in wishes if wish.home]
    if firm := [wish for wish in preferred if wish.percent == CERTAIN]:
        rooms, optional = _common(firm), False
    else:
        rooms = [*(room for wish in preferred for room in wish.rooms), *_common(homes)]
        optional = all(wish.percent < CERTAIN for wish in homes)
    large = (room for room in dict.fromkeys(rooms) if school.room[room].seats >= activity.size)
    return RoomOptions(tuple(large), optional)


def _common(wishes: list[RoomWish]) -> list[str]:
    return [room for wish in wishes[:1] for room in wish.rooms if all(room in w.rooms for w in wishes[1:])]
