"""Pins the run to one core and ends it with the ratios between benchmarks of one group.

Nothing here asserts on time. A benchmark marks itself with `measure`: ours, or a named peer.
"""

import os
from collections import defaultdict

import pytest

PINNED = hasattr(os, "sched_setaffinity")
if PINNED:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

OURS = "fastgamma"
_seconds = defaultdict(dict)


@pytest.fixture
def measure(benchmark):
    def measure(work, function, *, items, by=OURS):
        """Time a function that does `items` units of the work, after one untimed call, and return its result."""
        benchmark.group = work
        function()
        result = benchmark(function)
        if benchmark.stats:
            _seconds[work][by] = benchmark.extra_info["seconds_per_item"] = benchmark.stats.stats.min / items
        return result

    return measure


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section(f"fastest round of each, {'on one core' if PINNED else 'NOT pinned to one core'}")
    for work, timings in _seconds.items():
        terminalreporter.line(work)
        for name, seconds in timings.items():
            ratio = f"{seconds / timings[OURS]:8.1f} times ours" if OURS in timings and name != OURS else ""
            terminalreporter.line(f"  {name:34}{seconds * 1e9:14,.1f} ns {ratio}")
