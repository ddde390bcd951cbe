"""Expected CAS numbers and masses come from the `chemicals` package's own search, on names that it gets right."""

import json

import pytest
from chemicals import nested_formula_parser, search_chemical
from hypothesis import given, settings
from hypothesis import strategies as st

import fastgamma as fg
from fastgamma.base.bundled import records
from fastgamma.substances.components import as_component, identity
from fastgamma.substances.registry import cas_number, isomers
from tests.substances.tables import margules
from tests.support import python


def identity_of(name):
    return identity(as_component(name))


@pytest.mark.parametrize(
    "spellings",
    [
        "water; oxidane",
        "ethanol; Ethyl Alcohol; ETOH; C2H5OH",
        "ethyl acetate; ethyl_acetate; Ethyl-Acetate; ethylacetate; EtOAc; ethyl ethanoate; CH3COOC2H5",
        "hexane; n_hexane",
        "1-butanol; 1_butanol; butanol; n-BuOH; butyl alcohol",
        "2-propanol; 2_propanol; IPA; i-PrOH; isopropyl alcohol",
        "pyridine; azine; PYRIDINE",
        "tetrahydropyran; oxane; THP",
        "1-methyl-2-pyrrolidinone; N-methyl-2-pyrrolidone; NMP; n_methylpyrrolidone",
        "1,2-dichloroethane; 1_2_dichloroethane; EDC",
        "1-butene; but-1-ene",
        "2-methylpyridine; 2-picoline",
        "1,1,1,2-tetrafluoroethane; R134a; HFC-134a",
        "acetic acid; HAc; AcOH",
        "l-alanine; alanine",
        "sulfur hexafluoride; SF6",
        "hydrogen sulfide; H2S",
        "propane; C3H8",
        "sodium chloride; NaCl; Na Cl; sodium_chloride",
        "sodium sulfate; Na2SO4; Na₂SO₄; disodium sulfate",
        "ammonium sulfate; (NH4)2SO4",
        "hydrochloric acid; HCl",
        "sulfuric acid; H2SO4",
    ],
)
def test_every_spelling_is_one_substance(spellings):
    names = spellings.split("; ")
    known = search_chemical(names[0])
    names += [known.CASs, known.InChI_key, f"InChI=1S/{known.InChI}"]
    assert {name: identity_of(name) for name in names} == dict.fromkeys(names, identity_of(names[0]))
    assert cas_number(names[0]) == known.CASs
    for name in names:
        assert (as_component(name).name, as_component(name).molar_mass) == (name, pytest.approx(known.MW, rel=2e-4))


def test_isomers_isotopes_and_chain_lengths_differ():
    names = ["o-xylene", "p-xylene", "cis-2-butene", "trans-2-butene", "L-alanine", "D-alanine", "water", "D2O"]
    names += ["PEG400", "PEG4000", "ethylene glycol", "phenyl acetate", "methyl benzoate"]
    assert len({*map(identity_of, names)}) == len(names)


def test_a_polymer_is_not_its_monomer():
    assert identity_of("poly(ethylene glycol) 400") == identity_of("peo_400") == identity_of("PEG400")
    assert as_component("polyethylene glycol 400") == fg.Component("polyethylene glycol 400", 400, polymer=True)
    assert cas_number("polypropylene") is None


@pytest.mark.parametrize(
    ("text", "some"),
    [
        ("C2H6O", {"ethanol", "dimethyl ether"}),
        ("C3H7OH", {"1-propanol", "2-propanol"}),
        ("C6H6", {"benzene"}),
        ("xylene", {"o-xylene", "m-xylene", "p-xylene"}),
        ("pentanone", {"2-pentanone", "3-pentanone"}),
    ],
)
def test_what_isomers_share_has_a_mass_but_no_number(text, some):
    assert cas_number(text) is None
    assert some <= set(isomers(text))
    assert as_component(text).molar_mass == pytest.approx(search_chemical(min(some)).MW, rel=2e-4)
    assert identity_of(text) not in map(identity_of, some)


def test_the_commonest_isomer_comes_first():
    assert [isomers(text)[:1] for text in ("C2H6O", "C6H6", "CO2", "ethanol", "feed")] == [
        ["ethanol"],
        ["benzene"],
        [],
        [],
        [],
    ]


def test_words_and_labels_are_no_substances():
    words = """error total feed light heavy liquid vapor solvent solute salt aq org top exp calc mean std sample run
        point data ref value note phase gas oil acid alcohol amine acetate control result lead sodium stop release
        formal saline baseline deg tame a B C C1 CO CCO CCCC 1 12 R1 N_2 comp1 64-17-6 64175"""
    for spell in (str, str.title):
        resolved = [
            w for w in map(spell, words.split()) if as_component(w).molar_mass or cas_number(w) or identity_of(w) != w
        ]
        assert resolved == []


