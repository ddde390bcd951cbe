"""Whether text has the form of a chemical name. Trade names and everyday words, the bulk of synonyms, have not."""

import re

# Alone, "acetate" names no substance, so an anion's ending needs a word or a radical before it.
_FIRM_ENDING = re.compile(r"(\w{3}(ane|ene|yne|ol|ole|one|ine|ose)|(ic|ous) ?acid|( |yl)[^ ]+(ate|ite|ide))$")
_OTHER_ENDING = re.compile(
    r"""(.(amine|imine|amide|imide|nitrile|aldehyde|ester|phenyl|hexyl)
    |azine|oxane|azole|ether|glyme|cellosolve|form|urea|camphor|\w{3}(an|en|in|al))$""",
    re.VERBOSE,
)
_STEM = re.compile(
    r"""meth[aoy]|eth[aeoy]|prop[aeioy]|but[aeoy]|pent[aeoy]|hex[aeioy]|hept[aeoy]|oct[aeoy]|non[aey]n|dec[aey][nl]
    |cosan|tetra|[a-z]yl|cyclo(?!ne)|benz|phen\w|tolu|xyl|naphth|cres|anil|pyr|fur[af]|thi[aoe]|sul[fp]|phosph|nitr[aio]
    |chlor|brom[io]|fluor|iod[io]|cyan|hydr[aio]|ox[aiyo]|^az[eio]|az[io][nl]|amin|amid|imid|acet
    |aldehyd|camph|ind[aeo]|form(am|ic|ia|ate)|carb([ao]|inol|itol)|glyc|glym|gluc|sacchar
    |dextr|lact[aio]|piper|morph|quin|sil[ao]|ic\ ?acid|ium\ |^iso
    |^(\d+|[dlmnop]|dl|sec|tert|cis|trans|alpha|beta|gamma)\ """,
    re.VERBOSE,
)
_REFRIGERANT = re.compile(r"(r|cfc|hcfc|hfc|hfo|hfe) ?\d{3,4}[a-z]{0,3}(\([ez]\))?|(r |cfc ?|hcfc ?|hfc ?)\d\d")


def spaced(text: str) -> str:
    """In lower case, with one space for each run of separators."""
    return re.sub(r"[\s_,-]+", " ", text.lower()).strip()


def _without_inner_locants(name: str) -> str:
    return re.sub(r"(?<=[a-z]) (\d+ )+(?=[a-z])", "", spaced(name))


def _parent(name: str) -> str:
    """An index name such as "benzene, 1,2-dimethyl-" has its ending before the comma."""
    return _without_inner_locants(name.partition(", ")[0] if name.endswith("-") else name)


def has_chemical_ending(name: str) -> bool:
    """As "limonene" has, but also "control"."""
    return bool(_FIRM_ENDING.search(_parent(name))) or is_systematic(name)


def is_systematic(name: str) -> bool:
    """It has both a stem and an ending of chemical nomenclature, or is the number of a refrigerant."""
    ending = _FIRM_ENDING.search(_parent(name)) or _OTHER_ENDING.search(_parent(name))
    return bool((ending and _STEM.search(_without_inner_locants(name))) or _REFRIGERANT.fullmatch(spaced(name)))
