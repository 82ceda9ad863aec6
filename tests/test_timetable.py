import json
import pickle

import pytest

import ttdsl
from tests import world
from tests.formats.saved_forms import ENCODED, damaged
from ttdsl import InputError, Placement, Timetable


def stored(*meetings, **more):
    return json.dumps({"format": "ttdsl-timetable", "version": 1, "meetings": list(meetings)} | more)


def test_a_timetable_of_version_1_is_read_and_written_as_ever(tmp_path):
    timetable = ttdsl.load_timetable(world.model(), world.STORED)
    resources = {"class": ["1-2"], "teacher": ["佐藤"], "room": ["101"]}
    fifth = Placement(lesson="数学 (1-2)", meeting=1, length=1, day="Mon", period=3, resources=resources)
    assert timetable.meetings[4] == fifth
    assert ttdsl.score(world.model(), timetable).cost == world.COST
    ttdsl.save_timetable(world.model(), timetable, tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text("utf-8") == world.STORED.read_text("utf-8")


def test_it_is_an_immutable_value():
    timetable = world.timetable()
    assert Timetable.from_json(timetable.to_json()) == timetable == pickle.loads(pickle.dumps(timetable))
    assert len({timetable, world.timetable(), world.clashing()}) == 2
    with pytest.raises(TypeError):
        timetable.meetings[0].resources["room"] = ["Attic"]
    with pytest.raises(AttributeError):
        timetable.meetings[0].day = "Sun"


@pytest.mark.parametrize("form", ENCODED)
def test_saved_forms(form, tmp_path):
    (tmp_path / "t.json").write_bytes(ENCODED[form](world.STORED.read_text("utf-8")))
    score = ttdsl.score(world.model(), ttdsl.load_timetable(world.model(), tmp_path / "t.json"))
    assert (score.valid, score.cost) == (True, world.COST)


def test_notes_of_a_later_release_are_ignored_and_whole_floats_accepted():
    read = Timetable.from_json(stored({"lesson": "A", "day": "Mon", "period": 2.0}, author="someone"))
    assert read.meetings == (Placement(lesson="A", day="Mon", period=2),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (stored(version=2), "version 2, and this ttdsl reads up to version 1"),
        (stored(version="1"), "'version' is a whole number"),
        ('{\n"a": }', "t.json:2: is not JSON"),
        ("[" * 100_000, "is not a timetable"),
        ('{"timetable": null}', "holds no timetable"),
        ('{"a": 1, "a": 2}', "'a' is given twice"),
        (stored(meetings=None), "'meetings' must be a list"),
        (stored({"lesson": "A"}, {"lesson": "A", "peroid": 1}), "entry 2: .*did you mean 'period'"),
        (stored({"lesson": "A", "day": "Mon"}), "both a day and a period"),
        (stored({"lesson": "A", "meeting": 0}), "from 1 up"),
        (stored({"lesson": "A", "length": True}), "whole number"),
        (stored({"lesson": "A", "resources": {"room": [1]}}), "list of names"),
        (stored({"day": "Mon", "period": 1}), "'lesson' is missing"),
    ],
    ids=lambda value: value[-30:],
)
def test_faults_are_named(text, message):
    with pytest.raises(InputError, match=message):
        Timetable.from_json(text, name="t.json")


def test_damage_raises_only_input_errors():
    refused = 0
    for text in damaged(world.STORED.read_text("utf-8"), 300, r'[^\s",:\[\]{}]+'):
        try:
            ttdsl.score(world.model(), Timetable.from_json(text))
        except InputError:
            refused += 1
    assert 100 < refused < 300
