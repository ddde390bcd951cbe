"""Turns a host formula into an LLVM function of one state:

    int64 body(double *packed, double T, double *amounts, double *out)

It returns a `Status`. All amounts are read before anything is written, so `out` may be `amounts`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from llvmlite import ir

from ..codegen.lowering import Body, instruction
from ..codegen.vector_math import Register
from ..graph.nodes import Expr, Source, replay, symbols, without_shifts
from ..quantities.by_component import Status
from ..quantities.energy import TEMPERATURE

_DOUBLE, _INT64 = ir.DoubleType(), ir.IntType(64)
STATE_BODY_TYPE = ir.FunctionType(_INT64, [_DOUBLE.as_pointer(), _DOUBLE, _DOUBLE.as_pointer(), _DOUBLE.as_pointer()])


class _ScalarMath:
    """For one value at a time the C library's functions are faster than our branch-free ones."""

    def __init__(self, builder: ir.IRBuilder) -> None:
        self._builder = builder

    def constant(self, value: float) -> Register:
        return _DOUBLE(value)

    def function(self, name: str, x: Register) -> Register:
        module, full_name = self._builder.module, name if name == "log1p" else f"llvm.{name}.f64"
        if full_name not in module.globals:
            ir.Function(module, ir.FunctionType(_DOUBLE, [_DOUBLE]), full_name)
        return self._builder.call(module.globals[full_name], [x])


@dataclass(frozen=True)
class StateBody:
    packed: tuple[Expr, ...]
    screen: tuple[Expr, ...]  # see HostFormulas.screen
    outputs: tuple[Expr, ...]

    @property
    def _screened(self) -> tuple[Expr, ...]:
        return symbols(Source.AMOUNT, len(self.screen) - 1)

    def listing(self) -> str:
        whole = Body((*self.packed, TEMPERATURE), self._screened, self.screen, self.outputs)
        return f"one state {whole.listing()}"

    def lower(self, module: ir.Module, name: str, avx512: bool) -> None:
        function = ir.Function(module, STATE_BODY_TYPE, name)
        function.attributes.add("nounwind")
        packed, T, amounts, out = function.args
        builder = ir.IRBuilder(function.append_basic_block())
        maths = _ScalarMath(builder)

        def register(node: Expr, operands: list[Register]) -> Register:
            if node.slot[:1] == (Source.PACKED,):
                return builder.load(builder.gep(packed, [_INT64(node.slot[1])]))
            return instruction(builder, maths, node, operands)

        def compute(outputs: Sequence[Expr], inputs: dict[Expr, Register]) -> list[Register]:
            return replay(outputs, {TEMPERATURE: T, **inputs}, register)

        def store(values: Sequence[Register]) -> None:
            for k, value in enumerate(values):
                builder.store(value, builder.gep(out, [_INT64(k)]))

        given = {n: builder.load(builder.gep(amounts, [_INT64(k)])) for k, n in enumerate(self._screened[:-1])}
        status, *screened = compute(self.screen, given)
        with builder.if_then(builder.fcmp_ordered(">", status, _DOUBLE(0)), likely=False):
            store([_DOUBLE(math.nan)] * len(self.outputs))
            builder.ret(builder.fptosi(status, _INT64))
        for form in dict.fromkeys([tuple(without_shifts(self.outputs)), self.outputs]):
            values = compute(form, dict(zip(self._screened, screened, strict=True)))
            store(values)
            nan_unless_finite = _DOUBLE(0)
            for value in values:
                nan_unless_finite = builder.fadd(nan_unless_finite, builder.fsub(value, value))
            with builder.if_then(builder.fcmp_ordered("==", nan_unless_finite, _DOUBLE(0)), likely=True):
                builder.ret(_INT64(int(Status.OK)))
        builder.ret(_INT64(int(Status.NOT_FINITE)))
