"""The expression graph that an energy function leaves behind when it is called on symbols.

Nodes are interned, so equal subexpressions are one object and a node can serve as a cache key.
"""

from __future__ import annotations

import operator
import threading
import weakref
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from enum import IntEnum, auto
from functools import reduce
from itertools import chain
from numbers import Real
from typing import Any, NamedTuple, NoReturn, TypeAlias, TypeVar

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
    DOT = auto()  # (a, b, c, d, ...): a b + c d + ...; only large graphs have it


class Source(IntEnum):
    """The array that an input is read from."""

    AMOUNT = auto()
    TEMPERATURE = auto()
    PACKED = auto()
    FREE = auto()
    DATUM = auto()
    DIRECTION = auto()  # see outputs.Outputs


# A node's `traits` has a bit for each source that it reads, and these for the operations within it.
HAS_SHIFT, HAS_HOLD, HAS_DOT = 1 << 8, 1 << 9, 1 << 10
_TRAITS = {Op.SHIFT: HAS_SHIFT, Op.HOLD: HAS_HOLD, Op.DOT: HAS_DOT}
_SHORTEST_DOT = 6
# Looking a member up in its enumeration would take a third of the time to build a node.
_CONSTANT, _ADD, _SUBTRACT, _MULTIPLY, _NEGATE = Op.CONSTANT, Op.ADD, Op.SUBTRACT, Op.MULTIPLY, Op.NEGATE


_NO_BRANCHING = "if, min, max and == cannot act on a traced value; choose with where(a > b, x, y)"


def _operator(build: Callable[[Expr, Expr], Expr]) -> Callable[[Expr, Scalar], Expr]:
    """A binary operator that leaves arrays to numpy, which then applies it to each element."""

    def method(self: Expr, other: Scalar) -> Expr:
        if isinstance(other, Expr):
            return build(self, other)
        return build(self, constant(other)) if isinstance(other, (float, int, Real)) else NotImplemented

    return method


class Expr:
    """A scalar node. Build nodes with operators, `constant`, `inputs` and `apply`."""

    __slots__ = ("__weakref__", "args", "op", "rank", "slot", "traits", "value")

    def __init__(self, op: Op, args: tuple[Expr, ...], value: float, slot: tuple[int, ...]) -> None:
        self.op = op
        self.args = args
        self.value = value
        self.slot = slot
        # Orders commutative operands the same way in every process, which keeps cache keys stable.
        # A folded constant's last digits depend on the processor, so they are left out.
        rounded = float(f"{value:.10g}") if value and value == value else 0.0
        identity, traits = [op, rounded, slot], 1 << slot[0] if slot else _TRAITS.get(op, 0)
        for arg in args:
            identity.append(arg.rank)
            traits |= arg.traits
        self.rank: int = hash(tuple(identity))
        self.traits: int = traits

    __add__ = __radd__ = _operator(lambda a, b: _sum(a, b))
    __mul__ = __rmul__ = _operator(lambda a, b: _product(a, b))
    __sub__ = _operator(lambda a, b: apply(Op.SUBTRACT, a, b))
    __rsub__ = _operator(lambda a, b: apply(Op.SUBTRACT, b, a))
    # Quotients with one denominator then share one division, the slowest vector instruction.
    __truediv__ = _operator(lambda a, b: a * apply(Op.RECIPROCAL, b))
    __rtruediv__ = _operator(lambda a, b: b * apply(Op.RECIPROCAL, a))
    __pow__ = _operator(lambda a, b: _power(a, b.value if b.op is _CONSTANT else b))
    __rpow__ = _operator(lambda a, b: _power(b, a))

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


class _Entry(weakref.ref[Expr]):
    __slots__ = ("key",)
    key: tuple[object, ...]


_nodes: dict[tuple[object, ...], _Entry] = {}
_nodes_lock = threading.RLock()  # the garbage collector may call _forget while it is held


def _forget(entry: _Entry, nodes: dict[tuple[object, ...], _Entry] = _nodes, lock: Any = _nodes_lock) -> None:
    """The defaults outlive the module's names when Python shuts down."""
    with lock:
        if nodes.get(entry.key) is entry:
            del nodes[entry.key]


def _intern(op: Op, args: tuple[Expr, ...] = (), value: float = 0.0, slot: tuple[int, ...] = ()) -> Expr:
    key = (op, value, slot, *map(id, args))
    with _nodes_lock:
        entry = _nodes.get(key)
        node = None if entry is None else entry()
        if node is None:
            node = Expr(op, args, value, slot)
            entry = _nodes[key] = _Entry(node, _forget)
            entry.key = key
        return node


def constant(value: float) -> Expr:
    return _intern(_CONSTANT, value=float(value) + 0.0)  # adding zero turns -0.0 into 0.0


def as_node(value: Scalar) -> Expr:
    return value if isinstance(value, Expr) else constant(value)


def symbol(source: Source, index: int = 0) -> Expr:
    return _intern(Op.INPUT, slot=(int(source), index))


def symbols(source: Source, count: int) -> tuple[Expr, ...]:
    return tuple(symbol(source, index) for index in range(count))


