import pytest

import ttdsl

WEEK = "days Mon, Tue\nperiods 1..6\n"


def messages(text):
    return [finding.message for finding in ttdsl.check(ttdsl.loads(WEEK + text, name="s.tt"))]


def lessons(*names):
    return "".join(f'lesson "{name}"\n' for name in names)


def test_a_count_comes_with_its_line_and_its_rules():
    model = ttdsl.loads(WEEK + "teacher Sato { unavailable: Mon }\nlesson Art { teacher: Sato, per_week: 7 }")
    (found,) = ttdsl.check(model)
    assert (found.fatal, found.line) == (True, 3)
    assert found.message == "teacher Sato needs 7 periods for Art, but has only 6 for them (Tue)"
    assert ttdsl.Cause("Unavailable times", "<text>", 3, {"r": "Sato"}) in found.conflict
    assert '<text>:3: "Unavailable times" for teacher Sato' in found.text


def test_warns_of_what_nothing_uses():
    text = """teacher Sato, Ito
class Year { parts: [1A, 1B] }
class 1A, 1B
room R1, R2
lesson Art { teacher: Sato, class: 1A, room: one of rooms }
times late = periods 5..6  # late
let most = 2
times early = period 1
soft 1 "Early": within(Art, early)
hard "Empty": for t in teachers where t.name == "Ito" and most > 5: busy(t, Mon)
"""
    assert messages(text) == [
        "the rule 'Empty' applies to nothing",
        "no lesson has the teacher 'Ito'",
        "no lesson has the class '1B'",
        "'late' is defined and never used",
    ]


def test_many_warnings_of_a_kind_are_cut_short():
    found = messages(f"room {', '.join(f'R{n}' for n in range(30))}")
    assert len(found) == 10 and found[-1].endswith("(and 20 more like it)")


@pytest.mark.parametrize(
    "names",
    [
        ("Maths", "maths"),
        ("Português", "Portugues"),
        ("Modern English", "Modern-English"),
        ("Chemistry", "Chemistry", "Chemsitry"),
        ("Chemistry", "Chemistry", "Chemisty"),
        ("コミュニケーション", "コミュニケーション", "コミュニケション"),
    ],
)
def test_warns_of_nearly_equal_names(names):
    assert messages(lessons(*names)) == [f"the lesson '{names[-1]}' is nearly '{names[0]}' (s.tt:3)"]


@pytest.mark.parametrize(
    "names",
    [
        ("1A", "1A", "1B"),
        ("Sato", "Sato", "Kato"),
        ("student1", "student1", "student2"),
        ("Physics I", "Physics I", "Physics II"),
        ("Physics A", "Physics A", "Physics B"),
        ("PhysicsA", "PhysicsA", "PhysicsB"),
        ("情報工学実験Ⅰ", "情報工学実験Ⅰ", "情報工学実験Ⅱ"),
        ("1-12", "11-2", "1.12x"),
        ("かき", "かぎ"),
        ("Chemistry", "Chemistra"),
    ],
)
def test_is_quiet_about_series_and_ordinary_neighbours(names):
    assert messages(lessons(*names)) == []


def test_an_unused_name_beside_a_used_one_may_be_a_slip():
    found = messages("teacher Takahashi, Takahasi\nlesson Art { teacher: Takahashi }")
    assert found[-1] == "the teacher 'Takahasi' is nearly 'Takahashi' (s.tt:3)"


def test_the_examples_have_nothing_fatal_and_no_near_names(examples):
    for name in ("school.tt", "japanese.tt", "kosen.tt"):
        assert [f for f in ttdsl.check(ttdsl.load(examples / name)) if f.fatal or "nearly" in f.message] == []
