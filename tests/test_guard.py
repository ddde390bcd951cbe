"""The decisions of the performance guard, on made-up times."""

from itertools import count

import pytest

from bench import guard, paired, search_work, trend


def test_any_change_of_count_is_named():
    faults = guard.changed_counts({"same": "9", "fewer": "9", "dropped": "9"}, {"same": "9", "fewer": "8", "new": "1"})
    assert [fault.partition(":")[0] for fault in faults] == ["fewer", "dropped", "new"]


def test_a_slow_run_is_repeated_and_only_a_lasting_slowdown_remains():
    runs = iter([{"noisy": 8, "slow": 8}, {"noisy": 2, "slow": 9}, *[{"noisy": 9, "slow": 10}] * 2])
    assert guard.best_slowdowns({"noisy": 2, "slow": 2}, lambda: next(runs)) == {"noisy": 1, "slow": 4}


def test_a_drifting_machine_cancels_in_pairs():
    clock = count()

    def turn(work):
        return lambda: work * (1 + 0.05 * next(clock))

    assert paired.median_ratio(turn(1.25), turn(1)) == pytest.approx(1.25, rel=0.02)


def test_one_unlucky_process_decides_nothing():
    attempts = iter([{"even": 1.0, "unlucky": 1.3, "slow": 1.1}, *[{"unlucky": 1.0, "slow": 1.25}] * 2])
    assert paired.settled(lambda names: next(attempts), []) == {"even": 1.0, "unlucky": 1.0, "slow": 1.25}


def test_a_longer_or_a_worse_search_is_named():
    def work(evaluations, value):
        return {"evaluations": evaluations, "worst_value": value}

    baseline = dict.fromkeys(["better", "longer", "worse"], work(100, 2.0))
    found = {"better": work(60, 1.9), "longer": work(125, 2.0), "worse": work(100, 2.01)}
    assert [fault.partition(":")[0] for fault in search_work.search_faults(baseline, found)] == ["longer", "worse"]


def test_the_trend_adds_up_small_steps():
    runs = [
        {"date": "", "commit": commit, "against": against, "slowdowns": {"fit": 1.1}, "search": {}, "faults": ["<b>"]}
        for commit, against in ("ba", "cb", "dx", ("e", "baseline"))
    ]
    assert [level["fit"] for level in trend.chained(runs)] == pytest.approx([1.1, 1.21, 1.1, 1.1])
    page = trend.page(runs)
    assert "<svg" in page
    assert "&lt;b&gt;" in page
