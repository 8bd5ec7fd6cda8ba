"""The cases of a sweep take turns, and nothing else does."""

from types import SimpleNamespace

from support.turns import left_for_other_turns


def cases(test, count, *markers):
    return [
        SimpleNamespace(nodeid=f"{test}[{n}]", get_closest_marker=markers.__contains__)
        for n in range(count)
    ]


def test_four_turns_run_each_case_of_a_sweep_once_and_all_others_each_time():
    sweep = cases("sweep", 10, "slow")
    others = [*cases("sweep", 2), *cases("quick", 9), *cases("narrow", 2, "slow")]
    others += cases("unlike", 9, "slow", "every_case")
    shares = []
    for turn in range(77, 81):
        waiting = left_for_other_turns([*others, *sweep], 4, turn)
        assert all(case in sweep for case in waiting)
        shares.append([case.nodeid for case in sweep if case not in waiting])
    assert sorted(map(len, shares)) == [2, 2, 3, 3]
    assert sorted(name for share in shares for name in share) == [case.nodeid for case in sweep]


def test_long_tests_take_turns_with_each_other():
    long = [case for name in "abc" for case in cases(name, 1, "slow", "long")]
    waiting = [case.nodeid for turn in range(3) for case in left_for_other_turns(long, 6, turn)]
    assert sorted(waiting) == sorted(2 * [case.nodeid for case in long])


def test_with_one_turn_nothing_waits():
    assert left_for_other_turns(cases("sweep", 10, "slow"), 1, 12345) == []