@pytest.mark.parametrize("table", ["molecules", "abbreviations"])
def test_the_bundled_numbers_belong_to_the_names_and_formulas(table):
    for row in records(table):
        known = search_chemical(row["cas"])
        names = {row["name"], *row.get("other_names", "").split("|")}
        assert {name.lower() for name in names} & {name.lower() for name in known.synonyms}, row
        assert nested_formula_parser(row["formula"]) == nested_formula_parser(known.formula), row


def test_each_abbreviation_leads_to_its_own_row():
    for row in records("abbreviations"):
        assert search_chemical(row["name"]).CASs == row["cas"]
        for text in row["abbreviations"].split("|"):
            assert (cas_number(text), identity_of(text)) == (row["cas"], identity_of(row["cas"])), text
            assert as_component(text).molar_mass == pytest.approx(search_chemical(row["cas"]).MW, rel=2e-4), text


def test_only_unknown_chemical_names_read_the_database():
    code = """
import sys
from fastgamma.substances.components import Component, as_component, identity
opened = []
sys.addaudithook(lambda event, args: event == "open" and "chemicals" in str(args[0]) and opened.append(str(args[0])))
for names in ("water NaCl ethanol PEG4000 NMP Na+ a B C1 1", "error total feed", "pyridine"):
    for name in names.split():
        identity(as_component(name)), identity(Component(name))
    print(bool(opened), any("large" in path for path in opened), "chemicals" in sys.modules)
"""
    assert python(code).splitlines() == ["False False False", "True False False", "True False False"]


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.lists(st.sampled_from([*"CHO1-2,_ ([]/.\ud800é", "Na", "Cl", "ethyl", "ol", "InChI=", "poly"])).map("".join))
def test_any_text_is_a_component_or_clearly_refused(text):
    assert not (cas_number(text) and isomers(text))
    try:
        component = as_component(text)
    except fg.FastgammaError:
        return
    assert component.name == text
    assert identity(component)


def test_a_joint_fit_shares_parameters_and_ranges_across_spellings():
    mixed, plain = (
        fg.fit("nrtl", [margules("azine", "oxane", 0.5, high=0.5), margules(*names, 0.8, low=0.5)])
        for names in (("pyridine", "tetrahydropyran"), ("azine", "oxane"))
    )
    assert list(mixed.parameters) == ["b[azine,oxane]", "b[oxane,azine]"]
    assert mixed.parameters == pytest.approx(plain.parameters)
    assert mixed.model.valid_range["x(azine)"] == pytest.approx((0.1, 0.9))


def test_labels_and_compositions_take_any_spelling_even_with_commas():
    result = fg.fit(
        "nrtl",
        margules("dioxane", "DMF", 0.5),
        fixed={"b[N,N-dimethylformamide,1,4-dioxane]": 20},
        free=["b[1,4-dioxane, dimethylformamide]"],
        bounds={f"b[{search_chemical('1,4-dioxane').CASs},dmf]": (0, 900)},
    )
    assert (list(result.parameters), result.model.parameters["b[DMF,dioxane]"]) == (["b[dioxane,DMF]"], 20)
    by_name = result.model.at(300, x={"n,n-dimethylmethanamide": 0.25})
    assert by_name.ln_gamma.tolist() == result.model.at(300, x=[0.75, 0.25]).ln_gamma.tolist()


def test_a_salt_has_its_bundled_parameters_under_its_cas_number():
    numbers = [search_chemical(name).CASs for name in ("water", "sodium chloride")]
    # Hamer and Wu, 1972.
    assert fg.model("pitzer", numbers).at(298.15, m={"NaCl": 1}).osmotic == pytest.approx(0.936, abs=2e-3)


def test_an_acid_is_a_molecule_where_there_are_no_ions():
    model = fg.model("nrtl", ["water", "nitric acid"], b=100)
    by_number = model.at(300, x={search_chemical("nitric acid").CASs: 0.25})
    assert by_number.ln_gamma.tolist() == model.at(300, x=[0.75, 0.25]).ln_gamma.tolist()
    with pytest.warns(fg.FastgammaWarning, match="sodium lactate forms ions, but is taken as a molecule"):
        fg.model("nrtl", ["water", "sodium lactate"], b=100)
    with pytest.warns(fg.FastgammaWarning, match="fully dissociated; write acetic acid"):
        fg.model("pitzer", ["water", "HAc"], beta0=0.1, beta1=0.2)


def test_one_substance_twice_in_a_mixture_is_reported_and_survives_saving(tmp_path):
    with pytest.warns(fg.FastgammaWarning, match="azine, pyridine name the same substance"):
        model = fg.model("nrtl", ["azine", "pyridine"], b=[[0, 100], [50, 0]])
    model.save(tmp_path / "twins.json")
    assert fg.load(tmp_path / "twins.json").parameters == model.parameters


def test_a_saved_model_keeps_what_its_names_meant(tmp_path):
    model = fg.model("pitzer", ["oxidane", "hydrochloric acid"])
    model.save(path := tmp_path / "model.json")
    assert fg.load(path).at(298.15, m={"HCl": 1}).osmotic == model.at(298.15, m=1).osmotic
    assert json.loads(path.read_text())["format_version"] == 1
