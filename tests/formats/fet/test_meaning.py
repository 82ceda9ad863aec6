"""What constraints mean, on cases small enough to count by hand. A cost of 100 is 1 in FET."""

import pytest

from benchmarks.fet_schools import Activity, Place, constraint, ids, rooms, times

LUNCH = constraint("BreakTimes", **times([(0, 2)], "Break_Time"))
THREE = [Activity(n, group=1) for n in (1, 2, 3)]


def monday(*hours):
    return {n: Place(0, *hour if isinstance(hour, tuple) else [hour]) for n, hour in enumerate(hours, 1)}


def broken(found):
    return {rule.name: rule.violations for rule in found.rules if rule.hard and rule.violations}


def min_days(weight, numbers, adjacent=False):
    return constraint(
        "MinDaysBetweenActivities", weight, Consecutive_If_Same_Day=adjacent, **ids(numbers), MinDays=2
    )


def offer(number, names, weight=100):
    return constraint("ActivityPreferredRooms", weight, Activity_Id=number, **rooms(names))


def test_soft_min_days_counts_the_days_lacking_in_each_pair(score):
    found = score(THREE, [min_days(95, [1, 2, 3])], {1: Place(0, 0), 2: Place(0, 4), 3: Place(1, 0)})
    assert (found.valid, found.cost) == (True, [95 * (2 + 1 + 1)])


@pytest.mark.parametrize("weight", [0, 95])
def test_parts_of_min_days_are_hard_at_any_weight(score, weight):
    assert broken(score(THREE, [min_days(weight, [1, 2, 3])], monday(0, 1, 2))) == {"Never three on a day": 1}
    across_lunch = score(THREE, [LUNCH, min_days(weight, [1, 2], True)], monday(1, 3, 5))
    assert broken(across_lunch) == {"Consecutive if on the same day": 1}
    assert score(THREE, [min_days(weight, [1, 2], True)], monday(1, 0, 5)).valid


def test_weights_with_decimals_scale_all_costs(score):
    found = score(THREE, [min_days(99.75, [1, 2]), min_days(50, [2, 3])], monday(0, 1, 2))
    assert found.cost == [2 * 9975 + 2 * 5000]


def test_a_repeated_soft_constraint_counts_each_time(score):
    assert score(THREE, [min_days(10, [1, 2, 3])] * 2, {n: Place(n - 1, 0) for n in (1, 2, 3)}).cost == [40]


def test_breaks_and_times_away_are_no_gaps(score):
    no_gaps = constraint("TeachersMaxGapsPerWeek", Max_Gaps=0)
    away = constraint("TeacherNotAvailableTimes", Teacher="Ada", **times([(0, 4)], "Not_Available_Time"))
    assert broken(score(THREE, [no_gaps], monday(1, 3, 5))) == {"Teachers: max gaps per week": 2}
    assert score(THREE, [no_gaps, LUNCH, away], monday(1, 3, 5)).valid


def test_a_break_binds_an_activity_that_has_nobody(score):
    assert broken(score([Activity(1, teachers=(), students=(), duration=2)], [LUNCH], monday(1))) == {
        "Breaks": 1
    }


def test_consecutive_activities_may_have_a_break_between_them(score):
    after = constraint("TwoActivitiesConsecutive", First_Activity_Id=1, Second_Activity_Id=2)
    assert score(THREE, [after, LUNCH], monday(1, 3, 5)).valid
    assert broken(score(THREE, [after], monday(1, 3, 5))) == {"Consecutive": 1}
    assert not score(THREE, [after], {1: Place(0, 5), 2: Place(1, 0), 3: Place(2, 0)}).valid


def test_a_year_clashes_with_its_subgroups_but_they_not_with_each_other(score):
    def two(first, second):
        return [Activity(1, students=(first,)), Activity(2, teachers=("Ben",), students=(second,))]

    assert score(two("Ga", "Gb"), [], monday(0, 0)).valid
    assert broken(score(two("Y", "Gb"), [], monday(0, 0))) == {"No double booking": 1}


def test_a_students_set_picks_the_activities_that_share_a_student(score):
    activities = [Activity(n, students=(name,)) for n, name in enumerate(["Y", "Ga", "H"], 1)]
    late = times([(2, 5)], "Preferred_Starting_Time", "Preferred_Starting_")
    wish = constraint("ActivitiesPreferredStartingTimes", 1, Students_Name="G", **late)
    assert score(activities, [wish], monday(0, 1, 2)).cost == [2]


def test_a_component_keeps_its_number_when_an_earlier_one_is_inactive(score):
    late = times([(0, 5)], "Preferred_Starting_Time", "Preferred_Starting_")
    wish = constraint("SubactivitiesPreferredStartingTimes", Component_Number=2, **late)
    activities = [THREE[0]._replace(active=False), *THREE[1:]]
    assert score(activities, [wish, min_days(100, [1, 2])], {2: Place(0, 5), 3: Place(0, 0)}).valid
    assert not score(activities, [wish], {2: Place(0, 0), 3: Place(0, 5)}).valid


