"""What a kernel computes, with a large Jacobian held as the formula of a single column."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from .derivatives import along
from .gather import gathered
from .nodes import HAS_DOT, ONE, ZERO, Expr, Source, symbols, topological, traits_of

MOST_UNROLLED = 3000  # nodes, which take about a second to compile

# From the slopes along a direction, and that direction, to a column's entries.
Finish: TypeAlias = Callable[[Sequence[Expr], Sequence[Expr]], Sequence[Expr]]


class Outputs(NamedTuple):
    """`values`, then a matrix by rows. Its column j is `slopes` where input j of `direction` is 1, and the rest 0."""

    values: tuple[Expr, ...]
    slopes: tuple[Expr, ...] = ()
    direction: tuple[Expr, ...] = ()

    @staticmethod
    def of(outputs: "Sequence[Expr] | Outputs") -> "Outputs":
        return outputs if isinstance(outputs, Outputs) else Outputs(tuple(outputs))

    @property
    def size(self) -> int:
        return len(self.values) + len(self.slopes) * len(self.direction)

    @property
    def is_large(self) -> bool:
        """Whether it runs as loops over a tape, and not as an instruction for each node."""
        return bool(self.slopes or traits_of(self.values) & HAS_DOT) or len(topological(self.values)) > MOST_UNROLLED


def jacobian(
    functions: Sequence[Expr],
    variables: Sequence[Expr],
    finish: Finish = lambda slopes, _: slopes,
    *,
    with_values: bool = False,
) -> Outputs:
    """d functions[i] / d variables[j], after the functions themselves if `with_values`."""

    def column(direction: Sequence[Expr]) -> tuple[Expr, ...]:
        rates: dict[Expr, Expr] = {}
        for variable, rate in zip(variables, direction, strict=True):  # one may be listed twice
            rates[variable] = rates.get(variable, ZERO) + rate
        return tuple(finish(along(functions, rates), direction))

    count = len(variables)
    if count * len(topological(functions)) > MOST_UNROLLED:
        functions, direction = gathered(functions), symbols(Source.DIRECTION, count)
        return Outputs(tuple(functions) if with_values else (), column(direction), direction)
    columns = [column([ONE if k == j else ZERO for k in range(count)]) for j in range(count)]
    entries = (entry for row in zip(*columns, strict=True) for entry in row)
    return Outputs((*(functions if with_values else ()), *entries))
