"""The violations of library rules, worked out from their descriptions. `o` is an Oracle."""

import itertools
from collections import Counter


def over(amounts, limit):
    return sum(max(0, amount - limit) for amount in amounts)


def periods_by_day(oracle, who):
    return [sum(oracle.busy(who, [slot]) for slot in day) for day in oracle.days]


def days_by_week(oracle, who):
    return [sum(oracle.busy(who, day) for day in oracle.days if day <= week) for week in oracle.weeks]


def gaps(oracle, who, time):
    closed = [oracle.given(whole, "unavailable") for whole in oracle.wholes(who)]
    skipped = {slot for tree in closed if tree for slot in oracle.value(tree, {})}
    marks = [
        ["x" if oracle.busy(who, [s]) else "u" if s in skipped else "." for s in d if s in time]
        for d in oracle.days
    ]
    return sum("".join(day).strip(".u").count(".") for day in marks)


def first_slots(oracle, what):
    return [meeting.slots[0] for meeting in oracle.attribute(what, "meetings") if meeting.slots]


def distances(oracle, what):
    return [
        abs(a.day - b.day)
        for a, b in itertools.combinations(first_slots(oracle, what), 2)
        if a.term == b.term
    ]


LIBRARY = {
    "max_periods_per_day": lambda o, who, n: over(periods_by_day(o, who), n),
    "min_periods_per_day": lambda o, who, n: sum(max(0, n - held) for held in periods_by_day(o, who) if held),
    "max_gaps_per_day": lambda o, who, n: over([gaps(o, who, day) for day in o.days], n),
    "max_gaps_per_week": lambda o, who, n: over([gaps(o, who, week) for week in o.weeks], n),
    "max_in_a_row": lambda o, who, n: sum(
        all(o.busy(who, [s]) for s in w) for w in o.windows(frozenset(o.slots), n + 1)
    ),
    "max_days_per_week": lambda o, who, n: over(days_by_week(o, who), n),
    "min_days_per_week": lambda o, who, n: sum(max(0, n - days) for days in days_by_week(o, who)),
    "once_a_day": lambda o, what: over(Counter(slot.day for slot in first_slots(o, what)).values(), 1),
    "one_room": lambda o, what: over([len({room for m in o.agenda(what) for room in m.roles["room"]})], 1),
    "min_days_apart": lambda o, what, n: sum(max(0, n - apart) for apart in distances(o, what)),
    "max_days_apart": lambda o, what, n: over(distances(o, what), n),
    "within": lambda o, what, time: sum(not set(m.slots) <= time for m in o.agenda(what)),
    "avoids": lambda o, what, time: sum(bool(set(m.slots) & time) for m in o.agenda(what)),
    "before": lambda o, a, b: sum(
        m.slots[-1] >= s for m in o.agenda(a) if m.slots for s in first_slots(o, b)
    ),
    "squared": lambda amount: amount * amount,
    "all_or_nothing": lambda amount: min(amount, 1),
}
