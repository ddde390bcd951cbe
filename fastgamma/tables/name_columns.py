"""Columns that hold names: of the salt, polymer or solvent, of each component, or of the whole mixture."""

import re

from ..base.errors import listing
from .headers import Heading
from .mending import Mend, Unclear
from .quantities import NAME_COLUMNS
from .sheet import Sheet
from .titles import Title
from .vocabulary import ORDINALS, plain, squeezed

_NUMBERED = re.compile(
    r"(?:component|compound|comp|cmp|substance|species|solvent|chemical|name|cas|inchikey|c)(?:name)?([1-9a-d])(?:name)?"
)
_WHOLE_MIXTURE = ("system", "mixture", "components", "binary")
_SOLUTES = ("electrolyte", "solute", "compound", "substance", "species", "formula")


def only_name(sheet: Sheet, column: int, *, in_every_row: bool = True) -> str:
    table, role = sheet.table, plain(sheet.table.headers[column])
    names = list(dict.fromkeys(table.texts(column)))
    if not in_every_row and names[0]:  # as under a merged cell
        names = [*filter(None, names)]
    if "" in names:
        raise table.fault(table.texts(column).index(""), "a name is needed here", column)
    if len(names) > 1:
        as_one = ", or call them all one polymer with --polymer NAME" if role.lower() == "polymer" else ""
        kinds = f"{role.lower()}s" if role.lower() in NAME_COLUMNS else f"values of {role}"
        raise Unclear(
            f"{table.origin} holds {len(names)} {kinds} ({listing(names, 5)}); "
            f"select the rows of one, or fit each with --by {role}{as_one}",
            Mend(where={role: names[0]}),
        )
    sheet.served[column] = f"the name {names[0]}"
    return names[0]


def text_columns(sheet: Sheet) -> dict[str, int]:
    table = sheet.table
    free = (k for k in range(len(table.headers)) if k not in sheet.headings)
    return {plain(table.headers[k]).lower(): k for k in free if not table.is_empty(k) and not table.is_plain_numbers(k)}


def names_by_role(sheet: Sheet) -> dict[str, str]:
    """The one name in each column that another header may refer to, as x_alcohol does to `alcohol`."""
    referred_to = {(heading.component or "").lower() for heading in sheet.headings.values()}
    columns = text_columns(sheet)
    roles = {role: only_name(sheet, k) for role, k in columns.items() if role in (*NAME_COLUMNS, *referred_to) and role}
    if "salt" not in roles and any(not heading.component for heading in sheet.holding("m", "c").values()):
        for header in [header for header in _SOLUTES if header in columns][:1]:
            roles["salt"] = only_name(sheet, columns[header])
    return roles


def _with_number_last(header: str) -> str:
    for place, word in enumerate(ORDINALS, start=1):
        if header.startswith(word):
            return f"{header.removeprefix(word)}{place}"
    return header


def mixture_in_columns(sheet: Sheet) -> list[str]:
    """In order, from columns such as component_1 and component_2, or from one that says "ethanol + water"."""
    columns = {_with_number_last(squeezed(header)): k for header, k in text_columns(sheet).items()}
    for k in (k for header, k in columns.items() if re.fullmatch(r"smiles\d", header)):
        only_name(sheet, k, in_every_row=False)  # we cannot read it, but it does show several mixtures
    numbered = {
        Heading("x", match[1]).place: k for header, k in columns.items() if (match := _NUMBERED.fullmatch(header))
    }
    if len(numbered) > 1 and all(place in numbered for place in range(1, len(numbered) + 1)):
        return [only_name(sheet, numbered[place], in_every_row=False) for place in range(1, len(numbered) + 1)]
    for k in (columns[header] for header in _WHOLE_MIXTURE if header in columns):
        if names := Title(sheet.table.texts(k)[:1]).mixture(in_order=True):
            only_name(sheet, k, in_every_row=False)
            return names
    return []