ZERO, ONE, MINUS_ONE = constant(0), constant(1), constant(-1)


def _sum(a: Expr, b: Expr) -> Expr:
    if a.rank > b.rank:
        a, b = b, a
    if a.op is _CONSTANT and b.op is _CONSTANT:
        return constant(a.value + b.value)
    for left, right in ((a, b), (b, a)):
        if right is ZERO:
            return left
        if right.op is _NEGATE:
            return left - right.args[0]
    return _intern(_ADD, (a, b))


def _product(a: Expr, b: Expr) -> Expr:
    if a.rank > b.rank:
        a, b = b, a
    if a.op is _CONSTANT and b.op is _CONSTANT:
        return constant(a.value * b.value)
    for left, right in ((a, b), (b, a)):
        if right is ZERO:
            return ZERO
        if right is ONE:
            return left
        if right is MINUS_ONE:
            return -left
        if right.op is _NEGATE:
            return -(left * right.args[0])
    return _intern(_MULTIPLY, (a, b))


def sum_of_products(pairs: Iterable[tuple[Expr, Expr]], *, as_one_node: bool = True) -> Expr:
    terms = [(a, b) for a, b in pairs if a is not ZERO and b is not ZERO]
    total = ZERO
    if as_one_node and len(terms) >= _SHORTEST_DOT:
        # A few terms without a coefficient stay outside, so that the rest may be a row of a matrix product.
        plain = [(a, b) for a, b in terms if a is ONE or b is ONE]
        if len(plain) < _SHORTEST_DOT <= len(terms) - len(plain):
            terms, inside = plain, [(a, b) for a, b in terms if a is not ONE and b is not ONE]
        else:
            terms, inside = [], terms
        total = _intern(Op.DOT, tuple(chain.from_iterable(inside)))
    for a, b in terms:
        total = _sum(total, _product(a, b))
    return total


def apply(op: Op, *operands: Scalar) -> Expr:
    """The node for an operation, after constant folding and exact simplifications."""
    args = tuple(map(as_node, operands))
    if op is _MULTIPLY:
        return _product(*args)
    if op is _ADD:
        return _sum(*args)
    if args[0].op is _CONSTANT and args[-1].op is _CONSTANT and op in NUMERIC:
        with np.errstate(all="ignore"):
            return constant(NUMERIC[op](*(arg.value for arg in args)))
    simpler = _simplify(op, args)
    return _intern(op, args) if simpler is None else simpler


def _simplify(op: Op, args: tuple[Expr, ...]) -> Expr | None:
    first, last = args[0], args[-1]
    if op is _SUBTRACT:
        if first is last:
            return ZERO
        if first is ZERO:
            return -last
        if last is ZERO:
            return first
        if last.op is _NEGATE:
            return first + last.args[0]
    elif op is _NEGATE:
        return first.args[0] if first.op is _NEGATE else None
    elif op is Op.SELECT:
        if first.op is _CONSTANT and args[1].op is _CONSTANT:
            return args[2] if first.value > args[1].value else last
        if args[2] is last:
            return last
    elif op is Op.HOLD and first.op is _CONSTANT:
        return first
    elif op is Op.DOT:
        return sum_of_products(zip(args[::2], args[1::2], strict=True))
    return None


def traits_of(nodes: Iterable[Expr]) -> int:
    return reduce(operator.or_, (node.traits for node in nodes), 0)


def topological(outputs: Iterable[Expr], leaves: Collection[Expr] = (), having: int = 0) -> list[Expr]:
    """Every node that the outputs need, operands first, without descending below `leaves`.

    With `having`, nodes that have all of those traits.
    """
    order: list[Expr] = []
    seen: set[Expr] = set()
    path, unvisited = [], [iter(outputs)]
    while unvisited:
        for node in unvisited[-1]:
            if node not in seen and node.traits & having == having:
                seen.add(node)
                if node.args and node not in leaves:
                    path.append(node)
                    unvisited.append(iter(node.args))
                    break
                order.append(node)
        else:
            unvisited.pop()
            if path:
                order.append(path.pop())
    return order


def shared_traits(nodes: Iterable[Expr]) -> int:
    """What every node has that depends on any of these."""
    return reduce(operator.and_, (node.traits for node in nodes), -1)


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
    new = {node: as_node(value) for node, value in replacements.items() if value is not node}
    for node in topological(outputs, leaves=new, having=shared_traits(new)):
        if node not in new and not new.keys().isdisjoint(node.args):
            new[node] = apply(node.op, *map(new.get, node.args, node.args))
    return [new.get(node, node) for node in outputs]


def without_shifts(outputs: Sequence[Expr]) -> list[Expr]:
    """The same functions with no protection against overflow, which is much cheaper to run."""
    return substitute(outputs, {node: ZERO for node in topological(outputs, having=HAS_SHIFT) if node.op is Op.SHIFT})


def released(outputs: Sequence[Expr]) -> list[Expr]:
    """The same functions with held values free to be differentiated again."""
    held = (node for node in topological(outputs, having=HAS_HOLD) if node.op is Op.HOLD)
    return substitute(outputs, {node: node.args[0] for node in held})
