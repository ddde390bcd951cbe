"""One ThermoML block as our columns, by the phases that it has."""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..base.errors import holding_warnings, listing
from ..substances.components import Component, undissociated
from ..substances.gases import is_gas
from ..substances.library_curve import library_curve
from ..substances.pure_solids import fusion_property
from .quantities import ENDS
from .thermoml_composition import SCALES, SOLVENT_SCALES, Cells, Unusable, as_cells, as_numbers, composition_of
from .thermoml_compounds import substance_of
from .thermoml_pure import fusion_columns, vapour_pressures
from .thermoml_xml import (
    BOILING,
    GAS,
    LIQUID,
    LIQUIDS,
    MELTING,
    PRESSURES,
    TEMPERATURES,
    Block,
    Compound,
    Quantity,
    is_crystal,
)

_AIR, _FLUID = "Air at 1 atmosphere", "Fluid (supercritical or subcritical phases)"
_PARTIAL = "Partial pressure, kPa"
_INITIAL, _FINAL = "Initial molality of solute, mol/kg", "Final molality of solute, mol/kg"
_PURE_LIQUID = (None, "Pure compound", "Pure liquid solute")
_MOLAL = (None, "Standard molality (1 mol/kg) solute", "Infinite dilution solute")
# The schema's name: our header, and the standard states that it may have.
_MEASURED: dict[str, tuple[str, tuple[str | None, ...]]] = {
    "Osmotic coefficient": ("osmotic", (*_PURE_LIQUID, *_MOLAL)),
    "Activity coefficient": ("gamma({})", _PURE_LIQUID),
    "(Relative) activity": ("a({})", _PURE_LIQUID),
    "Mean ionic activity coefficient": ("gamma_pm({})", _MOLAL),
    "Osmotic pressure, kPa": ("osmotic_pressure/kPa", (*_PURE_LIQUID, *_MOLAL)),
    "Excess molar enthalpy (molar enthalpy of mixing), kJ/mol": ("hE/(kJ/mol)", _PURE_LIQUID),
    "Excess molar heat capacity, J/K/mol": ("cpE/(J/(mol K))", _PURE_LIQUID),
    "Molar enthalpy of dilution, kJ/mol": ("dilution_enthalpy/(kJ/mol)", (*_PURE_LIQUID, *_MOLAL)),
}
_CONDITIONS = (*TEMPERATURES, *PRESSURES, _PARTIAL, _INITIAL, _FINAL, *SCALES, *SOLVENT_SCALES)
_DERIVED = {
    "Henry": "Henry's constants alone hold no composition; give one as log_henry, or fit the solubilities behind it",
    "Azeotropic": "azeotropes alone are not fitted; compare them with those of the fitted model",
}
NOT_FITTED = "not a property that can be fitted"
_STATE = re.compile(r"T(_melt|_cloud)?/K|(x|w|w0|m|m_initial)\(")
_FELT_PRESSURE = 1000.0  # kPa
_MELTING_DOUBT = 5.0  # K
_ONE_BRANCH = 0.8  # the correlation of T with the fraction of the solid


