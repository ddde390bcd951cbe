import mpmath as mp
import numpy as np
import pytest

from fastgamma.kernels.codegen.batch import BatchKernel, pack_rows
from fastgamma.kernels.graph import maths
from fastgamma.kernels.graph.nodes import Source, symbol

RNG = np.random.default_rng(0)
TINY = 10.0 ** RNG.uniform(-320, 0, 1000)
SAMPLES = {
    "exp": [RNG.uniform(-745, 709.7, 3000), RNG.uniform(-2, 2, 3000), TINY, -TINY],
    "log": [10.0 ** RNG.uniform(-323, 308, 3000), RNG.uniform(0.5, 2, 3000), 1 + RNG.normal(0, 1e-9, 500)],
    "log1p": [RNG.uniform(-1, 3, 3000), 10.0 ** RNG.uniform(0, 308, 500), TINY, -TINY],
}
EDGES = [
    0.0,
    -0.0,
    1,
    -1,
    -2,
    np.inf,
    -np.inf,
    np.nan,
    5e-324,
    709.782712893384,
    709.79,
    -745.1,
    -745.2,
    1e308,
    -1e308,
]


def compiled(name, values):
    x = symbol(Source.AMOUNT)
    kernel = BatchKernel([getattr(maths, name)(x)], [], [x])
    return kernel(np.empty(0), pack_rows([values], len(values)), len(values))[0][0]


@pytest.mark.parametrize("name", SAMPLES)
@mp.workdps(40)
def test_error_is_below_two_ulp(name):
    x = np.concatenate(SAMPLES[name])
    exact = [getattr(mp, name)(mp.mpf(value)) for value in x]
    errors = [
        abs(ours - true) / np.spacing(abs(float(true))) for ours, true in zip(compiled(name, x), exact, strict=True)
    ]
    assert max(errors) < 2


@pytest.mark.parametrize("name", SAMPLES)
def test_special_values_follow_ieee(name):
    with np.errstate(all="ignore"):
        expected = getattr(np, name)(np.array(EDGES))
    np.testing.assert_allclose(compiled(name, np.array(EDGES)), expected, rtol=4e-16)
