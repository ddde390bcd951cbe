"""The expression graph that an energy function leaves behind when it is called on symbols.

Nodes are interned, so equal subexpressions are one object and a node can serve as a cache key.
"""

from __future__ import annotations

import operator
import threading
import weakref
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from enum import IntEnum, auto
from numbers import Real
from typing import NamedTuple, NoReturn, TypeAlias, TypeVar

import numpy as np

_Value = TypeVar("_Value")


class Op(IntEnum):
    CONSTANT = auto()
    INPUT = auto()
    ADD = auto()
    SUBTRACT = auto()
    MULTIPLY = auto()
    NEGATE = auto()
    RECIPROCAL = auto()
    SQRT = auto()
    EXP = auto()
    LOG = auto()
    LOG1P = auto()
    SELECT = auto()  # (a, b, x, y): x if a > b else y
    SHIFT = auto()  # see maths.overflow_shift
    HOLD = auto()  # see maths.held


class Source(IntEnum):
    """The array that an input is read from."""

    AMOUNT = auto()
    TEMPERATURE = auto()
    PACKED = auto()
    FREE = auto()
    DATUM = auto()


_NO_BRANCHING = "if, min, max and == cannot act on a traced value; choose with where(a > b, x, y)"


def _operator(build: Callable[[Expr, Scalar], Expr]) -> Callable[[Expr, Scalar], Expr]:
    """A binary operator that leaves arrays to numpy, which then applies it to each element."""
    return lambda self, other: build(self, other) if isinstance(other, Expr | float | Real) else NotImplemented


class Expr:
    """A scalar node. Build nodes with operators, `constant`, `inputs` and `apply`."""

    __slots__ = ("__weakref__", "args", "op", "rank", "slot", "value")

    def __init__(self, op: Op, args: tuple[Expr, ...], value: float, slot: tuple[int, ...]) -> None:
        self.op = op
        self.args = args
        self.value = value
        self.slot = slot
        # Orders commutative operands the same way in every process, which keeps cache keys stable.
        # A folded constant's last digits depend on the processor, so they are left out.
        rounded = float(f"{value:.10g}") if value and value == value else 0.0
        self.rank: int = hash((int(op), rounded, slot, *(a.rank for a in args)))

    __add__ = __radd__ = _operator(lambda a, b: apply(Op.ADD, a, b))
    __mul__ = __rmul__ = _operator(lambda a, b: apply(Op.MULTIPLY, a, b))
    __sub__ = _operator(lambda a, b: apply(Op.SUBTRACT, a, b))
    __rsub__ = _operator(lambda a, b: apply(Op.SUBTRACT, b, a))
    # Quotients with one denominator then share one division, the slowest vector instruction.
    __truediv__ = _operator(lambda a, b: a * apply(Op.RECIPROCAL, b))
    __rtruediv__ = _operator(lambda a, b: b * apply(Op.RECIPROCAL, a))
    __pow__ = _operator(lambda a, b: _power(a, b))
    __rpow__ = _operator(lambda a, b: _power(as_node(b), a))

    def __neg__(self) -> Expr:
        return apply(Op.NEGATE, self)

    def __pos__(self) -> Expr:
        return self

    def __abs__(self) -> Expr:
        return apply(Op.SELECT, 0, self, -self, self)

    # numpy's functions of these names call the methods.
    def exp(self) -> Expr:
        return apply(Op.EXP, self)

    def log(self) -> Expr:
        return apply(Op.LOG, self)

    def log1p(self) -> Expr:
        return apply(Op.LOG1P, self)

    def sqrt(self) -> Expr:
        return apply(Op.SQRT, self)

    def __gt__(self, other: Scalar) -> Greater:
        return Greater(self, other)

    def __lt__(self, other: Scalar) -> Greater:
        return Greater(other, self)

    def __ge__(self, other: Scalar) -> Greater:
        return Greater(other, self, negated=True)

    def __le__(self, other: Scalar) -> Greater:
        return Greater(self, other, negated=True)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Real):  # `if n[0] == 0` would otherwise be silently false
            raise TypeError(_NO_BRANCHING)
        return self is other

    __hash__ = object.__hash__

    def __bool__(self) -> NoReturn:
        raise TypeError(_NO_BRANCHING)

    def __float__(self) -> NoReturn:
        raise TypeError("a traced value cannot become a float, as the math module and float arrays require")


Scalar: TypeAlias = Expr | float
Vector: TypeAlias = Sequence[Scalar]
Matrix: TypeAlias = Sequence[Vector]


class Greater(NamedTuple):
    left: Scalar
    right: Scalar
    negated: bool = False

    def __bool__(self) -> NoReturn:
        raise TypeError(_NO_BRANCHING)


