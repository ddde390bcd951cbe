"""Seeded property tests: whatever our parsers are given, they answer with a result or a `FastgammaError`."""

import copy
import json
import math
import os
from contextlib import suppress

import molmass
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import fastgamma as fg
from fastgamma.substances.components import as_component
from fastgamma.substances.names import ions_by_spelling
from fastgamma.tables.headers import read_header
from fastgamma.tables.inspection import inspect
from fastgamma.tables.reader import read_datasets
from fastgamma.tables.sources import ReadOptions
from tests.support import ROOT, quiet
from tests.tables.test_thermoml import DOCUMENT

pytestmark = quiet
EXAMPLES = int(os.environ.get("FASTGAMMA_EXAMPLES", "300"))
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=EXAMPLES)


def assembled(pieces, most):
    return st.lists(st.sampled_from(pieces) | st.text(max_size=2), max_size=most).map("".join)


NAMES = assembled([*"()[]+-^. ·0123CHO", "Na", "Cl", "SO4", "Al", "Me4N", "PEG", "4000", "sodium ", "999999"], 7)
KNOWN_HEADERS = """
T/K t/°C T m(NaCl) m(KCl) x(ethanol) w(PEG) w0(methanol) molality salt polymer solvent Mn gamma_pm osmotic a_w
u(gamma_pm) u(osmotic)/% hE/(J/mol) P/kPa y(ethanol) m_ref(NaCl) w_top(PEG) w_bottom(PEG) gamma(water)
gamma_ratio Psat(water)/kPa x(polymer) x_salt note x1 y1 x2 x y x_B x1' x1'' x1_aq w1_org phase component_1 component_2
x0(methanol) c(NaCl)/M rho/(g/cm3) p1/Torr p(water)/kPa liq_ethanol vap_ethanol phi gamma+ Tc conc NaCl T_bath P
lngamma1 100w1 m_foo u(y1) u(x1') density system w(NaCl)/% ignore
"""
WORDS = [*"12'.,cpy°", "II", "aq", "liquid", "mole fraction", "sat", "phase", "-rich", "ln", "100", "Torr", "ethanol"]
HEADERS = st.sampled_from(KNOWN_HEADERS.split()) | assembled(
    [*"muxwaTP()[]/_ %*^-1", "NaCl", "mol", "kg", "K", "γ±", "top", "⁻¹", "hE", "Mn", "polymer", *WORDS], 7
)
TITLES = assembled(
    [
        *"+-=:,()#± ",
        "ethanol",
        "water",
        "NaCl",
        "(1)",
        "(2)",
        " at ",
        " in ",
        "T",
        "P",
        "25",
        "1e999",
        "°C",
        "kPa",
        "\n",
    ],
    12,
)
CELLS = st.sampled_from(
    ["298.15", "0.1", "0.5", "1", "0", "-1", "", "NA", "0,5", "1e308", "1e-320", "NaCl", "PEG", "#", '"', "K", "%"]
) | st.text(max_size=3)
READINGS = st.builds(
    ReadOptions,
    P=st.sampled_from([None, None, 101325]),
    components=st.sampled_from([None, ["ethanol", "water"], ["water", "methanol", "NaCl"]]),
    salt=st.sampled_from([None, None, "NaCl"]),
    columns=st.sampled_from([None, None, None, {2: "w1"}]),
)
JSON_VALUES = st.recursive(
    st.sampled_from([None, True, 0, -1, 2, 10**400, 1e308, -0.5, math.nan, math.inf, "", "water", "NaCl", "T", "exp"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["name", "T", "a"]), inner, max_size=2),
    max_leaves=3,
)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("parsers") / "input"


@seeded
@given(NAMES)
def test_any_name(name):
    with suppress(fg.FastgammaError):
        component = as_component(name)
        assert component.name == name
        assert component.molar_mass is None or 0 < component.molar_mass < math.inf
        assert sum(ion.charge * count for ion, count in component.ions) == 0


