"""Time per item and peak memory as the work grows. Memory is what the call allocates, its result included."""

import tracemalloc

import pytest

import fastgamma as fg
from bench.problems import BRINE, NACL, brine_batch, nrtl_batch

SIZES = [10**5, 10**6, 10**7]


def peak_bytes(function):
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def nrtl(points):
    model, _, T, x = nrtl_batch(3, points)
    return lambda: model.at(T, x=x).ln_gamma, [T, x]


def pitzer(points):
    T, m = brine_batch(points)
    return lambda: BRINE.at(T, m=m).ln_gamma, [T, *m.values()]


def osmotic(points):
    model, m = fg.model("mnun", ["water", "NaCl"]), brine_batch(points)[1]["NaCl"]
    return lambda: model.at(298.15, m=m).osmotic, [m]


@pytest.mark.parametrize("points", SIZES)
@pytest.mark.parametrize("case", [nrtl, pitzer, osmotic])
def test_states(measure, remark, case, points):
    function, inputs = case(points)
    result = measure(f"scaling of {case.__name__}, per point", function, items=points, by=f"{points:,}", rounds=5)
    peak = peak_bytes(function)
    remark(peak_MB=peak / 1e6, over_inputs_and_outputs=peak / sum(array.nbytes for array in [*inputs, result]))


@pytest.mark.parametrize(("quantity", "points"), [("ln_gamma", 10**5), ("dln_gamma_dn", 2000)])
def test_a_hundred_components(measure, remark, quantity, points):
    model, _, _, x = nrtl_batch(100, points)

    def function():
        return getattr(model.at(300.0, x=x), quantity)

    result = measure(f"{quantity} of 100 components, per point", function, items=points, rounds=3)
    remark(over_inputs_and_outputs=peak_bytes(function) / (x.nbytes + result.nbytes))


@pytest.mark.parametrize("starts", [2**14, 2**17, 2**20])
def test_starts(measure, remark, starts):
    def search():
        return fg.fit("mnun", NACL, starts=starts, threads=1)

    measure("scaling of a fit, per start", search, items=starts, by=f"{starts:,}", rounds=3)
    remark(peak_MB=peak_bytes(search) / 1e6)
