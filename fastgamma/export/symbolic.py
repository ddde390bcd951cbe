"""The graph replayed as expressions of CasADi and Pyomo."""

import operator
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ..base.errors import FastgammaError, listing, optional_module
from ..catalogue.family import PackedModel
from ..evaluation.quantities import exported_quantities, formulas_of, with_numbers
from ..evaluation.system import System
from ..kernels.graph.nodes import Expr, Op, replay, topological, without_shifts
from ..kernels.quantities.energy import TEMPERATURE

_ARITHMETIC: Mapping[Op, Callable[..., Any]] = {
    Op.ADD: operator.add,
    Op.SUBTRACT: operator.sub,
    Op.MULTIPLY: operator.mul,
    Op.NEGATE: operator.neg,
    Op.RECIPROCAL: lambda x: 1 / x,
    Op.HOLD: lambda x: x,
}
_SCALARS = ("gE", "hE", "cpE")


def _expressions(
    system: System,
    packed: PackedModel,
    T: Any,
    n: Sequence[Any],
    functions: Mapping[Op, Callable[..., Any]],
    share: Callable[[Any], Any] = lambda value: value,
) -> dict[str, list[Any]]:
    """`share` wraps each value that is used more than once. The host derives what is left out here."""
    formulas = formulas_of(system, packed)
    graphs = {name: getattr(formulas, name)() for name in exported_quantities(system) if not name.startswith("d")}
    graphs |= {name: [node] for name, node in zip(_SCALARS, graphs.pop("excess", ()), strict=False)}
    graphs = {name: without_shifts(with_numbers(graph, packed)) for name, graph in graphs.items()}
    outputs = [node for graph in graphs.values() for node in graph]
    uses = Counter(arg for node in topological(outputs) for arg in node.args)
    total, rules = share(sum(n)), {**_ARITHMETIC, **functions}
    inputs = {x: share(amount / total) for x, amount in zip(formulas.x, n, strict=True)} | {TEMPERATURE: share(T)}

    def in_host(node: Expr, operands: list[Any]) -> Any:
        value = rules[node.op](*operands) if operands else node.value
        return share(value) if operands and uses[node] > 1 else value

    values = iter(replay(outputs, inputs, in_host))
    return {name: [next(values) for _ in graph] for name, graph in graphs.items()}


def casadi_function(system: System, packed: PackedModel) -> Any:
    casadi = optional_module("casadi", extra="casadi")
    functions = {op: getattr(casadi, op.name.lower()) for op in (Op.SQRT, Op.EXP, Op.LOG, Op.LOG1P)}
    functions[Op.SELECT] = lambda a, b, x, y: casadi.if_else(a > b, x, y)
    T, n = casadi.SX.sym("T"), casadi.SX.sym("n", len(system.mixture.names))
    results = _expressions(system, packed, T, casadi.vertsplit(n), functions)
    vectors = [casadi.densify(casadi.SX(casadi.vertcat(*values))) for values in results.values()]
    return casadi.Function("fastgamma", [T, n], vectors, ["T", "n"], list(results))


def _in_order(system: System, n: Any) -> list[Any]:
    """From a sequence, or from a mapping or indexed variable, whose keys count if they are text."""
    names = system.mixture.names
    if not hasattr(n, "keys"):
        amounts = list(n)
    elif all(isinstance(key, str) for key in n):
        placed = {system.mixture.index(key): n[key] for key in n}
        amounts = [placed[k] for k in sorted(placed)] if len(placed) == len(n) else []
    else:
        amounts = [n[key] for key in n]
    if len(amounts) != len(names):
        raise FastgammaError(f"n must hold one amount for each of {listing(names)}")
    return amounts


def pyomo_block(system: System, packed: PackedModel, T: Any, n: Any) -> Any:
    pyomo = optional_module("pyomo.environ", extra="pyomo")
    block = pyomo.Block(concrete=True)
    # Pyomo writes an unnamed expression out at every use, which would grow exponentially.
    block._shared = pyomo.Expression(pyomo.NonNegativeIntegers)

    def share(value: Any) -> Any:
        index = len(block._shared)
        block._shared[index] = value
        return block._shared[index]

    functions = {
        Op.SQRT: pyomo.sqrt,
        Op.EXP: pyomo.exp,
        Op.LOG: pyomo.log,
        Op.LOG1P: lambda x: pyomo.log(1 + x),
        Op.SELECT: lambda a, b, x, y: pyomo.Expr_if(a <= b, y, x),  # solvers take no strict inequality
    }
    mixture = system.mixture
    for name, values in _expressions(system, packed, T, _in_order(system, n), functions, share).items():
        if name in _SCALARS:
            block.add_component(name, pyomo.Expression(expr=values[0]))
        else:
            members = [mixture.names[k] for k in mixture.solutes] if name == "gamma_ratio" else mixture.names
            block.add_component(name, pyomo.Expression(members, initialize=dict(zip(members, values, strict=True))))
    return block
