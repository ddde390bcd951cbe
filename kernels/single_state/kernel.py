"""A compiled formula with its parameters, which Python and users' `@njit` functions both call."""

from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_constant
from numba.extending import NativeValue, intrinsic, lower_builtin, models, register_model, typeof_impl, unbox

from ..codegen.loops import FLOAT, FLOATS_1D, INTEGER, compile_loop
from ..codegen.machine import MachineCode
from ..common import Floats, collector_paused
from ..quantities.by_component import HostFormulas
from .lowering import STATE_BODY_TYPE, StateBody

_FIELDS = ("address", "packed", "components", "size")
_AMOUNTS = types.Array(FLOAT, 1, "C", readonly=True)
# Compiled functions hold bare addresses of the kernels that they read as globals.
_compiled_in: set["Kernel"] = set()


def _emit_call(context: Any, builder: Any, fields: list[Any], array_types: Any, T: Any, arrays: Any) -> Any:
    address, packed, *sizes = fields
    pointers = []
    for name, kind, value, size in zip(("n", "out"), array_types, arrays, sizes, strict=True):
        array = context.make_array(kind)(context, builder, value)
        with cgutils.if_unlikely(builder, builder.icmp_signed("!=", array.nitems, size)):
            context.call_conv.return_user_exc(builder, ValueError, (f"{name} has the wrong length for this kernel",))
        pointers.append(array.data)
    function = builder.inttoptr(address, STATE_BODY_TYPE.as_pointer())
    return builder.call(function, [builder.inttoptr(packed, STATE_BODY_TYPE.args[0]), T, *pointers])


def _type_call(_context: Any, address: Any, packed: Any, components: Any, size: Any, T: Any, n: Any, out: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _emit_call(context, builder, args[:4], signature.args[5:], args[4], args[5:])

    return INTEGER(INTEGER, INTEGER, INTEGER, INTEGER, FLOAT, n, out), generate


_call: Callable[..., int] = intrinsic(_type_call)


def _evaluate_state(address: int, packed: int, components: int, size: int, T: float, n: Floats, out: Floats) -> int:
    return _call(address, packed, components, size, T, n, out)


@cache
def _entry() -> Callable[..., int]:
    # With the exact types listed, numba's dispatcher need not look for a conversion.
    signatures = [(*[INTEGER] * len(_FIELDS), FLOAT, amounts, FLOATS_1D) for amounts in (FLOATS_1D, _AMOUNTS)]
    return compile_loop(_evaluate_state, signatures, nogil=False)


@lru_cache(maxsize=256)
@collector_paused()
def _compiled(formulas: HostFormulas, quantity: str) -> tuple[MachineCode, int]:
    body = StateBody(formulas, quantity)
    return MachineCode(body), body.size


class Kernel(partial[int]):  # a partial is called without a Python frame
    """``kernel(T, n, out)`` writes `size` numbers and returns a status. Made by `Model.kernel`."""

    size: int
    _code: MachineCode
    _numbers: Floats
    _recipe: tuple[Any, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return self._recipe

    def __repr__(self) -> str:
        return f"<Kernel of {self.args[2]} amounts and {self.size} results>"


def kernel_of(formulas: HostFormulas, quantity: str, numbers: Floats, recipe: tuple[Any, ...] = ()) -> Kernel:
    """`recipe` is the function and arguments that make the kernel again in another process."""
    code, size = _compiled(formulas, quantity)
    kernel = Kernel(_entry(), code.addresses[0], numbers.ctypes.data, len(formulas.x), size)
    kernel.size, kernel._code, kernel._numbers, kernel._recipe = size, code, numbers, recipe
    return kernel


class _KernelType(types.Callable):  # type: ignore[misc]
    """One type for all kernels, so a function that takes one is compiled once for all models."""

    def get_call_type(self, context: Any, args: Any, keywords: Any) -> Any:
        wanted = (FLOAT, _AMOUNTS, FLOATS_1D)
        matches = len(args) == len(wanted) and not keywords and all(map(context.can_convert, args, wanted))
        return INTEGER(*wanted).replace(recvr=self) if matches else None

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return [INTEGER(FLOAT, _AMOUNTS, FLOATS_1D)], False

    def get_impl_key(self, _signature: Any) -> Any:
        return _KernelType


KERNEL = Kernel._numba_type_ = _KernelType("fastgamma.Kernel")  # type: ignore[attr-defined]
typeof_impl.register(Kernel)(lambda _value, _context: KERNEL)
register_model(_KernelType)(lambda manager, kind: models.StructModel(manager, kind, [(f, INTEGER) for f in _FIELDS]))


def _unbox(_kind: Any, kernel: Any, c: Any) -> Any:
    args = c.pyapi.object_getattr_string(kernel, "args")
    fields = [c.pyapi.long_as_longlong(c.pyapi.tuple_getitem(args, k)) for k in range(len(_FIELDS))]
    c.pyapi.decref(args)
    return NativeValue(cgutils.pack_struct(c.builder, fields))


def _constant(context: Any, builder: Any, _kind: Any, kernel: Kernel) -> Any:
    _compiled_in.add(kernel)
    # Marked as addresses, they stop numba from caching the function for a process in which they are wrong.
    fields = [context.add_dynamic_addr(builder, value, info="fastgamma.Kernel") for value in kernel.args]
    return cgutils.pack_struct(builder, [builder.ptrtoint(field, STATE_BODY_TYPE.return_type) for field in fields])


def _lower_call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    fields = cgutils.unpack_tuple(builder, args[0], len(_FIELDS))
    return _emit_call(context, builder, fields, signature.args[2:], args[1], args[2:])


unbox(_KernelType)(_unbox)
lower_constant(_KernelType)(_constant)
lower_builtin(_KernelType, _KernelType, FLOAT, types.Array, types.Array)(_lower_call)
