"""Which substance each column is about, and what makes up the rest of the mixture."""

import difflib
import re
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base.errors import FastgammaError, listing, warn
from ..substances.components import WATER, Component, as_component
from ..substances.mixture import find
from .headers import Certainty, Heading
from .likeliest import likeliest_mixture
from .mending import Mend, Unclear
from .name_columns import mixture_in_columns, names_by_role
from .quantities import NAME_COLUMNS, QUANTITIES, Names, Role
from .sheet import Sheet
from .titles import hints, known_substance

_OF_A_SOLUTE = ("m", "c", "mass_ratio")


def _component(name: str | Component) -> Component:
    try:
        return as_component(name)
    except FastgammaError:  # it may yet be defined by the user
        return Component(str(name))


def position(name: str, among: Sequence[str | Component]) -> int | None:
    return find(name, [*map(_component, among)])


class Rest(NamedTuple):
    name: str
    is_assumed: bool = False
    is_from_title: bool = False
    comes_last: bool = False  # a solvent comes first


class Naming:
    """The user's `components` come first, then the table's own columns and headers, and then its title."""

    def __init__(self, sheet: Sheet, components: Sequence[str | Component]) -> None:
        self.sheet, self.origin = sheet, sheet.table.origin
        self.given = [*map(as_component, components)]
        self.defined = [*self.given, *sheet.table.substances]
        self.roles = names_by_role(sheet)
        self._original = dict(sheet.headings)
        self.used_order: list[str] = []  # the order, once a column has been named by it
        self.numbered = {h.number: h.component or "" for h in sheet.headings.values() if h.number}

    def substance(self, name: str) -> Component:
        k = position(name, self.defined)
        return _component(name) if k is None else self.defined[k]

    @cached_property
    def _in_columns(self) -> list[str]:
        return mixture_in_columns(self.sheet)

    @cached_property
    def order(self) -> list[str]:
        """The components that numbers and letters stand for, or none."""
        given = [component.name for component in self.given] if len(self.given) > 1 else []
        stated = self._in_columns or self.sheet.title.numbered
        if given and stated and [position(name, self.given) for name in stated] != [*range(len(stated))]:
            cause = f"{self.origin} gives its components as {' + '.join(stated)}, not as {' + '.join(given)}"
            if self._in_columns or all(position(name, self.given) is not None for name in stated):
                raise Unclear(cause, Mend(components=tuple(stated)))
            warn(f"{cause}; the latter were used")
        order = given or self._in_columns or self.sheet.title.mixture(in_order=True)
        for number, name in self.numbered.items() if order else ():
            if position(name, order) not in (None, number - 1):
                names = [other for other in order if position(name, [other]) is None]
                names.insert(number - 1, name)
                cause = (
                    f"{self.origin}: its header makes {name} component {number}, but the mixture is {' + '.join(order)}"
                )
                raise Unclear(cause, Mend(components=tuple(names)))
        if order and not (given or self._in_columns):
            self.sheet.from_title.append(f"the mixture {' + '.join(f'{n} ({k})' for k, n in enumerate(order, 1))}")
        return order

    def needs_mixture(self, cause: str, known: dict[int, str] | None = None) -> Unclear:
        places = [heading.place or 0 for heading in (*self.sheet.headings.values(), *self.sheet.doubtful.values())]
        known = dict(enumerate(self.order, 1)) | self.numbered if known is None else known
        return Unclear(
            f"{self.origin}: {cause}", Mend(components=likeliest_mixture(self.sheet.table, max(2, *places), known))
        )

    def _by_place(self, k: int, heading: Heading, place: int) -> str | None:
        label, is_label = heading.component or "", heading.certainty is Certainty.LABEL
        if label in (component.name for component in self.defined):
            return label
        if place in self.numbered:
            return self.numbered[place]
        if is_label:  # x(a) is a label, unless the user or the table says what it stands for
            labels = {h.component for h in self.sheet.headings.values() if h.place}
            if labels & {c.name for c in self.given} or not (
                self.given or self._in_columns or self.sheet.title.numbered
            ):
                return label
        if heading.quantity in ("m", "c") and "salt" in self.roles and len(self.sheet.holding("m", "c")) == 1:
            return self.roles["salt"]
        if place > len(self.order):
            return label if is_label else None
        alike = [name for name in self.order if name[0].lower() == label.lower() and name != self.order[place - 1]]
        if alike and not any(h.place == 1 for h in self.sheet.headings.values()):
            cause = f"{label} may be component {place}, {self.order[place - 1]}, or stand for {alike[0]}"
            raise self.sheet.unclear(k, cause, heading._replace(component=alike[0], certainty=Certainty.LABEL))
        self.used_order = self.order
        return self.order[place - 1]

    def _by_name(self, k: int, heading: Heading, name: str) -> str | None:
        if heading.certainty is Certainty.LABEL or position(name, self.defined) is not None or known_substance(name):
            return name
        if (counted := re.fullmatch(r"[1-9][ _](\D.*)|(.*\D)[ _][1-9]", name)) and known_substance(
            counted[1] or counted[2]
        ):
            return counted[1] or counted[2]
        if name == "w" and heading.quantity == "x" and self.sheet.holding("m"):
            return WATER
        if heading.certainty is Certainty.FAINT and not heading.quantity.endswith("fraction"):
            return None
        candidates = [c.name for c in self.given] or self._in_columns or self.sheet.title.numbered
        starting = [other for other in candidates if re.sub(r"^\w{1,4}-", "", other.lower()).startswith(name.lower())]
        if len(starting) == 1:
            warn(f"{self.origin}: took {name} in the header for {starting[0]}")
            return starting[0]
        # A name that both a composition and a measurement use is a label.
        kinds = {(h.role, h.quantity) for h in self._original.values() if h.component == name and not h.is_uncertainty}
        is_used_twice = {Role.COMPOSITION, Role.MEASURED} <= {role for role, _ in kinds} or sum(
            q[1:] in ("_top", "_bottom") for _, q in kinds
        ) > 1
        return name if len(candidates) < 2 and (is_used_twice or self._completes_the_mixture(heading)) else None

    def _completes_the_mixture(self, heading: Heading) -> bool:
        alike = [k for k, h in self._original.items() if h.quantity == heading.quantity and not h.is_uncertainty]
        if heading.quantity not in ("x", "w") or len(alike) < 2:
            return False
        totals = np.sum([self.sheet.numbers(k) for k in alike], axis=0)
        return bool(np.allclose(totals, 100 if heading.unit == "%" else 1, rtol=2e-3))

    def _solute(self, k: int, heading: Heading) -> str:
        if solute := self.roles.get("salt") or self.roles.get("polymer"):
            return solute
        listed = [*map(_component, self.given or self._in_columns)]
        named = [h.component or "" for h in self.sheet.holding("m", "c").values()]
        salts = [c.name for c in listed if c.ions and position(c.name, [*filter(None, named)]) is None]
        others = [c.name for c in listed if find(WATER, [c]) is None]
        if len(salts) == 1 or (len(listed) == 2 and len(others) == 1):
            return (salts or others)[0]
        if len(named) == 1 and not listed and (salt := self.sheet.title.only_salt):
            self.sheet.from_title.append(f"the salt {salt}")
            return salt
        raise Unclear(
            f"{self.origin}: column {self.sheet.quoted(k)} must name its substance, as in {heading.quantity}(NaCl)",
            Mend(salt=hints(self.sheet.table).only_salt or next(iter(self.sheet.title.substances), "NAME")),
        )

    def _unnamed_fraction(self, k: int, heading: Heading) -> str | None:
        if heading.is_solubility:
            return self._solute(k, heading)
        named = {h.component for h in self._original.values() if h.role is Role.COMPOSITION and h.component}
        referred_to = {name.lower() for name in named}
        for role in ("cosolvent",) if heading.quantity in ("x0", "w0") else ("polymer", "cosolvent", "salt"):
            is_taken = role in referred_to or (role == "salt" and self.sheet.holding("m", "c"))
            if role in self.roles and not is_taken:
                return self.roles[role]
        if (named and len(self.given) < 2) or (self.sheet.holding("m", "c") and not self.given):
            return None
        if not self.order and not named and (salt := self.sheet.title.only_salt):
            self.sheet.from_title.append(f"the salt {salt}")
            return salt
        solutes = [c.name for c in map(_component, self.order) if c.ions or c.polymer]
        if len(self.order) == 2 and solutes == self.order[1:]:
            cause = f"it may be of {self.order[0]}, as the first component, or of {solutes[0]}, as the solute"
            raise self.sheet.unclear(k, cause, heading._replace(component=solutes[0], certainty=Certainty.LABEL))
        self.used_order = self.order
        return self.order[0] if self.order else None

    def _substance(self, k: int, heading: Heading) -> str | None:
        name = heading.component
        if name is None:
            return self._solute(k, heading) if heading.quantity in _OF_A_SOLUTE else self._unnamed_fraction(k, heading)
        if name.lower() in self.roles:
            return self.roles[name.lower()]
        if name.lower() in NAME_COLUMNS:
            return self._by_kind(k, heading, name.lower())
        return self._by_place(k, heading, heading.place) if heading.place else self._by_name(k, heading, name)

    def _by_kind(self, k: int, heading: Heading, role: str) -> str | None:
        """For x_salt without a column `salt`."""
        by_kind = {c.name: "salt" if c.ions else "polymer" if c.polymer else "solvent" for c in self.given}
        if len(fitting := [name for name, kind in by_kind.items() if kind == role]) == 1:
            return fitting[0]
        if heading.certainty is not Certainty.LABEL and heading.role is not Role.COMPOSITION:
            return None
        cause = f"column {self.sheet.quoted(k)} must name its substance, as in {heading.quantity}(NAME)"
        if role == "cosolvent":
            raise self.sheet.unclear(k, "it must name its substance", heading._replace(component="NAME"))
        likeliest = (hints(self.sheet.table).only_salt if role == "salt" else None) or (
            WATER if role == "solvent" else "NAME"
        )
        raise Unclear(f"{self.origin}: {cause}", Mend(**{role: likeliest}))  # type: ignore[arg-type]

    def _unnamed_measurement(self, k: int, heading: Heading) -> Heading | None:
        """A bare y is of the component that a lone x is of, and a bare gamma beside one salt's molality is its mean."""
        sheet = self.sheet
        solutes = [_component(h.component or "?") for h in sheet.holding("m", "c").values()]
        if heading.quantity == "gamma" and len(solutes) == 1 and solutes[0].ions:
            if sheet.holding("gamma_pm"):
                return None
            warn(f"{self.origin}: took {sheet.quoted(k)} for the mean ionic activity coefficient, on the molal scale")
            return heading._replace(quantity="gamma_pm")
        fractions = {j: h for j, h in sheet.headings.items() if h.quantity in ("x", "w", "x0", "w0", "fraction")}
        is_bare = any(self._original[j].component is None for j in fractions)
        is_vapour = heading.quantity in ("y", "w_vapour", "vapour fraction")
        if len({h.component for h in fractions.values()}) == 1 and (
            is_vapour or (is_bare and heading.quantity == "gamma")
        ):
            return heading._replace(component=next(iter(fractions.values())).component)
        return None

    def name_components(self) -> None:
        """A column whose substance stays unknown becomes doubtful."""
        sheet = self.sheet
        is_end = {k: heading.quantity[1:] in ("_top", "_bottom") for k, heading in sheet.headings.items()}
        for k, heading in sorted(sheet.headings.items(), key=lambda item: item[1].role is not Role.COMPOSITION):
            names = QUANTITIES[heading.quantity].names
            if heading.component is None and not (heading.role is Role.COMPOSITION or is_end[k]):
                if names is Names.MUST and not heading.is_uncertainty:
                    if named := self._unnamed_measurement(k, heading):
                        sheet.headings[k] = named
                    else:
                        sheet.doubt(k)
            elif heading.is_uncertainty and heading.component is None:
                continue
            elif names is Names.NEVER:
                is_of_solute = heading.quantity == "osmotic" and len(sheet.holding("m", "osmotic")) == 2
                solutes = [h.component or "" for h in sheet.holding("m").values()]
                if is_of_solute and position(heading.component or "", solutes) is not None:
                    sheet.change(k, component=None)
                else:
                    sheet.doubt(k)
            elif heading.quantity in ("amount", "volume fraction") and not heading.component:
                sheet.doubt(k)
            elif name := self._substance(k, heading):
                sheet.change(k, component=name, certainty=Certainty.LABEL, number=None)
            elif heading.quantity == "Psat" and not heading.place and heading.certainty is Certainty.LIKELY:
                sheet.change(k, certainty=Certainty.LABEL)
            else:
                sheet.doubt(k)

    def check_roles(self) -> None:
        named = [heading.component for heading in self.sheet.headings.values() if heading.component]
        for role, name in self.roles.items():
            if role != "solvent" and position(name, named) is None:
                raise FastgammaError(f"{self.origin}: the {role} column says {name}, but no other column is about it")

    def _from_vapour_pressures(self, names: Sequence[str]) -> list[str]:
        stated = {k: h.component or "" for k, h in self.sheet.holding("Psat").items()}
        others = {k: name for k, name in stated.items() if position(name, names) is None}
        for k, name in others.items():
            close = difflib.get_close_matches(name.lower(), [*names, WATER], n=1, cutoff=0.75)
            if close and not known_substance(name) and position(name, self.defined) is None:
                likeliest = self.sheet.headings[k]._replace(component=close[0])
                raise self.sheet.unclear(k, f"{name} is no known substance; did you mean {close[0]!r}?", likeliest)
        if len(others) > 1 and position(WATER, [*others.values()]) is None:
            cause = f"the rest of the mixture may be any of {listing(others.values())}"
            raise self.needs_mixture(cause, dict(enumerate([*names, next(iter(others.values()))], 1)))
        return [WATER] if len(others) > 1 else [*others.values()]

    def rest(self, names: Sequence[str]) -> Rest | None:
        """What makes up the mixture beside these components."""

        def missing(listed: Sequence[str | Component]) -> list[str]:
            """From a list that has all of these."""
            is_whole = all(position(name, listed) is not None for name in names)
            return [c.name for c in map(_component, listed) if is_whole and position(c.name, names) is None]

        measured = self.sheet.holding("a", "gamma", "y", "p", "w_vapour").values()
        stated = [self.roles.get("solvent"), *(heading.component for heading in measured)]
        others = [name for name in stated if name and position(name, names) is None]
        others = others or sorted(missing(self.given), key=lambda name: bool(_component(name).ions))
        if others:
            return Rest(others[0])
        if others := self._from_vapour_pressures(names) or missing(self._in_columns):
            return Rest(others[0], comes_last=True)
        has_water, title = position(WATER, names) is not None, self.sheet.title
        if others := missing(self.used_order):
            return Rest(others[0], comes_last=True)
        if title.is_aqueous and not has_water:
            return Rest(WATER)
        if title.text and len(others := missing(title.mixture(in_order=False))) == 1:
            return Rest(others[0], is_from_title=True, comes_last=True)
        return None if has_water else Rest(WATER, is_assumed=True)
