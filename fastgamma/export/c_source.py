"""The .c file of an exported model."""

import math
from collections.abc import Mapping, Sequence

from ..kernels.graph.nodes import Expr, Op, replay, without_shifts
from ..kernels.quantities.energy import TEMPERATURE
from .interface import Interface, quoted

_FORMS = {
    Op.ADD: "{} + {}",
    Op.SUBTRACT: "{} - {}",
    Op.MULTIPLY: "{} * {}",
    Op.NEGATE: "-{}",
    Op.RECIPROCAL: "1.0 / {}",
    Op.SQRT: "sqrt({})",
    Op.EXP: "exp({})",
    Op.LOG: "log({})",
    Op.LOG1P: "log1p({})",
    Op.SELECT: "{} > {} ? {} : {}",
    Op.SHIFT: "{}",
    Op.HOLD: "{}",
}

_SUPPORT = """\
/* `shifted` is the same formula with its exponents kept in range. It is slower, and so only a second try. */
static inline int evaluate(formula *plain, formula *shifted, size_t size, double T, const double *n, double *out)
{{
    double screened[{NAME}_COMPONENTS + 2];
    if (!n || !out) return {NAME}_NULL_POINTER;
    screen(T, n, screened);
    if (screened[0] > 0) {{
        for (size_t k = 0; k < size; k++) out[k] = NAN;
        return (int)screened[0];
    }}
    plain(T, screened + 1, out);
    if (all_finite(size, out)) return {NAME}_OK;
    if (shifted) shifted(T, screened + 1, out);
    return all_finite(size, out) ? {NAME}_OK : {NAME}_NOT_FINITE;
}}

static int each(int (*one)(double, const double *, double *), size_t size,
                size_t count, const double *T, const double *n, double *out, int *status)
{{
    int first = {NAME}_OK;
    if (count && (!T || !n || !out)) return {NAME}_NULL_POINTER;
    for (size_t k = 0; k < count; k++) {{
        const int result = one(T[k], n + k * {NAME}_COMPONENTS, out + k * size);
        if (status) status[k] = result;
        if (!first) first = result;
    }}
    return first;
}}
"""

_PREAMBLE = """\
#include "{name}.h"

#include <math.h>

#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "The status codes rely on NaN and infinity: compile this file without -ffast-math."
#endif

const char *const {name}_component_names[{NAME}_COMPONENTS] = {{{names}}};

typedef void formula(double T, const double *x, double *out);

static int all_finite(size_t size, const double *values)
{{
    for (size_t k = 0; k < size; k++)
        if (!isfinite(values[k])) return 0;
    return 1;
}}

/* From amounts: the status, the mole fractions, and one over the total amount. */"""


def _literal(value: float) -> str:
    text = "NAN" if math.isnan(value) else "HUGE_VAL" if math.isinf(value) else repr(abs(value))
    return f"(-{text})" if value < 0 else text


def _formula(name: str, outputs: Sequence[Expr]) -> str:
    lines: list[str] = []

    def written(node: Expr, operands: list[str]) -> str:
        if not operands:
            return _literal(node.value) if node.op is Op.CONSTANT else f"x[{node.slot[1]}]"
        lines.append(f"const double v{len(lines)} = {_FORMS[node.op].format(*operands)};")
        return f"v{len(lines) - 1}"

    results = [f"out[{k}] = {text};" for k, text in enumerate(replay(outputs, {TEMPERATURE: "T"}, written))]
    body = "".join(f"    {line}\n" for line in ("(void)T;", "(void)x;", *lines, *results))
    return f"static void {name}(double T, const double *x, double *out)\n{{\n{body}}}\n"


def source(interface: Interface, screen: Sequence[Expr], graphs: Mapping[str, Sequence[Expr]]) -> str:
    name = interface.name
    fields = {"name": name, "NAME": name.upper(), "names": ", ".join(map(quoted, interface.components))}
    parts = [f"/* {interface.origin} */", _PREAMBLE.format(**fields), _formula("screen", screen)]
    parts.append(_SUPPORT.format(**fields))
    for number, (quantity, graph) in enumerate(graphs.items()):
        # Numbered, so that no model's name can make a public function's name equal to one of these.
        plain, shifted, size = without_shifts(graph), "NULL", len(graph)
        parts.append(_formula(f"plain{number}", plain))
        if plain != list(graph):
            shifted = f"shifted{number}"
            parts.append(_formula(shifted, graph))
        one, batch = interface.prototypes(quantity)
        parts.append(f"{one}\n{{\n    return evaluate(plain{number}, {shifted}, {size}, T, n, {quantity});\n}}\n")
        parts.append(f"{batch}\n{{\n    return each({name}_{quantity}, {size}, count, T, n, {quantity}, status);\n}}\n")
    return "\n".join(parts)
