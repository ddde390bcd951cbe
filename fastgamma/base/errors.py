"""The package's error and warning."""

import difflib
import importlib
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral
from types import FrameType
from typing import Any


class FastgammaError(ValueError):
    """Input that cannot be used. The message names the cause."""


class FastgammaWarning(UserWarning):
    """A result was computed, but there is a reason to doubt it."""


_collected: ContextVar[list[str] | None] = ContextVar("collected_warnings", default=None)


@contextmanager
def holding_warnings(messages: list[str] | None = None) -> Iterator[list[str]]:
    """Gather warnings in a list instead of issuing them. Unlike `catch_warnings` it is thread-safe."""
    messages = [] if messages is None else messages
    token = _collected.set(messages)
    try:
        yield messages
    except FastgammaError as error:
        for message in messages:  # they often hold the error's real cause
            error.add_note(message)
        raise
    finally:
        _collected.reset(token)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Gather warnings in a list, and issue them once the block has succeeded."""
    with holding_warnings() as messages:
        yield messages
    for message in messages:
        warn(message)


def warn(message: str) -> None:
    """Warn from the first line outside this package, which is the one the user can change."""
    if (messages := _collected.get()) is not None:
        if message not in messages:
            messages.append(message)
        return
    ours = (__name__.partition(".")[0], "functools", "contextlib", "numpy")
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ours:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, FastgammaWarning, stacklevel=level)


def listing(names: Iterable[str], most: int = 12) -> str:
    items = list(names)
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")


def unknown(what: str, name: object, choices: Iterable[str]) -> FastgammaError:
    options = list(choices)
    close = difflib.get_close_matches(str(name)[:200], options, n=1, cutoff=0.75)
    hint = f"did you mean {close[0]!r}? " if close else ""
    return FastgammaError(f"unknown {what} {name!r:.200}; {hint}choose from {listing(options, 40) or 'none'}")


def optional_module(name: str, extra: str) -> Any:
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        package = name.partition(".")[0]
        if error.name != package:
            raise
        raise FastgammaError(f"this needs {package}; install it, or fastgamma with its [{extra}] extra") from None


def whole_number(name: str, value: object, least: int, most: int) -> int:
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise FastgammaError(f"{name} must be a whole number from {least} to {most}, not {value!r}")
    return int(value)
