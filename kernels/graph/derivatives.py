"""Exact differentiation of the graph. Results are graphs, so they can be differentiated again."""

from collections.abc import Sequence

from .nodes import ONE, ZERO, Expr, Op, apply, dependents, topological


def _chain(node: Expr, position: int, seed: Expr) -> Expr:
    """seed * d node / d node.args[position]"""
    x = node.args[0]
    match node.op:
        case Op.ADD:
            return seed
        case Op.SUBTRACT:
            return -seed if position else seed
        case Op.MULTIPLY:
            return seed * node.args[1 - position]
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


def gradient(output: Expr, inputs: Sequence[Expr]) -> list[Expr]:
    """d output / d input for every input, by one reverse sweep."""
    order = topological([output])
    active = dependents(order, inputs)
    adjoint = {output: ONE}
    for node in reversed(order):
        seed = adjoint.get(node, ZERO)
        for position, arg in enumerate(node.args):
            if seed is not ZERO and arg in active:
                adjoint[arg] = adjoint.get(arg, ZERO) + _chain(node, position, seed)
    return [adjoint.get(node, ZERO) for node in inputs]


def derivative(outputs: Sequence[Expr], variable: Expr) -> list[Expr]:
    """d output / d variable for every output, by one forward sweep."""
    tangent = {variable: ONE}
    for node in topological(outputs):
        for position, arg in enumerate(node.args):
            seed = tangent.get(arg, ZERO)
            if seed is not ZERO:
                tangent[node] = tangent.get(node, ZERO) + _chain(node, position, seed)
    return [tangent.get(node, ZERO) for node in outputs]
