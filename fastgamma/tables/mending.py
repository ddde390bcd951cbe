"""Refusals that end with the flags or arguments that would mend them."""

import shlex
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from ..base.errors import FastgammaError, holding_warnings

IGNORE = "ignore"  # as a column's new header
MEND_MARK = " The likeliest reading needs: "
on_command_line: ContextVar[bool] = ContextVar("on_command_line", default=False)
_MOST_ROUNDS, _MOST_CAUSES = 24, 3
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Mend:
    """Arguments of `fit`, to be added to those that were given."""

    columns: Mapping[str, str] = field(default_factory=dict)
    where: Mapping[str, str] = field(default_factory=dict)
    components: tuple[str, ...] | None = None
    salt: str | None = None
    polymer: str | None = None
    solvent: str | None = None
    T: float | str | None = None
    P: str | None = None

    @property
    def arguments(self) -> dict[str, Any]:
        given = {name: value for name, value in vars(self).items() if value}
        return given | ({"components": list(self.components)} if self.components else {})

    def __or__(self, later: "Mend") -> "Mend":
        merged = replace(self, **{name: value for name, value in vars(later).items() if value})
        return replace(merged, columns={**self.columns, **later.columns}, where={**self.where, **later.where})

    def flags(self) -> Iterator[str]:
        for name, value in self.arguments.items():
            flag = {"columns": "column", "components": "mixture", "T": "temperature", "P": "pressure"}.get(name, name)
            if isinstance(value, Mapping):
                texts = [f"{old}={new}" for old, new in value.items()]
            else:
                texts = [" + ".join(value) if isinstance(value, list) else str(value)]
            yield from (f"--{flag}{'=' if text.startswith('-') else ' '}{shlex.quote(text)}" for text in texts)

    def __str__(self) -> str:
        python = ", ".join(f"{name}={value!r}" for name, value in self.arguments.items())
        return " ".join(self.flags()) + ("" if on_command_line.get() else f", or in Python {python}")


class Unclear(FastgammaError):
    """A table says too little, and the user must confirm or correct the likeliest reading."""

    def __init__(self, cause: str, mend: Mend) -> None:
        super().__init__(f"{cause}.{MEND_MARK}{mend}")
        self.cause, self.mend = cause, mend

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.cause, self.mend)


def with_complete_advice(read: Callable[[Mend], _Value], origin: str) -> _Value:
    """Read with no mend. If that is unclear, follow our own advice to the end, so that the user needs one more try."""
    try:
        return read(Mend())
    except Unclear as first:
        causes, mend = [first.cause], first.mend
    for _ in range(_MOST_ROUNDS):
        try:
            with holding_warnings():
                read(mend)
            break
        except FastgammaError as error:
            cause = error.cause if isinstance(error, Unclear) else f"after that, {error}"
            causes.append(cause.replace(f"{origin}: ", "").replace(f"{origin}, ", "").replace(f"{origin} ", "it "))
            if not isinstance(error, Unclear) or mend | error.mend == mend:
                break
            mend |= error.mend
    causes = list(dict.fromkeys(causes))
    more = f"; and {len(causes) - _MOST_CAUSES} more" if len(causes) > _MOST_CAUSES else ""
    raise Unclear("; ".join(causes[:_MOST_CAUSES]) + more, mend)
