"""Against release 1, which is built from git and takes turns with the working tree."""

import json

import numpy as np
import pytest

from bench.paired import median_ratio
from bench.release_work import hard_fit, nrtl_with_temperatures
from tests.support import outside_file

SEEDS, RELEASE_EVERY = 20, 7  # release 1 runs only some of the seeds
MISS = 1.001


@pytest.mark.parametrize("kind", ["without tie lines", "with tie lines"])
def test_hard_fits(measure, remark, workers, kind):
    cases = json.loads(outside_file("cases/search/hard_fits.json").read_text())
    cases = {name: case for name, case in cases.items() if ("ties" in name) == (kind == "with tie lines")}

    def fit(worker, case, **settings):
        tables = [str(outside_file(f"cases/search/{table}")) for table in case["data"]]
        seconds, value = worker(hard_fit, case, tables, settings)
        return seconds, value > MISS * case["best_known"]

    totals = np.zeros((2, 2))
    for case in cases.values():
        runs = [], []
        for worker in workers:
            fit(worker, case, starts=64)
        fit(workers[0], case)
        for seed in range(SEEDS):
            for own, worker in zip(runs, workers[: 1 if seed % RELEASE_EVERY else 2], strict=False):
                own.append(fit(worker, case, seed=seed))
        totals += [[np.mean([run[0] for run in own]), sum(run[1] for run in own)] for own in runs]
    measure(f"hard fits {kind}", lambda: [fit(workers[0], case) for case in cases.values()], items=1, rounds=1)
    (seconds, misses), (their_seconds, their_misses) = totals
    remark(mean_seconds=seconds, misses=misses, release_1_over_ours=their_seconds / seconds, its_misses=their_misses)


def test_fifty_components_with_a_temperature_each(measure, remark, workers):
    ours, theirs = (lambda worker=worker: worker(nrtl_with_temperatures, 50, 20_000) for worker in workers)
    _, found = measure("NRTL ln gamma, 50 components with T, per point", ours, items=20_000, rounds=5)
    np.testing.assert_allclose(found, theirs()[1], atol=1e-13)
    remark(release_1_over_ours=median_ratio(lambda: theirs()[0], lambda: ours()[0]))
