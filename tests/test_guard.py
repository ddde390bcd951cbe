"""The decisions of the performance guard, on made-up times."""

from bench import guard


def test_any_change_of_count_is_named():
    faults = guard.changed_counts({"same": "9", "fewer": "9", "dropped": "9"}, {"same": "9", "fewer": "8", "new": "1"})
    assert [fault.partition(":")[0] for fault in faults] == ["fewer", "dropped", "new"]


def test_a_slow_run_is_repeated_and_only_a_lasting_slowdown_remains():
    runs = iter([{"noisy": 8, "slow": 8}, {"noisy": 2, "slow": 9}, *[{"noisy": 9, "slow": 10}] * 2])
    assert guard.best_slowdowns({"noisy": 2, "slow": 2}, lambda: next(runs)) == {"noisy": 1, "slow": 4}
