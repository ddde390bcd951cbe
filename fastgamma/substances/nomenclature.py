"""Whether text has the form of a chemical name. Trade names and everyday words, the bulk of synonyms, have not."""

import re

_ENDING = re.compile(
    r"""( \w{3}(?:ane|ene|yne|ol|one|ine|ose) | azine | oxane | az?ole | (?:ic|ous)\ ?acid | amide | imide | nitrile
        | aldehyde | ether | ester | glyme | cellosolve | form | [a-z]{3}(?:[ae]n|in|al) | urea
        | (?:\ |yl).*(?:ate|ite|ide) )$  # alone, "acetate" names no substance""",
    re.VERBOSE,
)
_FIRM_ENDING = re.compile(r"(ane|ene|yne|ol|one|ine|ose|acid|ate|ite|ide)$")
_STEM = re.compile(
    r"""meth[aoy]|eth[aeoy]|prop[aeioy]|but[aeoy]|pent[aeoy]|hex[aeioy]|hept[aeoy]|oct[aeoy]|non[aey]n|dec[aey][nl]|cosan
    |[a-z]yl|cyclo(?!ne)|benz|phen\w|tolu|xyl|naphth|cres|anil|pyr|fur[af]|thi[aoe]|sul[fp]|phosph|nitr[aio]|chlor|brom[io]|fluor
    |iod[io]|cyan|hydr[aio]|ox[aiyo]|^az[eio]|az[io][nl]|amin|amid|imid|acet|form(?:am|ic|ia|ate|ald)|carb(?:[ao]|inol|itol)|glyc|glym|gluc|sacchar
    |dextr|lact[aio]|piper|morph|quin|sil[ao]|ic\ ?acid|ium\ |tetra""",
    re.VERBOSE,
)
_REFRIGERANT = re.compile(r"(r|cfc|hcfc|hfc|hfo|hfe) ?(\d{3,4}[a-z]{0,3}(\([ez]\))?)|(r |cfc ?|hcfc ?|hfc ?)\d\d")


def spaced(text: str) -> str:
    """In lower case, with one space for each run of separators."""
    return re.sub(r"[\s_,-]+", " ", text.lower()).strip()


def _parent(name: str) -> str:
    """An index name such as "benzene, 1,2-dimethyl-" has its ending before the comma."""
    return spaced(name.partition(", ")[0] if name.endswith("-") else name)


def has_chemical_ending(name: str) -> bool:
    """As "limonene" has, but also "control"."""
    return bool(_ENDING.search(_parent(name)) and _FIRM_ENDING.search(_parent(name))) or is_systematic(name)


def is_systematic(name: str) -> bool:
    """It has both a stem and an ending of chemical nomenclature, or is the number of a refrigerant."""
    text = spaced(name)
    return bool((_ENDING.search(_parent(name)) and _STEM.search(text)) or _REFRIGERANT.fullmatch(text))
