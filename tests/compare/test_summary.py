import math
from dataclasses import replace

import pytest

from ttdsl.compare.rows import Row, _thinned_in_time
from ttdsl.compare.significance import across_files, by_first_answer, by_time, holm, within_file
from ttdsl.compare.summary import contradictions, summary_of


def row(cost, status=None, backend="a", **more):
    status = status or ("unknown" if cost is None else "feasible")
    return Row("key", "file", backend, 0, status, 1.0, cost, **more)


def ranks(*costs):
    return [row([cost] if isinstance(cost, int) else cost).rank for cost in costs]


def test_figures_of_valid_runs():
    found = summary_of([row([n], first_valid=n / 10, rules=[("r", 1, n)]) for n in (9, 1, 4, 2)])
    assert (found.best, found.median, found.worst, found.mean) == ([1], [3], [9], [4])
    assert (found.lower_quartile, found.upper_quartile) == ([1.75], [5.25])
    assert found.deviation == pytest.approx([math.sqrt(38 / 3)])
    assert (found.first_valid, found.rules) == (pytest.approx(0.3), [("r", 1, 4)])


def test_runs_without_a_timetable_rank_last():
    found = summary_of([row(None, "crashed"), row([1]), row(None), row([2]), row([30])])
    assert (found.valid, found.median, found.upper_quartile, found.worst) == (3, [30], None, None)
    assert summary_of([row([1]), row(None)]).median is None
    [test] = within_file("f", {"a": ranks(None, None, None, None), "b": ranks(*[10**12] * 4)})
    assert (test.effect, test.better) == (0, "b")


def test_costs_compare_by_priority():
    found = summary_of([row([1, 0]), row([0, 900]), row([0, 950])])
    assert (found.best, found.median, found.worst) == ([0, 900], [0, 950], [1, 0])
    assert within_file("f", {"a": ranks([0, 900]), "b": ranks([1, 0])})[0].effect == 1


def test_a_model_with_no_soft_rules_still_has_valid_runs():
    found = summary_of([row([]), row([]), row(None)])
    assert (found.valid, found.best, found.median) == (2, [], [])
    assert row([]).rank < row(None).rank


@pytest.mark.parametrize(
    ("a", "b", "effect", "p"),
    [
        ((1, 2, 3, 4, 5), (6, 7, 8, 9, 10), 1, 2 / math.comb(10, 5)),
        ((1, 2, 4), (3, 5, 6), 8 / 9, 4 / math.comb(6, 3)),
        ((1, 1, 1), (2, 2, 2), 1, 2 / math.comb(6, 3)),  # the normal approximation says 0.047
        ((1, 1), (1, 1), 0.5, 1),
        ((1,), (2,), 1, 1),
        (range(30), range(30, 60), 1, math.erfc(449.5 / math.sqrt(2 * 900 * 61 / 12))),
    ],
)
def test_rank_sum_against_counting(a, b, effect, p):
    [test] = within_file("f", {"a": ranks(*a), "b": ranks(*b)})
    assert (test.effect, test.p) == pytest.approx((effect, p), rel=1e-6, abs=0)


def test_holm():
    assert holm([0.01, 0.04, 0.03, 0.005, 0.9]) == pytest.approx([0.04, 0.09, 0.09, 0.025, 0.9])
    tests = within_file("f", {"a": ranks(1, 2, 3, 4), "b": ranks(5, 6, 7, 8), "c": ranks(9, 10, 11, 12)})
    assert all(
        test.p < 0.05 and test.better is None for test in tests
    )  # 2/70 alone, but 6/70 as one of three


def test_signed_rank_over_files_ignores_their_scale():
    tests = [t for n in range(6) for t in within_file(str(n), {"a": ranks(10**n), "b": ranks(10**n + 1)})]
    [test] = across_files(tests)
    assert (test.file, test.p, test.better) == (None, pytest.approx(2 / 2**6), "a")
    assert across_files(tests[:1]) == []


def test_runs_that_end_alike_are_told_apart_by_time():
    proof = replace(row([3], "optimal", history=[(0.9, [3])]), seconds=1)
    slow_proof = replace(row([3], "optimal", history=[(0.1, [3])]), seconds=5)
    [test] = by_time("f", {"a": [proof] * 4, "b": [slow_proof] * 4})
    assert (test.measure, test.better) == ("time to the proof", "a")
    [test] = by_time("f", {"a": [proof] * 4, "b": [replace(slow_proof, status="feasible")] * 4})
    assert (test.measure, test.better) == ("time to the cost", "b")
    assert by_time("f", {"a": [proof], "b": [row([4], "optimal")]}) == []
    assert by_time("f", {"a": [row(None)], "b": [row(None, "infeasible")]}) == []


def test_first_timetables_are_compared_by_time_and_not_by_cost():
    quick, slow = row([900]), replace(row([1]), seconds=5)
    tests = by_first_answer(
        "f", {"quick": [quick] * 6, "slow": [slow] * 6, "none": [row(None, "crashed")] * 6}
    )
    assert [test.better for test in tests] == ["quick", "quick", "slow"]
    assert by_first_answer("f", {"a": [row(None, "infeasible")], "b": [row(None)]})[0].effect == 1
    assert {test.measure for test in across_files(tests * 2)} == {"time to the first answer"}


def test_contradictions():
    found = row([0, 7], backend="finder")
    assert contradictions([found, row(None, bound=[0, 7]), row([1, 0], bound=[0, 3])]) == []
    assert contradictions([row(None, "infeasible"), row(None, bound=[9, 9])]) == []
    assert "proved a bound of [1, 0], but finder" in contradictions([found, row(None, bound=[1, 0])])[0]
    assert "proved that no timetable exists" in contradictions([row([]), row(None, "infeasible")])[0]


def test_a_long_history_keeps_its_ends_and_its_late_gains():
    history = [(n / 10_000, [9000 - n]) for n in range(5000)] + [(5.0, [2]), (9.0, [1])]
    kept = _thinned_in_time(history)
    assert len(kept) < 300 and kept[0] == history[0] and kept[-3:] == history[-3:] and kept == sorted(kept)
