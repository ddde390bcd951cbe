"""A user's model of one mixture as pure data, which can be saved and loaded without running any code."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...base import limits
from ...base.errors import FastgammaError
from ...kernels.graph.nodes import Expr, Op, Source, apply, constant, substitute, symbol, symbols, topological
from ...kernels.quantities.energy import TEMPERATURE, EnergyFunction
from ...substances.mixture import Mixture
from ..family import AQUEOUS_TEMPERATURES, Family, Packer
from ..parameters import Parameter

# The names of inputs and operations in a model file, and how many operands each operation takes.
_INPUTS = {"n": Source.AMOUNT, "T": Source.TEMPERATURE, "parameter": Source.FREE, "molar_mass": Source.DATUM}
_OPERATIONS = {
    "add": (Op.ADD, 2),
    "subtract": (Op.SUBTRACT, 2),
    "multiply": (Op.MULTIPLY, 2),
    "negate": (Op.NEGATE, 1),
    "reciprocal": (Op.RECIPROCAL, 1),
    "sqrt": (Op.SQRT, 1),
    "exp": (Op.EXP, 1),
    "log": (Op.LOG, 1),
    "log1p": (Op.LOG1P, 1),
    "select": (Op.SELECT, 4),
    "shift": (Op.SHIFT, 1),
}


def _nothing(*_: object) -> Any:
    raise NotImplementedError("the template only builds mixtures")


# What all users' models have in common.
# The symbols that the built-in models pair up are paired in a user's model too.
TEMPLATE = replace(
    Family("", "A user's own model", "own", "", _nothing, _nothing, split_salts=True),
    temperature_suffixes=("T", "T3"),
    temperature_partners={"a": ("b", "c"), "a_r": ("c",), "b": ("a",), "u0": ("uT",)},
)


@dataclass(frozen=True)
class Formula:
    """`energy` is in terms of the species' amounts and molar masses, T, and the parameters by number."""

    name: str
    parameters: tuple[Parameter, ...]
    energy: Expr

    def __reduce__(self) -> tuple[Any, ...]:
        return from_document, (self.name, self.to_document())

    def family(self, mixture: Mixture) -> Family:
        span = None if mixture.is_molecular else AQUEOUS_TEMPERATURES
        return replace(
            TEMPLATE, name=self.name, declare=lambda _: list(self.parameters), bind=self._bind, temperatures=span
        )

    def _bind(self, mixture: Mixture, p: Packer) -> EnergyFunction:
        names, used = [species.name for species in mixture.species], set(topological([self.energy]))
        values = {
            symbol(Source.FREE, k): p.parameter(parameter.symbol, *map(names.index, parameter.key))
            for k, parameter in enumerate(self.parameters)
        }
        for node, species in zip(symbols(Source.DATUM, len(names)), mixture.species, strict=True):
            if node in used and species.molar_mass is None:
                raise FastgammaError(f"{self.name} uses the molar mass of {species.name}, which is not known")
            values[node] = p.constant(species.molar_mass or 0.0)
        known = {*values, *symbols(Source.AMOUNT, len(names)), TEMPERATURE}
        if any(node.op is Op.INPUT and node not in known for node in used):
            raise FastgammaError(f"the energy of {self.name} uses a species or parameter that it does not have")
        # The graph already stands on the symbols that `trace` will pass.
        return lambda n, T: substitute([self.energy], values)[0]

    def to_document(self) -> dict[str, Any]:
        """Each step is a name and then a number, an index, or the positions of earlier steps."""
        position = {node: k for k, node in enumerate(topological([self.energy]))}
        operations = {op: name for name, (op, _) in _OPERATIONS.items()}
        inputs = {int(source): name for name, source in _INPUTS.items()}

        def step(node: Expr) -> list[Any]:
            if node.op is Op.CONSTANT:
                return ["number", repr(node.value)]  # as text, because JSON has no infinity
            if node.op is Op.INPUT:
                return [inputs[node.slot[0]], node.slot[1]]
            return [operations[node.op], *(position[arg] for arg in node.args)]

        declared = [
            {"symbol": p.symbol, "species": p.key, "bounds": p.bounds, "fitted": p.fitted, "symmetric": p.symmetric}
            for p in self.parameters
        ]
        return {"parameters": declared, "energy": [*map(step, position)]}


def _node(step: Sequence[Any], earlier: Sequence[Expr]) -> Expr:
    name, *operands = step
    if name == "number":
        return constant(float(*operands))
    if not all(type(operand) is int and operand >= 0 for operand in operands):
        raise ValueError(f"bad step {step!r:.60}")
    if name in _INPUTS:
        return symbol(_INPUTS[name], *operands)
    op, count = _OPERATIONS.get(name, (Op.CONSTANT, -1))
    if len(operands) != count or max(operands) >= len(earlier):
        raise ValueError(f"bad step {step!r:.60}")
    return apply(op, *(earlier[k] for k in operands))


def from_document(name: str, document: dict[str, Any]) -> Formula:
    limits.FORMULA_STEPS.check(len(document["energy"]) + len(document["parameters"]), name)
    nodes: list[Expr] = []
    for step in document["energy"]:
        nodes.append(_node(step, nodes))
    parameters = []
    for record in document["parameters"]:
        low, high = map(float, record["bounds"])
        key = tuple(map(str, record["species"]))
        if len(key) > 2:
            raise ValueError(f"a parameter belongs to at most two species, not {len(key)}")
        parameters.append(
            Parameter(
                str(record["symbol"]),
                key,
                (low, high),
                fitted=bool(record["fitted"]),
                symmetric=bool(record["symmetric"]),
            )
        )
    *_, energy = nodes
    return Formula(str(name), tuple(parameters), energy)
