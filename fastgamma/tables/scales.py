"""From the composition columns, on whatever scales, to one of the forms that a model takes."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeAlias

import numpy as np

from ..base.errors import FastgammaError, listing, warn
from ..kernels.common import Floats
from ..substances import density
from ..substances.components import WATER
from .headers import Heading
from .mending import IGNORE, Mend, Unclear
from .naming import Naming, Rest, position
from .quantities import ENDS, TIE_LINE_ENDS, Role
from .sheet import Sheet

Named: TypeAlias = dict[str, Floats]
Composition: TypeAlias = dict[str, Named]  # by scale, then by component

# Several fractions that always come this close to 1 are the whole mixture, however they were rounded.
_ROUNDED_WHOLE = 0.98
_SAME_WITHIN = (0.02, 2e-3)  # relative and absolute, for a fraction that repeats the composition on another scale
_SOLUTE_SCALES: tuple[tuple[str, ...], ...] = (("m",), ("m", "c"), ("x",), ("w",), ("c",), ())
_SOLVENT_SCALES = (None, "w0", "x0", "w", "x")
_DENSITY_ROUNDS = 50


class Mixed(NamedTuple):
    composition: Composition
    names: tuple[str, ...]  # of the columns' components, after that of the rest
    rest: Rest | None


class _Choice(NamedTuple):
    """Some of the scales, which together make up a mixture."""

    solutes: Composition
    solvent_scale: str | None
    solvents: Named
    rest: Rest | None

    @property
    def names(self) -> tuple[str, ...]:
        solutes = (name for named in self.solutes.values() for name in named)
        return (*([self.rest.name] if self.rest else ()), *self.solvents, *solutes)

    @property
    def whole_solvent(self) -> Named:
        remainder = np.maximum(1 - sum(self.solvents.values()), 0.0)
        return ({self.rest.name: remainder} if self.rest else {}) | self.solvents


def _is_whole(fractions: Named) -> bool:
    return not np.any(sum(fractions.values()) < (_ROUNDED_WHOLE if len(fractions) > 1 else 1 - 1e-9))


def _normalised(amounts: Named) -> Named:
    total = sum(amounts.values())
    with np.errstate(all="ignore"):  # a state that is no number is refused with its place
        return {name: amount / total for name, amount in amounts.items()}


class Scales:
    def __init__(self, sheet: Sheet, naming: Naming, values: dict[int, Floats], T: Floats) -> None:
        self.sheet, self.naming, self.values, self.T = sheet, naming, values, T
        self.origin = sheet.table.origin
        self.columns: Composition = {}
        for k, heading in sheet.holding("mass_ratio").items():
            values[k] = values[k] / self.kg_per_mol(heading.component or "")
            sheet.change(k, quantity="m")
        for k, heading in sheet.with_role(Role.COMPOSITION).items():
            self.columns.setdefault(heading.quantity, {})[heading.component or ""] = values[k]

    def kg_per_mol(self, name: str) -> Floats | float:
        substance = self.naming.substance(name)
        masses = [
            k
            for k, h in self.sheet.holding("Mn").items()
            if h.component == name or (not h.component and substance.polymer)
        ]
        if not (masses or substance.molar_mass):
            raise FastgammaError(
                f"{self.origin}: its composition can be converted only with the molar mass of {name}; "
                f"give --component '{name}=MASS', or in Python components=[Component({name!r}, MASS)]"
            )
        return (self.values[masses[0]] if masses else substance.molar_mass or 0.0) / 1000

    def _rest(self, fractions: Named, names: Sequence[str]) -> Rest | None:
        return None if _is_whole(fractions) and len(names) > 1 else self.naming.rest(names)

    def _choices(self) -> Iterator[_Choice]:
        for scales in (scales for scales in _SOLUTE_SCALES if all(scale in self.columns for scale in scales)):
            solutes = {scale: self.columns[scale] for scale in scales}
            if "m" in solutes and "c" in solutes:
                solutes["c"] = {n: v for n, v in solutes["c"].items() if position(n, [*solutes["m"]]) is None}
            dissolved = [name for named in solutes.values() for name in named]
            for scale in (scale for scale in _SOLVENT_SCALES if scale in (None, *self.columns)):
                solvents = self.columns.get(scale or "", {})
                # Plain fractions beside a molality are plainly solute-free only if they leave no room for the solute.
                is_free = scale not in ("x", "w") or (
                    bool({"m", "c"} & set(scales))
                    and len(solvents) > 1
                    and np.allclose(sum(solvents.values()), 1, 0, 2e-3)
                )
                if is_free and (dissolved or solvents) and all(position(name, dissolved) is None for name in solvents):
                    fractions = solvents if scale or scales[0] not in "xw" else solutes[scales[0]]
                    rest = self._rest(fractions, [*solvents, *dissolved])
                    yield _Choice(solutes, scale and scale[0], solvents, rest)

    def _amounts(self, choice: _Choice) -> Named:
        """In moles, on any basis."""
        composition = self._converted(choice, quietly=True)
        scale = next((scale for scale in ("x", "w", "w0") if scale in composition), "w0")
        fractions = dict(composition.get(scale, {}))
        if choice.rest:
            fractions.setdefault(choice.rest.name, 1 - sum(fractions.values()) + 0 * self.T)
        amounts = fractions if scale == "x" else {name: v / self.kg_per_mol(name) for name, v in fractions.items()}
        return amounts | composition.get("m", {})

    def _on_scale(self, choice: _Choice, scale: str, name: str) -> Floats:
        amounts = self._amounts(choice)
        if scale == "m":
            solvents = [other for other in amounts if position(other, [*self.columns["m"]]) is None]
            with np.errstate(all="ignore"):
                return amounts[name] / sum(amounts[other] * self.kg_per_mol(other) for other in solvents)
        if scale[0] == "w":
            amounts = {other: amount * self.kg_per_mol(other) for other, amount in amounts.items()}
        counted = [*choice.whole_solvent, name] if scale.endswith("0") else [*amounts]
        return _normalised({other: amounts[other] for other in counted})[name]

    def _is_repeated(self, choice: _Choice, scale: str, name: str) -> bool:
        """By its numbers where they can be worked out, and otherwise by its component."""
        k = position(name, choice.names)
        if k is None:
            return False
        with suppress(FastgammaError):
            if scale != "c":
                expected = self._on_scale(choice, scale, choice.names[k])
                return bool(np.allclose(self.columns[scale][name], expected, *_SAME_WITHIN))
        return not (choice.rest and k == 0)

    def _molalities(self, choice: _Choice, *, quietly: bool) -> Named:
        molal, molar = choice.solutes.get("m", {}), choice.solutes.get("c", {})
        if not molar:
            return molal
        dissolved = sum(v * self.kg_per_mol(name) for name, v in molal.items())  # kg in a kg of solvent
        in_a_volume = sum(v * self.kg_per_mol(name) for name, v in molar.items())  # kg/m3

        def at(rho: Floats) -> Named:
            if np.any(rho <= in_a_volume):
                raise self.sheet.table.fault(int(np.argmax(rho <= in_a_volume)), "the solutes outweigh the solution")
            return molal | {name: v * (1 + dissolved) / (rho - in_a_volume) for name, v in molar.items()}

        for k in self.sheet.holding("density"):
            if (self.values[k] < 300).any():
                raise self.sheet.table.fault(int(self.values[k].argmin()), "this is too low for a liquid", k)
            return at(self.values[k])
        try:
            if len(choice.whole_solvent) != 1 or position(WATER, [*choice.whole_solvent]) is None:
                raise FastgammaError("a density is known only for solutions in water")
            rho = 1000.0 + in_a_volume + 0 * self.T
            for _ in range(_DENSITY_ROUNDS):
                masses = {name: v * self.kg_per_mol(name) for name, v in at(rho).items()}
                fractions = {
                    self.naming.substance(name): mass / (1 + sum(masses.values())) for name, mass in masses.items()
                }
                with np.errstate(all="ignore"):
                    rho = np.maximum((rho + density.aqueous_density(self.T, fractions)) / 2, 1.01 * in_a_volume)
            density.check_density_range(self.T, fractions)
        except FastgammaError as error:
            raise FastgammaError(
                f"{self.origin}: the molarity of {listing(molar)} needs the solution's density, and {error}; "
                "add a column density/(g/cm3), or give molalities"
            ) from None
        if not quietly:
            warn(f"{self.origin}: converted the molarity of {listing(molar)} with densities from {density.SOURCE}")
        return at(rho)

    def _converted(self, choice: _Choice, *, quietly: bool = False) -> Composition:
        scale = next((scale for scale in "xw" if scale in choice.solutes), None)
        solvents = choice.solvents
        if solvents and choice.solvent_scale != (scale or "w"):
            power = 1 if choice.solvent_scale == "x" else -1
            solvents = _normalised({n: v * self.kg_per_mol(n) ** power for n, v in choice.whole_solvent.items()})
        if scale:
            room = 1 - sum(choice.solutes[scale].values())
            return {scale: {name: v * room for name, v in solvents.items()} | choice.solutes[scale]}
        parts = {"w0": solvents, "m": self._molalities(choice, quietly=quietly)}
        order = [{"x0": "w0", "x": "w0", "w": "w0", "c": "m"}.get(written, written) for written in self.columns]
        return {name: parts[name] for name in order if parts.get(name)}

    def _mixed_scales(self) -> FastgammaError:
        cause = (
            f"{self.origin} needs composition columns on one scale: x(...), w(...), or m(...) with w0(...) or x0(...); "
            f"it has {listing(self.columns)}"
        )
        dissolved = [*self.columns.get("m", {}), *self.columns.get("c", {})]
        fractions = self.sheet.holding("x", "w")
        free = {k: h for k, h in fractions.items() if dissolved and position(h.component or "", dissolved) is None}
        if free:
            mends = {self.sheet.table.key(k): h._replace(quantity=f"{h.quantity}0").written() for k, h in free.items()}
            return Unclear(f"{cause}, and does not say whether {self.sheet.quoted(*free)} is solute-free", Mend(mends))
        first = "m" if dissolved else next(iter(self.columns))
        others = {k: h for k, h in self.sheet.with_role(Role.COMPOSITION).items() if h.quantity != first}
        if all(position(h.component or "", [*self.columns.get(first, {})]) is not None for h in others.values()):
            return Unclear(f"{cause}, which disagree", Mend({self.sheet.table.key(k): IGNORE for k in others}))
        return FastgammaError(cause)

    def _complete_mutual_solubilities(self, ends: dict[int, Heading]) -> None:
        """A binary may give each component in the other's liquid only."""
        if len(ends) == 2 and len(self.naming.given) < 3 and len(self.naming.used_order) < 3:
            (_, one), (k, other) = ends.items()
            is_crossed = one.quantity != other.quantity and one.quantity[0] == other.quantity[0]
            if is_crossed and position(one.component or "", [other.component or ""]) is None:
                self.naming.roles.setdefault("solvent", other.component or "")
                self.sheet.change(k, component=one.component)
                self.values[k] = 1 - self.values[k]

    def _tie_lines(self) -> Mixed:
        """Their midpoints."""
        sheet = self.sheet
        ends = sheet.holding(*TIE_LINE_ENDS)
        others = {**sheet.with_role(Role.COMPOSITION), **sheet.with_role(Role.MEASURED)}
        if others := {k: heading for k, heading in others.items() if k not in ends}:
            raise Unclear(
                f"{self.origin} holds tie lines, so {sheet.quoted(*others)} must go in a table of its own",
                Mend({sheet.table.key(k): IGNORE for k in others}),
            )
        self._complete_mutual_solubilities(ends)
        ends = sheet.holding(*TIE_LINE_ENDS)
        scale = max("xw", key=lambda scale: sum(heading.quantity[0] == scale for heading in ends.values()))
        midpoints: Named = {}
        for k, heading in ends.items():
            name = heading.component or ""
            pair = [
                j for j, h in ends.items() if h.quantity[0] == scale and position(name, [h.component or ""]) is not None
            ]
            if heading.quantity[0] != scale and len(pair) == len(ENDS):
                del sheet.headings[k]
            elif heading.quantity[0] != scale:
                raise FastgammaError(f"{self.origin} needs composition columns on one scale; it has x, w")
            elif len(pair) < len(ENDS):
                missing = next(end for end in ENDS if not heading.quantity.endswith(end))
                raise FastgammaError(f"{self.origin} has {heading.quantity}({name}) but not {scale}_{missing}({name})")
            else:
                name = ends[pair[0]].component or ""
                sheet.change(k, component=name)
                midpoints[name] = np.mean(
                    [self.values[j] for j in sorted(pair, key=lambda j: "top" not in ends[j].quantity)], axis=0
                )
        rest = self._rest(midpoints, [*midpoints])
        return Mixed({scale: midpoints}, (*([rest.name] if rest else ()), *midpoints), rest)

    def mixed(self) -> Mixed:
        """Columns that only repeat the composition leave the sheet."""
        if self.sheet.holding(*TIE_LINE_ENDS):
            return self._tie_lines()
        for choice in self._choices():
            kept = [*choice.solutes.values(), choice.solvents]
            spare = {
                k: heading
                for k, heading in self.sheet.with_role(Role.COMPOSITION).items()
                if not any(named.get(heading.component or "") is self.values[k] for named in kept)
            }
            if all(self._is_repeated(choice, heading.quantity, heading.component or "") for heading in spare.values()):
                composition = self._converted(choice)
                for k in [*spare, *(() if choice.solutes.get("c") else self.sheet.holding("density"))]:
                    del self.sheet.headings[k]
                return Mixed(composition, choice.names, choice.rest)
        raise self._mixed_scales()