@seeded
@given(*(st.sampled_from([ion for ion in ions_by_spelling().values() if ion.charge * sign > 0]) for sign in (1, -1)))
def test_any_salt_of_known_ions_has_the_mass_of_its_formula(cation, anion):
    counts = [math.lcm(cation.charge, anion.charge) // abs(ion.charge) for ion in (cation, anion)]

    def written(cation_text, anion_text):
        return "".join(
            f"({text}){n if n > 1 else ''}" for text, n in zip((cation_text, anion_text), counts, strict=True)
        )

    salt = as_component(written(cation.symbols[0], anion.symbols[0]))
    assert [count for _, count in salt.ions] == counts
    assert salt.molar_mass == pytest.approx(molmass.Formula(written(cation.formula, anion.formula)).mass, rel=1e-9)


@seeded
@given(HEADERS)
def test_any_header(header):
    assert read_header(header) == read_header(f" {header}\t")


@seeded
@given(
    st.sampled_from([("x", "x"), ("mole fraction", "x"), ("w", "w"), ("mass fraction", "w"), ("molality", "m")]),
    st.sampled_from(["1", "B", "ethanol", "1-butanol", "1,4-dioxane", "ethyl acetate", "MgCl2", "(NH4)2SO4", "NaI"]),
    st.sampled_from([("", None), ("aq", "aq"), ("organic phase", "org"), ("II", "ii"), ("exp", None)]),
    st.sampled_from([" ", "_"]),
    st.booleans(),
)
def test_the_parts_of_a_header_combine_freely(quantity, name, phase, gap, phase_first):
    assume(quantity[1] != "m" or phase[1] is None)
    parts = [phase[0], quantity[0], name] if phase_first else [quantity[0], name, phase[0]]
    heading = read_header(gap.join(filter(None, parts)))
    assert (heading.quantity, heading.component, heading.liquid) == (quantity[1], name, phase[1])
    assert read_header(heading.written())._replace(certainty=None, basis=None, is_terse=None) == heading._replace(
        certainty=None, basis=None, is_terse=None
    )


@seeded
@given(st.data(), st.lists(HEADERS, max_size=3), st.sampled_from(",;\t| "), TITLES, READINGS)
def test_any_table(file, data, extra, delimiter, title, reading):
    starts = [["T/K", "m(NaCl)", "gamma_pm"], ["T/K", "x(ethanol)"], ["T/K", "x1", "y1"], ["T/K"]]
    headers = [*data.draw(st.sampled_from(starts)), *extra]
    rows = [["298.15", *[number] * (len(headers) - 1)] for number in ("0.1", "0.2", "0.3")]
    for row, column, cell in data.draw(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 9), CELLS), max_size=3)):
        rows[row][column % len(headers)] = cell
    lines = [*map(delimiter.join, [headers, *rows])]
    lines.insert(data.draw(st.integers(0, 4)), title)
    copies = data.draw(st.sampled_from([(1, 1)] * 4 + [(2, 1), (1, 2)]))
    text = "\n".join([delimiter.join([line] * copies[0]) for line in lines] * copies[1])
    file.write_bytes(text.encode(data.draw(st.sampled_from(["utf-8", "utf-16", "cp1252"])), errors="replace"))
    with suppress(fg.FastgammaError):
        inspect(file, reading)
    with suppress(fg.FastgammaError):
        for dataset in read_datasets(file, reading, to_fit=True):
            assert all(len(series.values) == len(dataset.T) for series in dataset.series.values())
            fg.evaluation.system.System("margules" if "x" in dataset.composition else "pitzer", *dataset.mixture(None))


@seeded
@given(st.sampled_from([b"", b"T/K,m(NaCl),a_w\n", b"\xff\xfe", b"PK\x03\x04", b"<?xml "]), st.binary(max_size=40))
def test_any_bytes(file, start, rest):
    file.write_bytes(start + rest)
    with suppress(fg.FastgammaError):
        assert all(len(dataset.T) for dataset in read_datasets(file, ReadOptions()))


@seeded
@given(st.data())
def test_any_change_to_a_thermoml_document(file, data):
    pieces = DOCUMENT.split(">")
    leaves = [k for k, piece in enumerate(pieces) if piece and not piece.startswith("<")]
    for k in data.draw(st.lists(st.sampled_from(leaves), min_size=1, max_size=4)):
        pieces[k] = data.draw(CELLS) + pieces[k][pieces[k].rindex("<") :]
    file.write_text(">".join(pieces), encoding="utf-8")
    with suppress(fg.FastgammaError):
        for entry in fg.contents(file).query("usable").itertuples():
            with suppress(fg.FastgammaError):
                assert (
                    sum(len(dataset.T) for dataset in read_datasets(f"{file}#{entry.set}", ReadOptions())) == entry.rows
                )


def changed(document, data):
    """With one entry, at any depth, replaced or removed."""
    parent = document = copy.deepcopy(document)
    while True:
        key = data.draw(st.sampled_from(list(parent) if isinstance(parent, dict) else range(len(parent))))
        if not (isinstance(parent[key], dict | list) and parent[key] and data.draw(st.integers(0, 3))):
            break
        parent = parent[key]
    if data.draw(st.integers(0, 4)):
        parent[key] = data.draw(JSON_VALUES)
    else:
        del parent[key]
    return document


@pytest.mark.parametrize("name", ["model", "own_model"])
@seeded
@given(st.data())
def test_any_change_to_a_model_file(file, name, data):
    original = json.loads((ROOT / f"tests/fixtures/{name}_format_1.json").read_text())
    file.write_text(json.dumps(changed(original, data)))
    with suppress(fg.FastgammaError):
        model = fg.load(file)
        model.save(file)
        assert fg.load(file).parameters == model.parameters


@seeded
@given(st.data())
def test_any_change_to_a_saved_fit(file, data):
    original = json.loads((ROOT / "tests/fixtures/fit_format_1.json").read_text())
    file.write_text(json.dumps(original | {"fit": changed(original["fit"], data)}))
    with suppress(fg.FastgammaError):
        result = fg.load_fit(file)
        assert result.model.name in str(result)
        result.to_dict()
        result.to_frame("points")
