"""From Ctrl-C to the end of the process, in searches over 30,000 points."""

import time

import pytest

from tests.base.test_safety import SEARCHES, interrupt, searching


@pytest.mark.usefixtures("two_cores")
@pytest.mark.parametrize("settings", [*SEARCHES, "starts=2**14, threads=2"])
def test_ctrl_c(benchmark, settings):
    def start():
        process = searching(settings)
        time.sleep(1)
        return (process,), {}

    benchmark.pedantic(interrupt, setup=start, rounds=3)
