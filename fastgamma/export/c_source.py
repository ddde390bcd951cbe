"""The .c file of an exported model."""

from collections.abc import Mapping, Sequence

from ..catalogue.family import PackedModel
from ..evaluation.quantities import with_numbers
from ..kernels.graph.nodes import Expr, Op, replay
from ..kernels.graph.outputs import Outputs
from ..kernels.quantities.by_component import HostFormulas
from ..kernels.quantities.energy import TEMPERATURE
from .c_tape import Tapes
from .c_text import FORMS, function, literal
from .interface import Interface, quoted

_HEAD = "static int {}(double T, const double *x, double *out)"

_SUPPORT = """\
/* `shifted` is the same formula with its exponents kept in range. It is slower, and so only a second try. */
static inline int evaluate(formula *plain, formula *shifted, size_t size, double T, const double *n, double *out)
{{
    double screened[{NAME}_COMPONENTS + 2];
    if (!n || !out) return {NAME}_NULL_POINTER;
    screen(T, n, screened);
    if (screened[0] > 0) return refuse((int)screened[0], size, out);
    if (!plain(T, screened + 1, out)) return refuse({NAME}_NO_MEMORY, size, out);
    if (all_finite(size, out)) return {NAME}_OK;
    if (shifted && !shifted(T, screened + 1, out)) return refuse({NAME}_NO_MEMORY, size, out);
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

/* It returns 0 if it found no memory to work in. */
typedef int formula(double T, const double *x, double *out);

static int refuse(int status, size_t size, double *out)
{{
    for (size_t k = 0; k < size; k++) out[k] = NAN;
    return status;
}}

static int all_finite(size_t size, const double *values)
{{
    for (size_t k = 0; k < size; k++)
        if (!isfinite(values[k])) return 0;
    return 1;
}}

/* From amounts: the status, the mole fractions, and one over the total amount. */"""


def _formula(name: str, outputs: Sequence[Expr]) -> str:
    lines: list[str] = []

    def written(node: Expr, operands: list[str]) -> str:
        if not operands:
            return literal(node.value) if node.op is Op.CONSTANT else f"x[{node.slot[1]}]"
        lines.append(f"const double v{len(lines)} = {FORMS[node.op].format(*operands)};")
        return f"v{len(lines) - 1}"

    results = [f"out[{k}] = {text};" for k, text in enumerate(replay(outputs, {TEMPERATURE: "T"}, written))]
    return function(_HEAD.format(name), ("(void)T;", "(void)x;", *lines, *results, "return 1;"))


def source(
    interface: Interface, formulas: HostFormulas, packed: PackedModel, forms: Mapping[str, Sequence[Outputs]]
) -> str:
    """Each quantity has its plain form, and perhaps a shifted one."""
    name, tapes, parts = interface.name, Tapes(formulas, packed.numbers), []
    for number, (quantity, graphs) in enumerate(forms.items()):
        # Numbered, so that no model's name can make a public function's name equal to one of these.
        names, size = [f"plain{number}", f"shifted{number}" if graphs[1:] else "NULL"], graphs[0].size
        for own, graph in zip(names, graphs, strict=False):
            if graph.is_large:
                parts.append(tapes.formula(_HEAD.format(own), own, graph))
            else:
                parts.append(_formula(own, with_numbers(graph.values, packed)))
        one, batch = interface.prototypes(quantity)
        parts.append(function(one, [f"return evaluate({', '.join(names)}, {size}, T, n, {quantity});"]))
        parts.append(function(batch, [f"return each({name}_{quantity}, {size}, count, T, n, {quantity}, status);"]))
    fields = {"name": name, "NAME": name.upper(), "names": ", ".join(map(quoted, interface.components))}
    head = [f"/* {interface.origin} */", _PREAMBLE.format(**fields), _formula("screen", formulas.screen())]
    return "\n".join([*head, _SUPPORT.format(**fields), *tapes.support(), *parts])
