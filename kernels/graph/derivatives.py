"""Exact differentiation of the graph. Results are graphs, so they can be differentiated again."""

from collections.abc import Mapping, Sequence

from .nodes import (
    HAS_DOT,
    ONE,
    ZERO,
    Expr,
    Op,
    apply,
    dependents,
    shared_traits,
    sum_of_products,
    topological,
    traits_of,
)

_PRODUCTS = frozenset((Op.MULTIPLY, Op.DOT))


def _chain(node: Expr, position: int, seed: Expr) -> Expr:
    """seed * d node / d node.args[position]"""
    x = node.args[0]
    match node.op:
        case Op.ADD:
            return seed
        case Op.SUBTRACT:
            return -seed if position else seed
        case Op.NEGATE:
            return -seed
        case Op.RECIPROCAL:
            return -(seed * node) * node  # node squared could overflow where this does not
        case Op.SQRT:
            nonzero_root = apply(Op.SELECT, x, 0, node, 1)
            return seed * apply(Op.SELECT, x, 0, 0.5 / nonzero_root, 0)
        case Op.EXP:
            return seed * node
        case Op.LOG:
            return seed / x
        case Op.LOG1P:
            return seed / (1 + x)
        case Op.SELECT if position >= 2:
            branches = (seed, ZERO) if position == 2 else (ZERO, seed)
            return apply(Op.SELECT, x, node.args[1], *branches)
        case Op.SELECT | Op.SHIFT | Op.HOLD:
            return ZERO
    raise NotImplementedError(f"no derivative rule for {node.op.name}")


def _factors(node: Expr, position: int, seed: Expr) -> tuple[Expr, Expr]:
    """Two whose product is seed * d node / d node.args[position]."""
    return (node.args[position ^ 1], seed) if node.op in _PRODUCTS else (ONE, _chain(node, position, seed))


def gradient(output: Expr, inputs: Sequence[Expr]) -> list[Expr]:
    """d output / d input for every input, by one reverse sweep."""
    order = topological([output], having=shared_traits(inputs))
    active, has_dots = dependents(order, inputs), bool(output.traits & HAS_DOT)
    terms, adjoint = {output: [(ONE, ONE)]}, {}
    for node in reversed(order):
        seed = adjoint[node] = sum_of_products(terms.pop(node, ()), as_one_node=has_dots)
        for position, arg in enumerate(node.args):
            if seed is not ZERO and arg in active:
                terms.setdefault(arg, []).append(_factors(node, position, seed))
    return [adjoint.get(node, ZERO) for node in inputs]


def along(outputs: Sequence[Expr], direction: Mapping[Expr, Expr]) -> list[Expr]:
    """The slope of every output as each input changes at its given rate, by one forward sweep."""
    tangent = {node: rate for node, rate in direction.items() if rate is not ZERO}
    has_dots = bool(traits_of(outputs) & HAS_DOT)
    for node in topological(outputs, having=shared_traits(tangent)):
        terms = [_factors(node, k, tangent[arg]) for k, arg in enumerate(node.args) if arg in tangent]
        if terms and (slope := sum_of_products(terms, as_one_node=has_dots)) is not ZERO:
            tangent[node] = slope
    return [tangent.get(node, ZERO) for node in outputs]


def derivative(outputs: Sequence[Expr], variable: Expr) -> list[Expr]:
    """d output / d variable for every output."""
    return along(outputs, {variable: ONE})
