"""A two-parameter fit of each kind of data, in turns with release 1's fit of NaCl. Most tables are synthetic."""

import pytest

from bench.kinds import FITS, fit_of_kind
from bench.paired import median_ratio
from bench.release_work import nacl_fit


@pytest.mark.parametrize("kind", FITS)
def test_two_parameters(measure, remark, workers, kind):
    ours, theirs = (lambda: workers[0](fit_of_kind, kind)), (lambda: workers[1](nacl_fit))
    _, parameters = measure(f"fit of {kind}", ours, items=1, rounds=5)
    assert len(parameters) == 2
    theirs()
    remark(ours_over_release_1_nacl=median_ratio(lambda: ours()[0], lambda: theirs()[0]))
