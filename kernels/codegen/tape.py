"""Plans a large graph as a tape: runs of a few routines over one array of work space.

The routines do not depend on the size of the mixture, so there is little to compile. Every place on the tape is an
offset into the work space, in doubles. It begins with the constants, of which the first LANES are zeros.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from enum import Enum, auto
from itertools import chain, groupby
from typing import NamedTuple

from ..graph.nodes import ZERO, Expr, Op, topological
from .vector_math import LANES

SCALAR, VECTOR = "s", "v"
STORE, KEEP = ";", ","  # end a formula, whose result is stored or only kept for the next ones
TERMS_PER_BLOCK = 4  # of a DOT, which has as many partial sums
_LETTERS = {op: chr(ord("A") + op) for op in Op}
OPERATIONS = {letter: op for op, letter in _LETTERS.items()}
_COMMUTATIVE = frozenset((Op.ADD, Op.MULTIPLY))
_LONGEST_SHAPE, _FEWEST_OF_A_SHAPE, _MOST_SHAPES = 16, 24, 16
_LONGEST_CHAIN = 6
_LOWEST_TILE, _LEAST_OVERLAP = 3, 0.7


class Kind(Enum):
    """What a routine does with each record of a run. Results are stored one after the other."""

    FORMULA = auto()  # the record has the place of each leaf of the shape
    DOT = auto()  # for each of `term_kinds`, a number of blocks and then two places for each term
    # One record gives `height` sums over the same factors: their number, and then the place of each. If the shape is
    # VECTOR, its coefficients' places follow each factor's. If it is SCALAR, the record ends with where they all begin.
    TILE = auto()


class Routine(NamedTuple):
    kind: Kind
    is_vector: bool
    # Formulas in postfix notation, of SCALAR, VECTOR, the letters of OPERATIONS, and digits for their earlier results.
    shape: str = ""
    height: int = 1

    @property
    def term_kinds(self) -> tuple[str, ...]:
        return (VECTOR + VECTOR, SCALAR + VECTOR, SCALAR + SCALAR) if self.is_vector else (SCALAR + SCALAR,)


class Run(NamedTuple):
    routine: Routine
    target: int
    records: Sequence[Sequence[int]]


class Stage(NamedTuple):
    """Computes what needs its inputs and no later ones. It may be repeated, with the earlier stages' results kept."""

    inputs: Sequence[Expr]
    outputs: Sequence[Expr]
    is_vector: bool


class Track(NamedTuple):
    """A stage's runs, and where its inputs and its outputs begin."""

    runs: list[Run]
    inputs_at: int
    outputs_at: int


class Tape(NamedTuple):
    constants: list[float]
    tracks: list[Track]
    size: int

    @property
    def routines(self) -> list[Routine]:
        return list(dict.fromkeys(run.routine for track in self.tracks for run in track.runs))


def arity(op: Op) -> int:
    return 4 if op is Op.SELECT else 2 if op in (Op.ADD, Op.SUBTRACT, Op.MULTIPLY) else 1


class _Formula(NamedTuple):
    shape: str
    leaves: list[Expr]


