import datetime

import pytest

import ttdsl
from ttdsl import Expression, InputError

WEEK = {"days": ["Mon", "Tue"], "periods": 4}


def shape(model):
    rules = [(r.name, r.hard, r.priority, [term[:3] for term in r.terms]) for r in model.rules]
    things = [thing[:-1] for thing in (*model.resources, *model.lessons)]
    return model.grid, things, model.meetings, model.choices, model.splits, model.nodes, model.tables, rules


def test_data_means_what_the_text_does():
    built = ttdsl.build(
        days=["Mon", "Tue"],
        periods={1: {"from": datetime.time(8, 30)}, 2: None, 3: None, 4: None},
        breaks=[2],
        terms=[{"name": "Spring", "from": datetime.date(2027, 4, 5)}],
        times={"afternoon": [(range(3, 5),)]},
        teachers={"Sato": {"part_time": True, "unavailable": ["Mon", ("Tue", range(3, 5))]}, "Ito": None},
        classes=["1A"],
        rooms=[{"name": 101, "seats": 40.0, "features": ["sink"], "floor": None}],
        resources={"projector": ["P1"]},
        lessons=[
            {"name": "Maths", "class": "1A", "teacher": {"one_of": ["Sato", "Ito"], "per": "meeting"}},
            {"name": "Art", "room": 101, "per_week": 3, "consecutive": range(1, 3), "projector": "P1"},
            {"name": "PE", "fixed": ("Tue", 1), "room": {"one_of": Expression("rooms"), "or_none": True}},
        ],
        rules=[
            {"name": "Once", "for": "lessons", "call": "once_a_day"},
            {
                "name": "Late",
                "weight": 3,
                "priority": 2,
                "for": ["Art"],
                "call": "within",
                "args": ["afternoon"],
            },
            {
                "name": "Free",
                "exceptions": 1,
                "for": "teachers",
                "where": "x.part_time",
                "require": "not busy(x, Tue)",
            },
            {"name": "Fixed lessons", "weight": 5},
            'soft 1 "Text": busy(Ito, Mon)',
        ],
    )
    written = ttdsl.loads("""
days Mon, Tue
periods 1..4
period 1 { from: "08:30" }
break after 2
terms Spring
term Spring { from: "2027-04-05" }
times afternoon = periods 3..4
teacher Sato { part_time: true, unavailable: [Mon, Tue 3..4] }
teacher Ito
class 1A
room 101 { seats: 40, features: [sink] }
resource projector P1
lesson Maths { class: 1A, teacher: one of [Sato, Ito] per meeting }
lesson Art { room: 101, per_week: 3, consecutive: 1..2, projector: P1 }
lesson PE { fixed: Tue 1, room: one of rooms or none }
hard "Once": for x in lessons: once_a_day(x)
soft 3 priority 2 "Late": for x in [Art]: within(x, afternoon)
hard "Free" with 1 exception: for x in teachers where x.part_time: not busy(x, Tue)
soft 5 "Fixed lessons"
soft 1 "Text": busy(Ito, Mon)
""")
    assert shape(built) == shape(written)


@pytest.mark.parametrize(
    "name", ['a" }\ninclude "secret', "teachers", "for", "x", "1 2", "「佐藤」", "a\\", "#", "on"]
)
def test_a_string_is_only_ever_a_name(name):
    model = ttdsl.build(
        days=[name, "Tue"],
        periods=2,
        teachers={name: {"unavailable": (name, 1)}},
        lessons=[{"name": "L", "teacher": name}],
        rules=[{"name": name, "for": ["L"], "call": "once_a_day"}],
    )
    timetable = ttdsl.Timetable([ttdsl.Placement(lesson="L", day=name, period=1)])
    assert [(v.rule, v.about) for v in ttdsl.score(model, timetable).violations] == [
        ("Unavailable times", {"r": name})
    ]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"days": "Mon"}, "days must be a list"),
        ({"periods": 2.5}, "periods must be a list"),
        ({"teachers": [{"nmae": "Sato"}]}, "with a 'name'"),
        ({"teachers": [None]}, "a name must be"),
        ({"teachers": {"Sato": 3}}, "attributes of 'Sato'"),
        ({"teachers": {"Sato": {"load": 0.5}}}, "whole number"),
        ({"teachers": {"Sato": {"unavailable": 3}}}, "a time must be"),
        ({"lessons": {"L": {"teacher": {"any_of": []}}}}, "a choice must be"),
        ({"teachers": ["Sato"], "lessons": {"L": {"teacher": "Satou"}}}, "did you mean 'Sato'"),
        ({"rules": [{"name": "R", "wieght": 1}]}, "did you mean 'weight'"),
        ({"rules": [{"name": "R", "for": "lessons"}]}, "either 'call'"),
        ({"rules": [{"name": "R", "call": "a(b"}]}, "name of a rule"),
        ({"rules": ['include "/etc/hostname"']}, "file"),
    ],
)
def test_wrong_data_is_named(data, message):
    with pytest.raises(InputError, match=message):
        ttdsl.build(**WEEK | data)


def test_a_rule_takes_namesakes_one_by_one_and_a_time_as_an_argument():
    model = ttdsl.build(
        days=["Mon", "Tue"],
        periods=2,
        lessons=[{"name": "L", "fixed": ("Mon", 1)}, {"name": "L", "fixed": ("Mon", 2)}],
        rules=[
            {"name": "Once", "for": ["L"], "call": "once_a_day"},
            {"name": "Late", "weight": 3, "for": ["L"], "call": "within", "args": [("Mon", 2)]},
        ],
    )
    assert ttdsl.solve(model, "sat", workers=1).cost == [3]
