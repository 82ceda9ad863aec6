"""Tiny random schools made to set off the lowering's shortcuts: equal meetings, like rooms, wide numbers."""

import random

RULES = [
    "once_a_day(A)",
    "min_days_apart(A, 1)",
    "min_days_apart(A, 2)",
    "max_days_apart(A, 0)",
    "for [a, b] in pairs(A.meetings): abs(a.start - b.start) >= 2",
    "for [a, b] in pairs(A.meetings): a.period != b.period",
    "for [a, b] in pairs(A.meetings): a.room != b.room",
    "before(A, B)",
    "right_after(B, A)",
    "A[1].day > B[1].day",
    "A[1].room == B[1].room",
    "one_room(A)",
    "within(A, periods 1..2)",
    "distinct(m in A.meetings: m.day) >= 2",
    "for m in A.meetings: m.room != R1",
    "for m in A.meetings: if m.room == R1 then m.period == 1",
    "for m in A.meetings, n in B.meetings: m.room != n.room or m.day != n.day",
    "for m in A.meetings: m.period * m.day != 2",
    "max(m in A.meetings: m.start) - min(m in A.meetings: m.start) <= 2",
    "sum(m in meetings: m.start) % 3 == 1",
    "for c in classes: max_gaps_per_day(c, 0)",
    "for c in classes: min_periods_per_day(c, 2)",
    "for r in rooms: max_days_per_week(r, 1)",
    "not busy(R2, Mon)",
    "load(T1, Mon) == load(T1, Tue)",
    "never_together(lessons)",
    "squared(sum(m in meetings: m.start) <= 6)",
]
WIDE_RULES = [
    "{wide} <= 900",
    "{wide} == 1234",
    "{wide} / 3 >= 500",
    "{wide} % 7 == 2",
    "squared({wide} <= 1200)",
    "min({wide}, 211 * otherwise(B[1].start, 0) + 97 * load(A, Mon)) >= 700",
    "distinct([{wide}, 1500 - {wide}, 750]) == 3",
    "({wide} - 1000) * (load(1A, Mon) - 1) >= 100",
]
WIDE = "sum(s in slots: (s.number * s.number * 17 + 1) * load(1A, s) + (s.number * 101) * load(1B, s))"


def crowded_school(seed, wide=False):
    rng = random.Random(seed)

    def pick(*options):
        return rng.choice(options)

    def room():
        return pick(
            "room: one of rooms", "room: one of rooms", "room: one of [R1, R2]", "room: R1", "size: 1"
        )

    periods = pick(2, 3)
    shapes = ["per_week: 2"] * 4 + ["per_week: 4, consecutive: 2", "per_week: 2, consecutive: 1..2"]
    first = pick(*shapes, "per_week: 3" if periods == 2 else "per_week: 2")
    first_room = room() if first == "per_week: 2" else pick("room: one of [R1, R2]", "size: 1")
    teacher = pick("T1", "T1", "one of teachers" if first_room in ("room: R1", "size: 1") else "T1")
    lines = [
        f"days Mon, Tue\nperiods 1..{periods}\nteacher T1, T2\nclass 1A, 1B",
        pick(
            "room R1, R2",
            "room R1, R2",
            "room R1, R2 { unavailable: Mon 1 }",
            "room R1 { at_once: 2 }\nroom R2",
        ),
        pick("", "", "room R3" if periods == 2 and first == "per_week: 2" else ""),
        f"lesson A {{ class: 1A, teacher: {teacher}, {first}, {first_room},",
        f"  optional: {pick('true', 'false', 'false', 'false')} }}",
        f"lesson B {{ class: {pick('1A', '1B', '1B')}, {room()}, consecutive: {pick(1, 1, 2)} }}",
        pick("", f"lesson C {{ teacher: T2, {room()}, fixed: {pick('Mon 2', 'Tue 1')} }}"),
        'soft 5 "Held": for m in meetings: placed(m)',
    ]
    bodies = rng.sample(RULES, rng.randint(0, 3)) + [pick(*WIDE_RULES).format(wide=WIDE)] * wide
    for number, body in enumerate(bodies):
        if "size: 1" not in "".join(lines) or "room" not in body:
            head = pick("hard", "soft 1", "soft 3", "soft 2 priority 2")
            lines.append(f'{head} "Rule {number}": {body}')
    return "\n".join(lines) + "\n"