def test_soft_daily_hours_count_days_and_soft_slots_count_periods(score):
    long = [Activity(1, duration=4)]
    assert score(long, [constraint("TeachersMaxHoursDaily", 7, Maximum_Hours_Daily=1)], monday(0)).cost == [7]
    first = times([(0, 0)], "Preferred_Time_Slot", "Preferred_")
    assert score(
        long, [constraint("ActivityPreferredTimeSlots", 7, Activity_Id=1, **first)], monday(0)
    ).cost == [21]


def test_occupied_slots_are_counted_one_by_one(score):
    chosen = times([(0, 0), (0, 1), (0, 2), (1, 4)], "Selected_Time_Slot", "Selected_")
    limit = constraint(
        "ActivitiesOccupyMaxTimeSlotsFromSelection",
        **ids([1, 2, 3]),
        **chosen,
        Max_Number_of_Occupied_Time_Slots=1,
    )
    assert broken(score(THREE, [limit], monday(0, 1, 2))) == {"Max occupied slots": 2}


@pytest.mark.parametrize(
    ("allowed", "starts", "valid"),
    [(0, (0, 0), True), (0, (0, 1), False), (1, (0, 1), True), (1, (1, 1), False), (5, (0, 2), False)],
)
def test_students_start_early(score, allowed, starts, valid):
    early = constraint("StudentsEarlyMaxBeginningsAtSecondHour", Max_Beginnings_At_Second_Hour=allowed)
    assert score(THREE[:2], [early], {n + 1: Place(n, hour) for n, hour in enumerate(starts)}).valid == valid


@pytest.mark.parametrize(
    ("taken", "moves"), [("R1 R2 R5", 0), ("R1 R5 R3", 1), ("R1 R3 R2", 2), ("R1 R3 R4", 2)]
)
def test_building_changes_pass_over_rooms_in_no_building(score, taken, moves):
    offers = [offer(n, ["R1", "R2", "R3", "R4", "R5"]) for n in (1, 2, 3)]
    places = monday(*zip((0, 2, 4), taken.split(), strict=True))
    for span in ("Day", "Week"):
        for most in range(3):
            limit = constraint(
                f"TeachersMaxBuildingChangesPer{span}", **{f"Max_Building_Changes_Per_{span}": most}
            )
            assert score(THREE, [*offers, limit], places).valid == (moves <= most)


HOME = constraint("TeacherHomeRoom", Teacher="Ada", Room="R1")


@pytest.mark.parametrize(
    ("wishes", "costs"),
    [
        ([HOME], {"R1": 0}),
        ([HOME, offer(1, ["R2", "R3"]), offer(1, ["R3", "R5"])], {"R3": 0}),
        ([HOME, offer(1, ["R2"], 90)], {"R2": 0, "R1": 90}),
        ([offer(1, ["R2"], 90)], {"R2": 0, "": 90}),
        ([HOME.replace(">100<", ">50<"), offer(1, ["R2"], 90)], {"R2": 0, "R1": 90, "": 140}),
        ([HOME, constraint("StudentsSetHomeRooms", Students="Y", **rooms(["R2", "R1"]))], {"R1": 0}),
        ([offer(1, ["R4", "R5"])], {"R5": 0}),  # R4 is too small for the year
    ],
)
def test_the_rooms_that_an_activity_may_take(score, wishes, costs):
    found = {
        room: score([Activity(1, students=("Y",))], wishes, monday((0, room)))
        for room in ("", "R1", "R2", "R3", "R4", "R5")
    }
    assert {room: sum(one.cost) for room, one in found.items() if one.valid} == costs


def test_a_home_room_is_not_for_a_shared_activity(score):
    assert score([Activity(1, teachers=("Ada", "Ben"))], [HOME], monday(0)).valid


def test_a_teacher_is_kept_from_a_real_room_within_a_virtual_one(score):
    away = times([(0, 0)], "Not_Available_Time")
    wishes = [
        offer(1, ["V", "R1"]),
        constraint("TeacherRoomNotAvailableTimes", Teacher="Ada", Room="R3", **away),
    ]
    assert score(THREE[:1], wishes, monday((0, "V", ("R1", "R5")))).valid
    assert not score(THREE[:1], wishes, monday((0, "V", ("R1", "R3")))).valid


def test_parts_of_a_lesson_keep_their_own_rooms(score):
    offers = [offer(1, ["R1"]), offer(2, ["R2"])]
    assert score(THREE[:2], offers, monday((0, "R1"), (1, "R2"))).valid
    assert broken(score(THREE[:2], offers, monday((0, "R1"), (1, "R1")))) == {"Rooms of single activities": 1}


@pytest.mark.parametrize(
    ("first", "second", "valid"),
    [
        (("V", ("R5", "R1")), ("R2",), True),
        (("V", ("R1", "R5")), ("V", ("R2", "R3")), True),
        (("V", ("R1", "R2")), ("R2",), False),
        (("V", ("R3", "R5")), ("R2",), False),
        (("V", ("R1",)), ("R2",), False),
        (("V", ("R1", "R3", "R5")), ("R2",), False),
    ],
)
def test_a_virtual_room_takes_a_real_room_from_each_set(score, first, second, valid):
    two = [Activity(1), Activity(2, teachers=("Ben",), students=("G",))]
    assert (
        score(two, [offer(n, ["V", "R2"]) for n in (1, 2)], monday((0, *first), (0, *second))).valid == valid
    )
