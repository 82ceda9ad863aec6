"""The violations of odd but legal requirements in one timetable, each worked out by hand."""

import pytest

import ttdsl

SCHOOL = """days Mon, Tue, Wed
periods 1..5
break after 3
times late = periods 4..5
teacher Sato { part_time: yes, limit: 2, nick: "S" }
teacher Ito { part_time: False, answer: "no" }
teacher Mori { part_time: no }
class 1A, 1B
room 101 { kind: lab, name: "West" }
room 102
lesson Maths { class: 1A, teacher: Sato, room: 101, per_week: 3, fixed: [Mon 2, Mon 5, Wed 1] }
lesson Maths { class: 1B, teacher: one of [Sato, Ito], per_week: 2, fixed: [Mon 3, Tue 1] }
lesson Chemistry { class: 1A, teacher: [Ito, Mori], per_week: 4, consecutive: 2, fixed: [Tue 2, Wed 4] }
lesson English { class: 1B, teacher: Ito, room: 102, split: [1, 2], fixed: [Mon 4, Tue 4] }
"""
# With Sato chosen, Sato has 5 periods: Mon 2, 3 and 5, Tue 1, Wed 1. Ito has 7: Mon 4, Tue 2..5,
# Wed 4..5. Mori has 4: Tue 2..3, Wed 4..5.
STARTS = {
    "Maths (1A)": [("Mon", 2), ("Mon", 5), ("Wed", 1)],
    "Maths (1B)": [("Mon", 3), ("Tue", 1)],
    "Chemistry": [("Tue", 2), ("Wed", 4)],
    "English": [("Mon", 4), ("Tue", 4)],
}
TIMETABLE = ttdsl.Timetable(
    [
        ttdsl.Placement(lesson=name, day=day, period=period, resources={"teacher": ["Sato"] * ("1B" in name)})
        for name, starts in STARTS.items()
        for day, period in starts
    ]
)
CASES = """
3 load(Sato, slots) <= 2
4 load(Sato, slots) < 2
2 load(Sato, slots) >= 7
3 load(Sato, slots) > 7
4 load(Sato, slots) == 9
1 load(Sato, slots) != 5
1 not (load(Sato, slots) >= 1 and load(Ito, slots) >= 1)
8 load(Sato, slots) <= 2 and load(Ito, slots) <= 2
3 load(Sato, slots) <= 2 or load(Ito, slots) <= 2
1 load(Sato, slots) <= 2 or false
4 false and load(Sato, slots) <= 2
3 any(n in [5, 9]: n <= 2)
3 if busy(Sato, Mon) then 5 <= 2
8 for t in teachers where busy(t, Mon): load(t, slots) <= 2
3 any(t in teachers where busy(t, Mon): load(t, slots) <= 2)
2 distinct(t in teachers: load(t, Wed)) == 0
9 count(windows(slots, 2)) == 0
0 min(t in teachers: t.limit) == 0
1 count(t in teachers where t.part_time) == 0
1 count(t in teachers where t.answer) == 0
2 count(t in teachers where t.nick == "") == 0
5 for m in meetings where m.teacher.part_time: false
5 for m in meetings where m.teachers.part_time and true: false
4 for m in meetings: any(t in [m.teachers]: t.part_time)
2 for d in Mon..Tue: not busy(Sato, d)
4 load(Sato, Mon..Tue) == 0
3 count((Mon 4)..(Tue 1)) == 0
3 load(Ito, [Mon, Tue] & late) == 0
3 load(Sato, [Mon, Tue] except late) == 0
2 count(days except Mon) == 0
3 for T in days & late: not busy(Ito, T)
2 for p in periods: busy(Sato, Mon p)
2 for p in 1..5: busy(Ito, period p) and busy(Sato, period p)
3 load(101, slots) == 0
3 for m in meetings where m.room.kind == lab and m.room.name == "West": false
2 for r in [101, 102]: max_gaps_per_day(r, 0)
1 for l in lesson([Maths, English]): once_a_day(l)
"""


@pytest.mark.parametrize("case", CASES.strip().splitlines())
def test_violations(case):
    expected, body = case.split(" ", 1)
    score = ttdsl.score(ttdsl.loads(f'{SCHOOL}soft 1 "Rule": {body}'), TIMETABLE)
    assert (score.hard_violations, score.cost) == (0, [int(expected)])


def test_a_range_of_weekdays_is_those_of_every_term():
    text = 'terms A, B\ndays Mon, Tue, Wed\nperiods 1..2\nsoft 1 "Rule": count(slots & (Mon..Tue)) == 0'
    assert ttdsl.score(ttdsl.loads(text), ttdsl.Timetable([])).cost == [8]
