"""exp and log as branch-free LLVM vector instructions; numba leaves these two as scalar calls."""

import math
import struct
import sys
from collections.abc import Sequence
from typing import Any, TypeAlias

from llvmlite import ir

LANES = 8  # LLVM splits the vector on machines with narrower registers
DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_WORDS = ir.VectorType(ir.IntType(64), LANES)

Register: TypeAlias = Any

# ln 2 in two parts; the first has 32 bits, so its product with any binary exponent is exact.
_LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LN2_LOW = 1.9082149292705877e-10
_BIAS = 1023
_MANTISSA_BITS = 52
# Adding this rounds to an integer and leaves it, as a biased exponent, in the low bits.
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS + _BIAS
_EXP_SERIES = [1 / math.factorial(k) for k in range(14)]
_ATANH_SERIES = [2 / (2 * k + 3) for k in range(10)]


def splat(value: float) -> Register:
    return ir.Constant(DOUBLES, [float(value)] * LANES)


def _words(value: int) -> Register:
    return ir.Constant(_WORDS, [value] * LANES)


def _bit_pattern(value: float) -> int:
    return int(struct.unpack("<q", struct.pack("<d", value))[0])


class VectorMath:
    """Emits elementary functions of vectors at a builder's position."""

    def __init__(self, builder: ir.IRBuilder) -> None:
        self._builder = builder

    def constant(self, value: float) -> Register:
        return splat(value)

    def function(self, name: str, x: Register) -> Register:
        return getattr(self, name)(x)

    def select(self, a: Register, relation: str, b: Register, if_true: Register, if_false: Register) -> Register:
        """A comparison with NaN chooses `if_false`."""
        return self._builder.select(self._builder.fcmp_ordered(relation, a, b), if_true, if_false)

    def sqrt(self, x: Register) -> Register:
        return self._intrinsic("sqrt", x)

    def exp(self, x: Register) -> Register:
        """2^k exp(r), with |r| <= ln(2)/2."""
        b = self._builder
        x = self.select(x, ">", splat(710), splat(710), x)
        x = self.select(x, "<", splat(-746), splat(-746), x)
        rounded = self._fma(x, splat(1 / math.log(2)), splat(_ROUNDER))
        k = b.fsub(rounded, splat(_ROUNDER))
        r = self._fma(k, splat(-_LN2_LOW), self._fma(k, splat(-_LN2_HIGH), x))
        # 2^k is applied in two halves, so overflow and subnormal results come out by themselves.
        half = self._fma(k, splat(0.5), splat(_ROUNDER))
        other_half = b.fadd(b.fsub(rounded, half), splat(_ROUNDER))
        result = self._polynomial(r, _EXP_SERIES)
        for exponent in (half, other_half):
            power = b.shl(b.bitcast(exponent, _WORDS), _words(_MANTISSA_BITS))
            result = b.fmul(result, b.bitcast(power, DOUBLES))
        return result

    def log(self, x: Register) -> Register:
        """k ln 2 + 2 atanh(f / (2 + f)), where x = 2^k (1 + f) and sqrt(1/2) <= 1 + f < sqrt(2)."""
        b = self._builder
        subnormal = b.fcmp_ordered("<", x, splat(sys.float_info.min))
        normal = b.select(subnormal, b.fmul(x, splat(2.0**54)), x)
        lowest = _bit_pattern(math.sqrt(0.5))
        bits = b.add(b.bitcast(normal, _WORDS), _words(_bit_pattern(1.0) - lowest))
        mantissa = b.add(b.and_(bits, _words(2**_MANTISSA_BITS - 1)), _words(lowest))
        # Most vector units cannot convert 64-bit integers, so the exponent is read through 2^52.
        exponent = b.or_(b.lshr(bits, _words(_MANTISSA_BITS)), _words(_bit_pattern(2.0**52)))
        offset = b.select(subnormal, splat(2.0**52 + _BIAS + 54), splat(2.0**52 + _BIAS))
        k = b.fsub(b.bitcast(exponent, DOUBLES), offset)

        f = b.fsub(b.bitcast(mantissa, DOUBLES), splat(1))
        s = b.fdiv(f, b.fadd(f, splat(2)))
        s_squared = b.fmul(s, s)
        tail = self._fma(s_squared, self._polynomial(s_squared, _ATANH_SERIES), b.fneg(f))
        small_part = self._fma(s, tail, b.fmul(k, splat(_LN2_LOW)))
        result = self._fma(k, splat(_LN2_HIGH), b.fadd(f, small_part))

        result = self.select(x, "<", splat(math.inf), result, x)
        undefined = self.select(x, "==", splat(0), splat(-math.inf), splat(math.nan))
        return self.select(x, ">", splat(0), result, undefined)

    def log1p(self, x: Register) -> Register:
        """log(1 + x), corrected for what the sum rounded away."""
        b = self._builder
        total = b.fadd(x, splat(1))
        correction = b.fdiv(b.fsub(x, b.fsub(total, splat(1))), total)
        correction = self.select(correction, "==", correction, correction, splat(0))
        return b.fadd(self.log(total), correction)

    def _polynomial(self, x: Register, coefficients: Sequence[float]) -> Register:
        result = splat(coefficients[-1])
        for coefficient in coefficients[-2::-1]:
            result = self._fma(result, x, splat(coefficient))
        return result

    def _fma(self, a: Register, b: Register, c: Register) -> Register:
        return self._intrinsic("fmuladd", a, b, c)

    def _intrinsic(self, name: str, *args: Register) -> Register:
        module, full_name = self._builder.module, f"llvm.{name}.v{LANES}f64"
        if full_name not in module.globals:
            ir.Function(module, ir.FunctionType(DOUBLES, [DOUBLES] * len(args)), full_name)
        return self._builder.call(module.globals[full_name], args)