class BlockColumns:
    """`optional` uncertainties are for errors in variables alone, since beside them others are missing."""

    def __init__(self, block: Block, compounds: Mapping[str, Compound], others: Sequence[Block]) -> None:
        self._block, self._others = block, others
        self._compounds = {key: compounds[key] for key in block.compounds}
        self._names = {key: compound.name for key, compound in self._compounds.items()}
        self._count = block.size
        self.columns: dict[str, Cells] = {}
        self.optional: list[str] = []
        self.remarks: list[str] = []
        self.is_complete = np.ones(block.size, dtype=bool)  # the rows that give their state
        self.salts_may_be_molecules = True
        self._check_compounds()
        if not block.size:
            raise Unusable("it has no points" if block.properties else NOT_FITTED)
        self._stated = block.direct_values
        phases = {GAS if phase == _FLUID and self._has_gas() else phase for phase in block.phases if phase != _AIR}
        liquids, crystals = phases - {GAS, *filter(is_crystal, phases)}, [*filter(is_crystal, phases)]
        if liquids == {LIQUID} and crystals:
            self._solid_liquid()
        elif liquids == {*LIQUIDS} and not crystals:
            self._liquid_liquid()
        elif liquids != {LIQUID} or crystals:
            raise Unusable(f"its phases are {listing(block.phases)}")
        elif GAS in phases and self._measures(*TEMPERATURES, *PRESSURES, _PARTIAL, *SCALES):
            self._vapour_liquid()
        else:
            self._one_liquid()
        if not self.is_complete.any():
            raise Unusable("it has no point with both its temperature and its composition")

    @property
    def is_usual(self) -> bool:
        """Activities, excess enthalpies and boiling liquids on one scale. A file's only such set is chosen unasked."""
        is_other = any(header.startswith(("gas", "cpE", "dilution", "p(")) for header in self.columns)
        own = {SCALES[quantity.kind] for quantity in self._in_phase(LIQUID, None) if quantity.kind in SCALES}
        is_other |= any(own.isdisjoint(("m", SOLVENT_SCALES[q.kind][0])) for q in self._of_kind(*SOLVENT_SCALES))
        return set(self._block.phases) <= {LIQUID, GAS} and bool(self._in_phase(LIQUID, None)) and not is_other

    def _check_compounds(self) -> None:
        if len(self._names) < 2:
            raise Unusable("a pure substance")
        if self._block.has_additives:
            raise Unusable("it has an auxiliary substance")
        if odd := [compound.name for compound in self._compounds.values() if compound.kind not in (None, "polymer")]:
            raise Unusable(f"{listing(odd)} is a single ion or itself a mixture")

    def _has_gas(self) -> bool:
        return LIQUID in self._block.phases and any(is_gas(self._substance(key)) for key in self._names)

    def _of_kind(self, *kinds: str) -> list[Quantity]:
        return [quantity for quantity in self._stated if quantity.kind in kinds]

    def _measures(self, *kinds: str) -> bool:
        return any(quantity in self._block.properties for quantity in self._of_kind(*kinds))

    def _require(self, is_measured: bool) -> None:
        for quantity in () if is_measured else self._block.properties:
            for start, cause in _DERIVED.items():
                if quantity.kind.startswith(start):
                    raise Unusable(cause)
        if not is_measured:
            raise Unusable(NOT_FITTED)
        for quantity in (quantity for quantity in self._block.conditions if quantity.kind not in _CONDITIONS):
            raise Unusable(f"it depends on {quantity.kind}")

    def _add(self, header: str, cells: Cells, stated: Cells | None = None, *, is_optional: bool = False) -> None:
        if header in self.columns:
            raise Unusable(f"it gives {header} twice")
        self.columns[header] = cells
        if _STATE.match(header):
            self.is_complete &= np.array([*map(bool, cells)], dtype=bool)
        if stated and all(u and float(u) > 0 for u, value in zip(stated, cells, strict=False) if value):
            self.columns[f"u({header})"] = stated
            self.optional += [f"u({header})"] * is_optional

    def _add_stated(self, header: str, quantity: Quantity, *, is_optional: bool = False) -> None:
        self._add(header, self._stated[quantity], self._block.uncertainties.get(quantity), is_optional=is_optional)

    def _add_temperature(self, header: str = "T/K") -> None:
        for quantity in self._of_kind(*TEMPERATURES):
            self._add_stated(header, quantity, is_optional=header == "T/K")
        if header not in self.columns:
            raise Unusable("it has no temperature")

    def _add_felt_pressure(self) -> None:
        """The models do not depend on it, so where it varies much the reader should say that it is ignored."""
        for quantity in self._of_kind(*PRESSURES)[:1]:
            if np.ptp(np.nan_to_num(as_numbers(self._stated[quantity]))) > _FELT_PRESSURE:
                self._add("P/kPa", self._stated[quantity])

    def _in_phase(self, *phases: str | None) -> dict[Quantity, Cells]:
        return {q: self._stated[q] for q in self._of_kind(*SCALES, *SOLVENT_SCALES) if q.phase in phases}

    def _add_liquid(self, stated: Mapping[Quantity, Cells], *, is_measured: bool = False) -> None:
        liquid = composition_of(stated, self._block.uncertainties, self._compounds)
        measured = {quantity.compound for quantity in stated if quantity in self._block.properties and is_measured}
        for key, cells in liquid.solutes.items():
            header, uncertainties = f"{liquid.scale}({self._names[key]})", liquid.uncertainties.get(key)
            self._add(header, cells, uncertainties, is_optional=key not in measured)
        if liquid.rest:
            self._add("solvent", [self._names[liquid.rest]] * self._count)
        for key, cells in liquid.solvents.items():
            self._add(f"{'w0' if liquid.scale == 'm' else liquid.scale}({self._names[key]})", cells)

    def _measured(self) -> Iterator[tuple[str, Quantity]]:
        for quantity in self._of_kind(*_MEASURED):
            header, standard_states = _MEASURED[quantity.kind]
            if quantity.standard_state in standard_states and quantity.phase != GAS:
                name = self._names.get(quantity.compound or "")
                yield header.replace("{}", name) if name else header.removesuffix("({})"), quantity

    def _one_liquid(self) -> None:
        self._require(any(quantity in self._block.properties for _, quantity in self._measured()))
        self._add_temperature()
        liquid = self._in_phase(LIQUID, None)
        for final in self._of_kind(_FINAL):
            solutes = [final.compound] if final.compound else [key for key in self._names if key not in final.solvents]
            if len(solutes) != 1 or len(self._of_kind(_INITIAL)) != 1:
                raise Unusable("it does not say what is diluted, and from which molality")
            liquid[final._replace(kind="Molality, mol/kg", compound=solutes[0])] = self._stated[final]
            self._add(f"m_initial({self._names[solutes[0]]})", self._stated[self._of_kind(_INITIAL)[0]])
        self._add_liquid(liquid)
        for header, quantity in self._measured():
            self._add_stated(header, quantity)
        self.salts_may_be_molecules = not any(header.startswith("gamma_pm") for header in self.columns)

    def _vapour_liquid(self) -> None:
        self._require(True)
        self._add_temperature()
        liquid, vapour, partial = self._in_phase(LIQUID, None), self._in_phase(GAS, _FLUID), self._of_kind(_PARTIAL)
        if any(quantity.kind not in ("Mole fraction", "Mass fraction") for quantity in vapour):
            raise Unusable("its vapour is on another scale than mole or mass fractions")
        is_dissolved = not vapour and bool(partial or self._measures(*SCALES))
        named = self._names if len(self._names) == 2 and liquid else {q.compound or "" for q in liquid}
        gases = [key for key in named if is_dissolved and is_gas(self._substance(key))]
        if liquid:
            self._add_liquid(liquid, is_measured=len(gases) == 1)
        elif len(partial) == len(self._names):
            return self._dew_from_partial_pressures(partial)
        elif len(rest := self._names.keys() - {quantity.compound for quantity in vapour}) == 1:
            self._add("solvent", [self._names[rest.pop()]] * self._count)
        elif rest:
            raise Unusable("its composition is incomplete or on mixed scales")
        if len(gases) == 1:
            self._add("gas", [self._names[gases[0]]] * self._count)
        for quantity in self._stated:
            name = self._names.get(quantity.compound or "")
            if quantity.kind in PRESSURES or quantity in partial:
                self._add_stated(f"p({name})/kPa" if quantity in partial else "P/kPa", quantity)
            elif quantity in vapour:
                self._add_stated(f"y({name})" if quantity.kind == "Mole fraction" else f"vapour w({name})", quantity)
        for header, quantity in self._measured():
            self._add_stated(header, quantity)
        # On an isobar the uncertainty is in T, which is a condition here, so neither P nor y is weighted.
        is_weighted = self._measures(*PRESSURES) and (not vapour or "u(P/kPa)" in self.columns)
        self.optional += [h for h in self.columns if h.startswith(("u(P", "u(p", "u(y", "u(v")) and not is_weighted]
        for key in self._names:
            self._add_vapour_pressure(key, liquid, has_partial=bool(partial))
        return None

    def _add_vapour_pressure(self, key: str, liquid: Mapping[Quantity, Cells], *, has_partial: bool) -> None:
        """Where the library has none, and the set's own end points do not give it."""
        name, substance, T = self._names[key], self._substance(key), as_numbers(self.columns["T/K"])
        if substance.polymer or library_curve(undissociated(substance) if substance.ions else substance):
            return
        if substance.ions:
            if not liquid:
                raise Unusable(f"its vapour would hold {name}, which is a salt")
            if not has_partial:
                self._add(f"Psat({name})/kPa", ["0"] * self._count)
        elif (pressures := vapour_pressures(self._others, key, T)) is not None:
            shares = composition_of(liquid, {}, self._compounds).fractions(self._compounds)[1][key] if liquid else 0 * T
            if not np.isin(T, T[shares == 1]).all():
                self._add(f"Psat({name})/kPa", as_cells(pressures))
                self.remarks.append(f"the vapour pressure of {name} is from a curve through the file's own")

    def _substance(self, key: str) -> Component:
        with holding_warnings():
            return substance_of(self._compounds[key])

    def _dew_from_partial_pressures(self, partial: Sequence[Quantity]) -> None:
        *pressures, (rest, _) = each = [(self._names[q.compound or ""], as_numbers(self._stated[q])) for q in partial]
        total = np.sum([values for _, values in each], axis=0)
        self._add("P/kPa", as_cells(total))
        self._add("solvent", [rest] * self._count)
        for name, values in pressures:
            self._add(f"y({name})", as_cells(values / total))

    def _solid_liquid(self) -> None:
        block, is_melting = self._block, self._measures(MELTING, BOILING)
        if any(quantity.kind.startswith("Eutectic") for quantity in block.properties):
            raise Unusable("a eutectic alone; its liquidus can be fitted")
        self._require(is_melting or self._measures(*SCALES))
        if any(is_crystal(quantity.phase) for quantity in self._of_kind(*SCALES)):
            raise Unusable("it gives the composition of a solid solution, and only pure solids are modelled")
        if any("intercomponent" in phase for phase in block.phases):
            raise Unusable(
                "its solid is a compound whose formula the file does not give; name it in a table of your own"
            )
        self._add_temperature("T_melt/K" if is_melting else "T/K")
        self._add_felt_pressure()
        liquid = self._in_phase(LIQUID, None)
        self._add_liquid(liquid, is_measured=not is_melting)
        _, fractions = composition_of(liquid, {}, self._compounds).fractions(self._compounds)
        solids = [key for key in block.crystals if key in self._names]
        if not is_melting:
            solids = solids or [self._likely_solid(liquid)]
        elif len(solids) != 1 or not _rises(as_numbers(self.columns["T_melt/K"]), fractions[solids[0]]):
            solids = []  # a file may name one solid for both branches
        if solids:
            self._add("solid", [" + ".join(self._names[key] for key in solids)] * self._count)
        for key, name in self._names.items():
            for header, cell in fusion_columns(self._others, key, name).items() if key in (solids or [key]) else ():
                if not (is_melting and header.startswith("Tm") and (fractions[key] == 1).any()):
                    self._add(header, [cell] * self._count)

    def _likely_solid(self, liquid: Mapping[Quantity, Cells]) -> str:
        """The compound that was measured, unless that is a liquid there, and so the solvent of the other."""
        measured = next((q.compound for q in liquid if q in self._block.properties), None)
        coldest = np.nanmin(as_numbers(self.columns["T/K"]))

        def may_freeze(key: str) -> bool:
            melting = fusion_property("Tm", undissociated(self._substance(key)))
            return not melting or melting[0] > float(coldest) - _MELTING_DOUBT

        if measured and may_freeze(measured):
            return measured
        if len(others := [*filter(may_freeze, self._names)]) != 1:
            raise Unusable("it does not say which compound is the solid")
        return others[0]

    def _liquid_liquid(self) -> None:
        is_cloud = self._measures(*TEMPERATURES)
        self._require(is_cloud or self._measures(*SCALES))
        ends, faults = [], []
        for stated in filter(None, _with_absent_compounds(*map(self._in_phase, LIQUIDS))):
            try:
                ends.append((stated, composition_of(stated, self._block.uncertainties, self._compounds)))
            except Unusable as fault:
                faults.append(fault)
        if not ends:
            raise faults[0] if faults else Unusable("it gives the composition of neither liquid")
        if faults:
            self.remarks.append(f"only one liquid is used, as a binodal, and not the other: {faults[0]}")
        self._add_felt_pressure()
        if is_cloud and len(ends) == 1:
            self._add_temperature("T_cloud/K")
            return self._add_liquid(ends[0][0])
        self._add_temperature()
        *keys, rest = sorted(self._names, key=lambda key: key == ends[0][1].rest)
        sides, has_an_end = [liquid.fractions(self._compounds) for _, liquid in ends], np.zeros(self._count, bool)
        if len({scale for scale, _ in sides}) > 1:
            sides = [("x", liquid.mole_fractions(self._compounds)) for _, liquid in ends]
        for end, (scale, fractions) in zip(ENDS, sides, strict=False):
            is_known = np.isfinite([*fractions.values()]).all(axis=0)
            has_an_end |= is_known
            for key in keys:
                self._add(f"{scale}_{end}({self._names[key]})", as_cells(np.where(is_known, fractions[key], np.nan)))
        self.is_complete &= has_an_end
        return self._add("solvent", [self._names[rest]] * self._count)


def _with_absent_compounds(*ends: Mapping[Quantity, Cells]) -> Iterator[dict[Quantity, Cells]]:
    """Where one liquid has none of a compound, the other's blank is none too."""
    for own, other in (ends, ends[::-1]):
        lacks = {quantity.compound: as_numbers(cells) == 0 for quantity, cells in other.items()}
        yield {
            q: [cell or "0" * bool(q.compound in lacks and lacks[q.compound][k]) for k, cell in enumerate(cells)]
            for q, cells in own.items()
        }


@np.errstate(all="ignore")
def _rises(T: np.ndarray, fraction: np.ndarray) -> bool:
    coldest, poorest = np.nanargmin(T), np.nanargmin(fraction)
    return bool(coldest == poorest or (len(T) > 2 and np.corrcoef(T, fraction)[0, 1] > _ONE_BRANCH))
