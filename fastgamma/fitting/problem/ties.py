"""Parameters that follow from others by an expression, such as ``2 * b[a,b] - 100``. Nothing in it is executed."""

import ast
import operator
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...base.errors import FastgammaError, listing
from ...catalogue.parameters import ParameterSet
from ...kernels.graph import maths
from .free_parameters import labels_of

Tree: TypeAlias = Any  # a number, ["free", position], or [operation, *trees]
_OPERATIONS: dict[str, Callable[..., Any]] = {
    "Add": operator.add,
    "Sub": operator.sub,
    "Mult": operator.mul,
    "Div": operator.truediv,
    "Pow": operator.pow,
    "USub": operator.neg,
    "UAdd": operator.pos,
    **{function.__name__: function for function in (maths.exp, maths.log, maths.sqrt)},
}
# Names in a label may have brackets of their own, as [emim][BF4] has.
_WORD = re.compile(r"[\d.]+(?:[eE][-+]?\d+)?|([^\W\d]\w*)(\s*\(|\[(?:[^\[\]]|\[[^\[\]]*\])*\])?")
_LONGEST_TEXT, _MOST_OPERATIONS = 300, 300
_GRAMMAR = "parameters, numbers, + - * / **, exp, log and sqrt"


class Tie(NamedTuple):
    text: str
    tree: Tree

    def value(self, free: Any) -> Any:
        """From the values of the free parameters, or from their symbols."""

        def evaluate(tree: Tree) -> Any:
            if not isinstance(tree, list):
                return np.float64(tree)
            return free[tree[1]] if tree[0] == "free" else _OPERATIONS[tree[0]](*map(evaluate, tree[1:]))

        with np.errstate(all="ignore"):
            return evaluate(self.tree)


def _parse(text: str, sets: Sequence[ParameterSet]) -> tuple[ast.expr, dict[str, str]]:
    """With the label that each of its names stands for."""
    labels: dict[str, str] = {}

    def replaced(word: re.Match[str]) -> str:
        if not word[1] or (word[2] or "").endswith("("):
            return word[0]
        if len(found := labels_of(sets, word[0])) > 1:
            raise FastgammaError(f"in the tie {text!r}, {word[0]} could be any of {listing(found)}; name one")
        labels[name := f"p{len(labels)}"] = found[0]
        return f" {name} "

    try:
        return ast.parse(_WORD.sub(replaced, text).replace("^", "**").strip(), mode="eval").body, labels
    except (SyntaxError, UnicodeError):
        raise FastgammaError(f"the tie {text!r} is not an expression of {_GRAMMAR}") from None


def tied_labels(sets: Sequence[ParameterSet], tied: Any, named: Collection[str]) -> dict[str, str]:
    """The text for each tied label. A symbol ties all its labels but those in the text, or `named` free or fixed."""
    if not isinstance(tied, Mapping | None):
        raise FastgammaError(f"tied must be {{name: expression}}, as in {{'b[B,A]': 'b[A,B]'}}, not {tied!r:.60}")
    texts: dict[str, str] = {}
    chosen = {label for name in named if "[" in name for label in labels_of(sets, name)}
    for name, text in sorted((tied or {}).items(), key=lambda item: "[" in str(item[0])):
        if not isinstance(text, str) or len(text) > _LONGEST_TEXT:
            raise FastgammaError(f"the tie of {name} must be a short text of {_GRAMMAR}, not {text!r:.60}")
        labels, sources = labels_of(sets, name), _parse(text, sets)[1].values()
        if len(labels) > 1:
            labels = [label for label in labels if label not in (*chosen, *sources)]
        elif labels[0] in chosen:
            raise FastgammaError(f"{name} is tied, so it cannot be free or fixed as well")
        if not labels:
            raise FastgammaError(f"no {name} is left to tie to {text}")
        texts |= dict.fromkeys(labels, text)
    return texts


def resolve(
    texts: Mapping[str, str], sets: Sequence[ParameterSet], free: Sequence[str], held: Callable[[str], float]
) -> dict[str, Tie]:
    """In terms of the free parameters alone."""

    def of_label(label: str, chain: tuple[str, ...], visited: list[ast.expr]) -> Tree:
        if label in chain:
            raise FastgammaError(f"the ties go round in a circle: {' -> '.join((*chain, label))}")
        if label not in texts:
            return ["free", free.index(label)] if label in free else held(label)
        expression, labels = _parse(texts[label], sets)

        def of_node(node: ast.expr) -> Tree:
            visited.append(node)
            if len(visited) > _MOST_OPERATIONS:
                raise FastgammaError(f"the tie of {(*chain, label)[0]} has more than {_MOST_OPERATIONS} operations")
            match node:
                case ast.Constant(int() | float() as value) if abs(value) < 1e100:
                    return float(value)
                case ast.Name(name) if name in labels:
                    return of_label(labels[name], (*chain, label), visited)
                case ast.BinOp(left, op, right) if type(op).__name__ in _OPERATIONS:
                    return [type(op).__name__, of_node(left), of_node(right)]
                case ast.UnaryOp(sign, operand) if type(sign).__name__ in _OPERATIONS:
                    return [type(sign).__name__, of_node(operand)]
                case ast.Call(ast.Name("exp" | "log" | "sqrt" as function), [argument], []):
                    return [function, of_node(argument)]
            raise FastgammaError(f"the tie {texts[label]!r} is not an expression of {_GRAMMAR}")

        return of_node(expression)

    ties = {label: Tie(text, of_label(label, (), [])) for label, text in texts.items()}
    for label, tie in ties.items():
        if "free" not in str(tie.tree) and not np.isfinite(tie.value(())):
            raise FastgammaError(f"{label} = {tie.text} is not a finite number")
    return ties
