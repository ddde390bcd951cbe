"""Gives a public function the fields of an options record as its keywords, so that they are declared once."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, Protocol, TypeVar, cast

from ..base.errors import FastgammaError, unknown

_Fields = ParamSpec("_Fields")
_Result = TypeVar("_Result")
_Result_co = TypeVar("_Result_co", covariant=True)


class UnknownArgument(FastgammaError, TypeError):
    pass


class _Function(Protocol[_Fields, _Result_co]):
    """What a type checker sees: any of the leading arguments, and then the record's fields."""

    def __call__(
        self,
        model: Any = ...,
        data: Any = ...,
        by: str = ...,
        path: Any = ...,
        models: Any = ...,
        *args: _Fields.args,
        **kwargs: _Fields.kwargs,
    ) -> _Result_co: ...


def takes(record: Callable[_Fields, Any]) -> Callable[[Callable[..., _Result]], _Function[_Fields, _Result]]:
    """The function gets the record as its last argument, `options`."""

    def decorate(function: Callable[..., _Result]) -> _Function[_Fields, _Result]:
        written, fields = inspect.signature(function), inspect.signature(record).parameters
        shown = written.replace(parameters=[*[*written.parameters.values()][:-1], *fields.values()])

        @wraps(function)
        def call(*args: Any, **keywords: Any) -> _Result:
            for name in keywords.keys() - shown.parameters.keys():
                raise UnknownArgument(str(unknown("argument", name, shown.parameters)))
            given = {name: keywords.pop(name) for name in fields if name in keywords}
            return function(*args, **keywords, options=cast(Any, record)(**given))

        cast(Any, call).__signature__ = shown
        return cast(Any, call)

    return decorate