def _power(base: Expr, exponent: Scalar) -> Expr:
    if isinstance(exponent, Expr) or not float(2 * exponent).is_integer():
        return (exponent * base.log()).exp()
    if exponent < 0:
        return 1 / base**-exponent
    if exponent % 1:
        return base ** (exponent - 0.5) * base.sqrt()
    if exponent == 0:
        return ONE
    root = base ** (exponent // 2)
    return root * root * base if exponent % 2 else root * root


NUMERIC: Mapping[Op, Callable[..., float]] = {
    Op.ADD: operator.add,
    Op.SUBTRACT: operator.sub,
    Op.MULTIPLY: operator.mul,
    Op.NEGATE: operator.neg,
    Op.RECIPROCAL: np.reciprocal,
    Op.SQRT: np.sqrt,
    Op.EXP: np.exp,
    Op.LOG: np.log,
    Op.LOG1P: np.log1p,
}

_nodes: weakref.WeakValueDictionary[tuple[object, ...], Expr] = weakref.WeakValueDictionary()
_nodes_lock = threading.Lock()


def _intern(op: Op, args: tuple[Expr, ...] = (), value: float = 0.0, slot: tuple[int, ...] = ()) -> Expr:
    key = (op, value, slot, *map(id, args))
    with _nodes_lock:
        node = _nodes.get(key)
        if node is None:
            node = _nodes[key] = Expr(op, args, value, slot)
        return node


def constant(value: float) -> Expr:
    return _intern(Op.CONSTANT, value=float(value) + 0.0)  # adding zero turns -0.0 into 0.0


def as_node(value: Scalar) -> Expr:
    return value if isinstance(value, Expr) else constant(value)


def symbol(source: Source, index: int = 0) -> Expr:
    return _intern(Op.INPUT, slot=(int(source), index))


def symbols(source: Source, count: int) -> tuple[Expr, ...]:
    return tuple(symbol(source, index) for index in range(count))


ZERO, ONE, MINUS_ONE = constant(0), constant(1), constant(-1)


def apply(op: Op, *operands: Scalar) -> Expr:
    """The node for an operation, after constant folding and exact simplifications."""
    args = tuple(map(as_node, operands))
    if op in NUMERIC and all(arg.op is Op.CONSTANT for arg in args):
        with np.errstate(all="ignore"):
            return constant(NUMERIC[op](*(arg.value for arg in args)))
    if op in (Op.ADD, Op.MULTIPLY) and args[0].rank > args[1].rank:
        args = args[::-1]
    simpler = _simplify(op, args)
    return _intern(op, args) if simpler is None else simpler


def _simplify(op: Op, args: tuple[Expr, ...]) -> Expr | None:
    first, last = args[0], args[-1]
    if op is Op.ADD:
        for a, b in (args, args[::-1]):
            if b is ZERO:
                return a
            if b.op is Op.NEGATE:
                return a - b.args[0]
    elif op is Op.MULTIPLY:
        for a, b in (args, args[::-1]):
            if b is ZERO:
                return ZERO
            if b is ONE:
                return a
            if b is MINUS_ONE:
                return -a
            if b.op is Op.NEGATE:
                return -(a * b.args[0])
    elif op is Op.SUBTRACT:
        if first is last:
            return ZERO
        if first is ZERO:
            return -last
        if last is ZERO or last.op is Op.NEGATE:
            return first + -last
    elif op is Op.NEGATE and first.op is Op.NEGATE:
        return first.args[0]
    elif op is Op.HOLD and first.op is Op.CONSTANT:
        return first
    elif op is Op.SELECT:
        if first.op is Op.CONSTANT and args[1].op is Op.CONSTANT:
            return args[2] if first.value > args[1].value else last
        if args[2] is last:
            return last
    return None


def topological(outputs: Iterable[Expr], leaves: Collection[Expr] = ()) -> list[Expr]:
    """Every node that the outputs need, operands first, without descending below `leaves`."""
    order: list[Expr] = []
    seen: set[Expr] = set()
    stack = [(node, False) for node in reversed(list(outputs))]
    while stack:
        node, expanded = stack.pop()
        if expanded:
            order.append(node)
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            if node not in leaves:
                stack.extend((arg, False) for arg in reversed(node.args))
    return order


def replay(
    outputs: Sequence[Expr], known: Mapping[Expr, _Value], compute: Callable[[Expr, list[_Value]], _Value]
) -> list[_Value]:
    """The outputs in another form, such as code or numbers. `compute` gets each node once, with its operands."""
    values = dict(known)
    for node in topological(outputs, leaves=known):
        if node not in values:
            values[node] = compute(node, [values[arg] for arg in node.args])
    return [values[node] for node in outputs]


def dependents(order: Iterable[Expr], inputs: Iterable[Expr]) -> set[Expr]:
    """The inputs, and the nodes of a topological order that change with them."""
    found = set(inputs)
    for node in order:
        if not found.isdisjoint(node.args):
            found.add(node)
    return found


def boundary(outputs: Sequence[Expr], inner: Collection[Expr]) -> tuple[Expr, ...]:
    """The values that must come from elsewhere when only the `inner` nodes are computed."""
    used = [arg for node in topological(outputs) if node in inner for arg in node.args]
    outer = (node for node in (*used, *outputs) if node not in inner and node.op is not Op.CONSTANT)
    return tuple(dict.fromkeys(outer))


def substitute(outputs: Sequence[Expr], replacements: Mapping[Expr, Scalar]) -> list[Expr]:
    """The outputs with some nodes replaced, simplified again."""
    known = {node: as_node(value) for node, value in replacements.items()}
    return replay(outputs, known, lambda node, args: node if tuple(args) == node.args else apply(node.op, *args))


def without_shifts(outputs: Sequence[Expr]) -> list[Expr]:
    """The same functions with no protection against overflow, which is much cheaper to run."""
    return substitute(outputs, {node: 0.0 for node in topological(outputs) if node.op is Op.SHIFT})


def released(outputs: Sequence[Expr]) -> list[Expr]:
    """The same functions with held values free to be differentiated again."""
    return substitute(outputs, {node: node.args[0] for node in topological(outputs) if node.op is Op.HOLD})