def _alike(rows: dict[Expr, dict[Expr, Expr]]) -> Iterator[list[Expr]]:
    """Groups of sums that have most of their factors in common."""
    groups: list[list[Expr]] = []
    groups_with: dict[Expr, list[list[Expr]]] = defaultdict(list)
    for node, row in rows.items():
        factors = list(row)
        for group in chain(groups_with[factors[0]], groups_with[factors[-1]], groups_with[factors[len(row) // 2]]):
            first = rows[group[0]]
            if len(first.keys() & row.keys()) >= _LEAST_OVERLAP * max(len(first), len(row)):
                group.append(node)
                break
        else:
            groups.append([node])
            for factor in factors:
                groups_with[factor].append(groups[-1])
    return iter(groups)


class _Chain:
    """Runs of formulas that work in step, each on the results of the ones before, and so can share one loop."""

    def __init__(self, shape: str, formulas: dict[Expr, _Formula]) -> None:
        self.shapes, self.results = [shape], [list(formulas)]
        self.leaves = [formula.leaves for formula in formulas.values()]
        self.own_uses: Counter[Expr] = Counter()

    def extend(self, shape: str, formulas: dict[Expr, _Formula]) -> bool:
        if not (_FEWEST_OF_A_SHAPE <= len(formulas) == len(self.leaves) and len(self.shapes) < _LONGEST_CHAIN):
            return False
        record_of = {node: k for results in self.results for k, node in enumerate(results)}
        nodes = sorted(formulas, key=lambda node: max([record_of.get(leaf, -1) for leaf in formulas[node].leaves]))
        columns = map(list, zip(*(formulas[node].leaves for node in nodes), strict=True))
        letters, read, passed = [], list[list[Expr]](), list[list[Expr]]()
        for letter in shape:
            if letter in (SCALAR, VECTOR):
                column = next(columns)
                identities = [*map(id, column)]
                numbers = [k for k, results in enumerate(self.results) if identities == [*map(id, results)]]
                if not numbers and not record_of.keys().isdisjoint(column):
                    return False
                (passed if numbers else read).append(column)
                letter = str(numbers[0]) if numbers else letter
            letters.append(letter)
        if passed:
            self.shapes.append("".join(letters))
            self.results.append(nodes)
            self.leaves = [[*leaves, *more] for leaves, *more in zip(self.leaves, *read, strict=True)]
            self.own_uses.update(chain.from_iterable(passed))
        return bool(passed)


class _Planner:
    def __init__(self, stages: Sequence[Stage], tile_height: int) -> None:
        self._stages, self._tile_height = stages, tile_height
        outputs = [node for stage in stages for node in stage.outputs]
        order = topological(outputs)
        self._steps = [node for node in order if node.args]
        self._users = Counter(chain(outputs, chain.from_iterable(node.args for node in self._steps)))
        constants = [node for node in order if node.op is Op.CONSTANT]
        self._stage_of = dict.fromkeys(constants, 0) | {n: k for k, stage in enumerate(stages) for n in stage.inputs}
        for node in self._steps:
            self._stage_of[node] = max(map(self._stage_of.__getitem__, node.args))
        kinds = [VECTOR if stage.is_vector else SCALAR for stage in stages]
        self._kind_of = {node: kinds[stage] for node, stage in self._stage_of.items()}
        self._constants = [0.0] * LANES + [node.value for node in constants]
        self._place = {node: LANES + k for k, node in enumerate(constants)} | {ZERO: 0}
        self._size = len(self._constants)
        self._runs: list[list[Run]] = [[] for _ in stages]

    def _formula(self, node: Expr, parts: list[_Formula]) -> _Formula:
        if node.op in _COMMUTATIVE:  # in one order, so that like terms get one shape and evenly spaced places
            (a, b), (left, right) = node.args, parts
            if (left.shape, a.op, a.traits, a.slot) > (right.shape, b.op, b.traits, b.slot):
                left, right = right, left
            return _Formula(left.shape + right.shape + _LETTERS[node.op], left.leaves + right.leaves)
        shape = "".join([part.shape for part in parts]) + _LETTERS[node.op]
        return _Formula(shape, [leaf for part in parts for leaf in part.leaves])

    def _formulas(self) -> dict[Expr, _Formula]:
        """A value with one user is computed within that user's formula, where such formulas are common."""
        formulas: dict[Expr, _Formula] = {}
        stage_of, kind_of, users = self._stage_of, self._kind_of, self._users
        for node in self._steps:
            if node.op is not Op.DOT:
                parts, room, stage = [], _LONGEST_SHAPE, stage_of[node]
                for arg in node.args:
                    part = formulas.get(arg) if users[arg] == 1 and stage_of[arg] == stage else None
                    if part and len(part.shape) < room:
                        room -= len(formulas.pop(arg).shape)
                        parts.append(part)
                    else:
                        parts.append(_Formula(kind_of[arg], [arg]))
                formulas[node] = self._formula(node, parts)
        counts = Counter(formula.shape for formula in formulas.values()).most_common(_MOST_SHAPES)
        common = {shape for shape, count in counts if count >= _FEWEST_OF_A_SHAPE}
        for root, (shape, leaves) in list(formulas.items()):
            if shape not in common and len(shape) > len(leaves) + 1:
                for node in set(topological([root], set(leaves))).difference(leaves):
                    formulas[node] = self._formula(node, [_Formula(kind_of[arg], [arg]) for arg in node.args])
        return formulas

    def _reserve(self, nodes: Sequence[Expr], is_vector: bool, count: int | None = None) -> int:
        width = LANES if is_vector else 1
        start = self._size + -self._size % width
        self._size = start + width * (len(nodes) if count is None else count)
        self._place.update(zip(nodes, range(start, self._size, width), strict=False))
        return start

    def _copy(self, stage: int, kind: str, places: Iterable[int]) -> int:
        """Puts values of one kind next to each other, and returns where."""
        routine, records = Routine(Kind.FORMULA, self._stages[stage].is_vector, kind + STORE), [*zip(places)]
        self._runs[stage].append(Run(routine, self._reserve((), routine.is_vector, len(records)), records))
        return self._runs[stage][-1].target

    def _outputs(self, stage: int) -> int:
        start = self._reserve((), self._stages[stage].is_vector)
        for kind, alike in groupby(self._stages[stage].outputs, self._kind_of.__getitem__):
            self._copy(stage, kind, map(self._place.__getitem__, alike))
        return start

    def _terms(self, node: Expr) -> dict[str, list[tuple[Expr, Expr]]]:
        """By their kinds. The factor, which is the vector or else the one with more users, comes second."""
        terms, kind_of, users = defaultdict(list), self._kind_of, self._users
        for a, b in zip(node.args[::2], node.args[1::2], strict=True):
            a_kind, b_kind = kind_of[a], kind_of[b]
            if a_kind > b_kind or (a_kind == b_kind and users[a] > users[b]):
                terms[b_kind + a_kind].append((b, a))
            else:
                terms[a_kind + b_kind].append((a, b))
        return terms

    def _tiles(self, stage: int, kind: str, rows: dict[Expr, dict[Expr, Expr]]) -> None:
        factors, place = list(dict.fromkeys(chain.from_iterable(rows.values()))), self._place
        nodes, count = list(rows), -(-len(rows) // self._tile_height)
        for k in range(count):
            tile = nodes[k * len(nodes) // count : (k + 1) * len(nodes) // count]
            places = [*map(place.__getitem__, factors)]
            columns = [[place[rows[node].get(factor, ZERO)] for factor in factors] for node in tile]
            if kind == SCALAR:
                record = [*places, self._copy(0, SCALAR, chain.from_iterable(zip(*columns, strict=True)))]
            else:
                record = [*chain.from_iterable(zip(places, *columns, strict=True))]
            routine = Routine(Kind.TILE, True, kind, len(tile))
            self._runs[stage].append(Run(routine, self._reserve(tile, True), [[len(factors), *record]]))

    def _dots(self, stage: int, nodes: list[Expr]) -> None:
        routine, place = Routine(Kind.DOT, self._stages[stage].is_vector), self._place
        terms = {node: self._terms(node) for node in nodes}
        for kind in (SCALAR, VECTOR) if self._tile_height else ():
            rows = {node: {factor: c for c, factor in terms[node][kind + VECTOR]} for node in nodes}
            rows = {node: row for node, row in rows.items() if 2 * len(row) == len(node.args)}
            for group in _alike(rows):
                if len(group) >= _LOWEST_TILE:
                    self._tiles(stage, kind, {node: rows[node] for node in group})
        records: dict[Expr, list[int]] = {node: [] for node in nodes if node not in place}
        for node, record in records.items():
            for kind in routine.term_kinds:
                pairs = sorted([(place[a], place[b]) for a, b in terms[node][kind]])
                pairs += [(0, 0)] * (-len(pairs) % TERMS_PER_BLOCK)
                record += [len(pairs) // TERMS_PER_BLOCK, *chain.from_iterable(pairs)]
        if records:
            self._runs[stage].append(Run(routine, self._reserve([*records], routine.is_vector), [*records.values()]))

    def _chain(self, stage: int, linked: _Chain) -> None:
        """The results of each stored formula follow those of the one before."""
        is_vector, shape, targets = self._stages[stage].is_vector, "", []
        for formula, nodes in zip(linked.shapes, linked.results, strict=True):
            is_stored = any(self._users[node] > linked.own_uses[node] for node in nodes)
            shape += formula + (STORE if is_stored else KEEP)
            targets += [self._reserve(nodes, is_vector)] if is_stored else []
        records = [[*map(self._place.__getitem__, leaves)] for leaves in linked.leaves]
        self._runs[stage].append(Run(Routine(Kind.FORMULA, is_vector, shape), targets[0], records))

    def tape(self) -> Tape:
        formulas, stage_of = self._formulas(), self._stage_of
        # Steps at one depth do not depend on each other, so those of one shape make a run.
        depth, groups = dict.fromkeys(stage_of, 0), defaultdict(list)
        for node in self._steps:
            if node in formulas or node.op is Op.DOT:
                shape, leaves = formulas.get(node) or ("", node.args)
                depth[node] = max(1 + max(map(depth.__getitem__, leaves)), stage_of[node] << 32)
                groups[stage_of[node], depth[node], shape].append(node)
        inputs_at = [self._reserve(stage.inputs, stage.is_vector) for stage in self._stages]
        steps: list[list[_Chain | list[Expr]]] = [[] for _ in self._stages]
        position: dict[Expr, int] = {}
        for (stage, _, shape), nodes in sorted(groups.items()):
            alike, own = {node: formulas[node] for node in nodes if shape}, steps[stage]
            operands = (leaf for formula in alike.values() for leaf in formula.leaves if stage_of[leaf] == stage)
            at = max([position.get(leaf, -1) for leaf in operands], default=-1)
            if not (at >= 0 and isinstance(latest := own[at], _Chain) and latest.extend(shape, alike)):
                at = len(own)
                own.append(_Chain(shape, alike) if shape else nodes)
            position |= dict.fromkeys(nodes, at)
        for stage, own in enumerate(steps):
            for step in own:
                self._chain(stage, step) if isinstance(step, _Chain) else self._dots(stage, step)
        outputs_at = [*map(self._outputs, range(len(self._stages)))]
        return Tape(self._constants, [*map(Track, self._runs, inputs_at, outputs_at)], self._size)


def plan(stages: Sequence[Stage], tile_height: int = 0) -> Tape:
    """The first stage is scalar. With a `tile_height`, so many sums over the same vectors are computed together.

    A tile fills gaps with zeros, and so may give NaN where one of its sums does not use an infinite factor.
    """
    return _Planner(stages, tile_height).tape()
