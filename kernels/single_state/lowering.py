"""Turns a host formula into an LLVM function of one state:

    int64 body(double *packed, double T, double *amounts, double *out)

It returns a `Status`. All amounts are read before anything is written, so `out` may be `amounts`.
"""

import math
from collections.abc import Sequence

from llvmlite import ir

from ..codegen.interpreter import Interpreter, copy, element, repeat, tile_height
from ..codegen.lowering import Body, ScalarMath, instruction
from ..codegen.machine import has_avx512
from ..codegen.tape import Stage, plan
from ..codegen.vector_math import LANES, Register
from ..graph.nodes import Expr, Source, replay
from ..graph.outputs import Outputs
from ..quantities.by_component import HostFormulas, Status
from ..quantities.energy import TEMPERATURE

_DOUBLE, _INT64, _BYTES = ir.DoubleType(), ir.IntType(64), ir.IntType(8).as_pointer()
STATE_BODY_TYPE = ir.FunctionType(_INT64, [_DOUBLE.as_pointer(), _DOUBLE, _DOUBLE.as_pointer(), _DOUBLE.as_pointer()])


class _TapedForm:
    """Large outputs. The lanes take several columns of a Jacobian at once."""

    def __init__(self, outputs: Outputs, packed: Sequence[Expr], screened: Sequence[Expr], *, tiled: bool) -> None:
        stages = [Stage((*packed, TEMPERATURE, *screened), outputs.values, False)]
        stages.append(Stage(outputs.direction, outputs.slopes, True))
        self._interpreter = Interpreter(plan(stages, tile_height(has_avx512()) if tiled else 0))
        self._counts = len(packed), len(outputs.values), len(outputs.slopes), len(outputs.direction)

    def listing(self) -> str:
        return f"taped {self._counts} {self._interpreter.listing()}"

    def emit(
        self, builder: ir.IRBuilder, name: str, packed: Register, state: list[Register], out: Register, avx512: bool
    ) -> None:
        """`state` is T and the screened amounts."""
        tape, (packed_count, values, slopes, directions) = self._interpreter.tape, self._counts
        whole, columns = tape.tracks
        memory = _call_c(builder, "malloc", _BYTES, _INT64(8 * (tape.size + LANES)))
        address = builder.ptrtoint(memory, _INT64)
        with builder.if_then(builder.icmp_unsigned("==", address, _INT64(0)), likely=False):
            _refuse(builder, out, values + slopes * directions, _INT64(int(Status.NO_MEMORY)))
        aligned = builder.and_(builder.add(address, _INT64(8 * LANES - 1)), _INT64(-8 * LANES))
        work = builder.inttoptr(aligned, _DOUBLE.as_pointer())
        copy(builder, packed, element(builder, work, whole.inputs_at), packed_count)
        for k, value in enumerate(state, whole.inputs_at + packed_count):
            builder.store(value, element(builder, work, k))
        self._interpreter.run(builder, name, 0, work, avx512)
        copy(builder, element(builder, work, whole.outputs_at), out, values)

        with repeat(builder, -(-directions // LANES)) as group:
            first = builder.mul(group.index, _INT64(LANES))
            left = builder.sub(_INT64(directions), first)
            width = builder.select(builder.icmp_signed("<", left, _INT64(LANES)), left, _INT64(LANES))
            with repeat(builder, directions * LANES) as entry:
                builder.store(_DOUBLE(0), element(builder, work, columns.inputs_at, entry.index))
            with repeat(builder, width) as lane:
                row = builder.mul(builder.add(first, lane.index), _INT64(LANES))
                builder.store(_DOUBLE(1), element(builder, work, columns.inputs_at, row, lane.index))
            self._interpreter.run(builder, name, 1, work, avx512)
            with repeat(builder, slopes) as slope:
                source = element(builder, work, columns.outputs_at, builder.mul(slope.index, _INT64(LANES)))
                target = element(builder, out, values, first, builder.mul(slope.index, _INT64(directions)))
                copy(builder, source, target, width)
        _call_c(builder, "free", ir.VoidType(), memory)


def _call_c(builder: ir.IRBuilder, name: str, result: ir.Type, argument: Register) -> Register:
    if name not in builder.module.globals:
        ir.Function(builder.module, ir.FunctionType(result, [argument.type]), name)
    return builder.call(builder.module.globals[name], [argument])


def _refuse(builder: ir.IRBuilder, out: Register, size: int, status: Register) -> None:
    with repeat(builder, size) as loop:
        builder.store(_DOUBLE(math.nan), element(builder, out, loop.index))
    builder.ret(status)


class StateBody:
    """Tries the fast form of a quantity, and then the one with guards against overflow."""

    def __init__(self, formulas: HostFormulas, quantity: str) -> None:
        self._packed, self._screen = formulas.energy.packed, tuple(formulas.screen())
        self._screened = (*formulas.x, formulas.per_mole)
        forms = formulas.forms(quantity)
        self.size = forms[0].size
        self._forms = [
            _TapedForm(form, self._packed, self._screened, tiled=form is forms[0]) if form.is_large else form.values
            for form in forms
        ]

    def listing(self) -> str:
        listings = [
            form.listing()
            if isinstance(form, _TapedForm)
            else Body((*self._packed, TEMPERATURE), self._screened, form).listing()
            for form in (self._screen, *self._forms)
        ]
        return f"one state {listings}"

    def lower(self, module: ir.Module, name: str, avx512: bool) -> None:
        function = ir.Function(module, STATE_BODY_TYPE, name)
        function.attributes.add("nounwind")
        packed, T, amounts, out = function.args
        builder = ir.IRBuilder(function.append_basic_block())
        maths = ScalarMath(builder)

        def register(node: Expr, operands: list[Register]) -> Register:
            if node.slot[:1] == (Source.PACKED,):
                return builder.load(builder.gep(packed, [_INT64(node.slot[1])]))
            return instruction(builder, maths, node, operands)

        def compute(outputs: Sequence[Expr], inputs: dict[Expr, Register]) -> list[Register]:
            return replay(outputs, {TEMPERATURE: T, **inputs}, register)

        given = {n: builder.load(builder.gep(amounts, [_INT64(k)])) for k, n in enumerate(self._screened[:-1])}
        status, *screened = compute(self._screen, given)
        with builder.if_then(builder.fcmp_ordered(">", status, _DOUBLE(0)), likely=False):
            _refuse(builder, out, self.size, builder.fptosi(status, _INT64))
        for number, form in enumerate(self._forms):
            nan_unless_finite = _DOUBLE(0)
            if isinstance(form, _TapedForm):
                form.emit(builder, f"{name}.tape{number}", packed, [T, *screened], out, avx512)
                with repeat(builder, self.size, nan_unless_finite) as loop:
                    value = builder.load(element(builder, out, loop.index))
                    loop.carried = [builder.fadd(*loop.carried, builder.fsub(value, value))]
                (nan_unless_finite,) = loop.carried
            else:
                for k, value in enumerate(compute(form, dict(zip(self._screened, screened, strict=True)))):
                    builder.store(value, element(builder, out, k))
                    nan_unless_finite = builder.fadd(nan_unless_finite, builder.fsub(value, value))
            with builder.if_then(builder.fcmp_ordered("==", nan_unless_finite, _DOUBLE(0)), likely=True):
                builder.ret(_INT64(int(Status.OK)))
        builder.ret(_INT64(int(Status.NOT_FINITE)))
