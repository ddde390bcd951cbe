import mpmath as mp
import numpy as np
import pytest

from fastgamma.kernels.codegen.batch import BatchKernel, pack_rows
from fastgamma.kernels.graph.derivatives import derivative, gradient
from fastgamma.kernels.graph.maths import exp, log, log1p, sqrt, where
from fastgamma.kernels.graph.nodes import ZERO, Source, symbols
from tests.support import replay

X, Y = symbols(Source.AMOUNT, 2)


def test_equal_expressions_are_one_node():
    assert exp(X * Y) + 1 is 1 + exp(Y * X)
    assert 0 * log(X) is ZERO
    assert (X + 0) * 1 is X


def test_branching_on_a_traced_value_is_refused():
    with pytest.raises(TypeError, match="where"):
        max(X, Y)


@pytest.mark.parametrize("power", [-2, -0.5, 0, 1, 1.5, 5, 0.3])
def test_powers(power):
    assert float(replay(X**power, {X: 1.7})) == pytest.approx(1.7**power, rel=1e-15)


@pytest.mark.parametrize("point", [(0.7, 1.9), (2.1, 0.4)])
def test_both_sweeps_match_numerical_derivatives(point):
    def precise(x, y):
        return (mp.log1p(x * y) if x > y else -mp.exp(x - y)) / mp.sqrt(x + y) + mp.log(y) * x**y

    traced = where(X > Y, log1p(X * Y), -exp(X - Y)) / sqrt(X + Y) + log(Y) * X**Y
    first = gradient(traced, [X, Y])
    outputs = [*first, *derivative([traced], Y), *derivative(first, X), *gradient(first[1], [Y])]
    values, _ = BatchKernel(outputs, [], [X, Y])(np.empty(0), pack_rows(point, 1), 1)
    orders = [(1, 0), (0, 1), (0, 1), (2, 0), (1, 1), (0, 2)]
    np.testing.assert_allclose(values[:, 0], [float(mp.diff(precise, point, order)) for order in orders], rtol=1e-13)


def test_a_kernel_refuses_arrays_of_the_wrong_shape():
    with pytest.raises(ValueError, match="do not match"):
        BatchKernel([X * Y], [], [X, Y])(np.empty(0), pack_rows([1.0], 1), 1)
