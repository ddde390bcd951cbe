"""Pins the run to one core and ends it with the ratios between benchmarks of one group.

Nothing here asserts on time. A benchmark marks itself with `measure`: ours, or a named peer.
"""

import os
import timeit
from collections import defaultdict

import pytest

os.environ["OPENBLAS_NUM_THREADS"] = "1"
ALL_CORES = os.sched_getaffinity(0) if hasattr(os, "sched_setaffinity") else None
if ALL_CORES:
    os.sched_setaffinity(0, {max(ALL_CORES)})

OURS = "fastgamma"
_results = defaultdict(dict)


def pytest_addoption(parser):
    parser.addoption("--without-vectors", action="store_true", help="compile our bodies for the oldest processors")


def pytest_configure(config):
    if config.getoption("--without-vectors", False):
        from fastgamma.kernels.codegen import machine

        machine._processor()  # it also starts LLVM
        machine._processor = lambda: ("generic", "")


@pytest.fixture
def measure(benchmark):
    def measure(work, function, *, items, by=OURS, rounds=None):
        """Time a function that does `items` units of the work, after one untimed call, and return its result."""
        benchmark.group = work
        function()
        result = benchmark.pedantic(function, rounds=rounds) if rounds else benchmark(function)
        if benchmark.stats:
            benchmark.extra_info["seconds_per_item"] = benchmark.stats.stats.min / items
            _results[work][by] = benchmark.extra_info
        return result

    return measure


@pytest.fixture
def remark(benchmark):
    """Records other findings beside the time."""
    return benchmark.extra_info.update


@pytest.fixture
def against(measure, remark):
    def against(work, ours, *, items, pairs=12, **peer):
        """Like `measure`, with one named peer timed in turns with us. Returns both results."""
        from bench.paired import median_ratio

        ((name, theirs),) = peer.items()
        results = measure(work, ours, items=items, rounds=3), theirs()
        turns = (lambda work=work: timeit.timeit(work, "gc.enable()", number=1) for work in (theirs, ours))
        remark({f"{name}_over_ours": median_ratio(*turns, pairs)})
        return results

    return against


@pytest.fixture(scope="module")
def workers():
    """The working tree, and release 1."""
    from bench.other_tree import RELEASE_1, Worker, built, commit_of

    if not commit_of(RELEASE_1):
        pytest.skip("needs the git history")
    with built(RELEASE_1) as folder, Worker() as ours, Worker(folder) as theirs:
        yield ours, theirs


@pytest.fixture
def two_cores():
    if len(ALL_CORES or ()) < 2:
        pytest.skip("needs two cores to pin to")
    os.sched_setaffinity(0, sorted(ALL_CORES)[-2:])
    yield
    os.sched_setaffinity(0, {max(ALL_CORES)})


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section(f"fastest round of each, {'on one core' if ALL_CORES else 'NOT pinned to one core'}")
    for work, entries in _results.items():
        terminalreporter.line(work)
        first = entries.get(OURS) or next(iter(entries.values()))
        for name, entry in entries.items():
            remarks = dict(entry)
            seconds = remarks.pop("seconds_per_item")
            ratio = "" if entry is first else f"{seconds / first['seconds_per_item']:9.2f} times as long"
            findings = ", ".join(f"{key} {value:.4g}" for key, value in remarks.items())
            terminalreporter.line(f"  {name:40}{seconds * 1e9:17,.1f} ns {ratio:23} {findings}".rstrip())
