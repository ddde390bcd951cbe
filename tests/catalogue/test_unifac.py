import json
import pickle
from itertools import combinations

import numpy as np
import pytest
import thermo.unifac as peer
from chemicals import CAS_from_any
from numpy.testing import assert_allclose

import fastgamma as fg
from tests.support import python, quiet

VARIANTS = {
    "unifac": (0, "UNIFAC", "UFSG", "UFIP"),
    "unifac-dortmund": (1, "MODIFIED_UNIFAC", "DOUFSG", "DOUFIP2016"),
}
MIXTURES = [
    ("acetone", "hexane"),
    ("hexane", "heptane"),
    ("ethanol", "water", "benzene"),
    ("tert-butanol", "cyclohexane", "ethyl acetate", "chloroform"),
    ("butanal", "diisopropyl ether", "1-hexene"),
    ("tetrahydrofuran", "acetic acid", "toluene", "methanol", "water", "2-propanol", "2-butanone"),
]
LIQUIDS = [
    *dict.fromkeys(name for mixture in MIXTURES for name in mixture),
    "aniline",
    "pyridine",
    "acetonitrile",
    "DMF",
]
both = pytest.mark.parametrize("name", VARIANTS)


def peer_of(name, components):
    version, assignments, subgroups, interactions = VARIANTS[name]
    groups = [peer.UNIFAC_group_assignment_DDBST(CAS_from_any(each), assignments) for each in components]
    tables = {"subgroups": getattr(peer, subgroups), "interaction_data": getattr(peer, interactions)}
    return lambda T, x: peer.UNIFAC.from_subgroups(float(T), x.tolist(), groups, version=version, **tables)


def assert_agrees(model, methods):
    rng, make = np.random.default_rng(0), peer_of(model.name, model.components)
    T, x = rng.uniform(250, 450, 7), rng.dirichlet(np.ones(len(model.components)), 7)
    state, peers = model.at(T, x=x), [*map(make, T, x)]
    for ours, method in methods:
        assert_allclose(ours(state), [getattr(p, method)() for p in peers], rtol=1e-9, atol=1e-9, err_msg=method)


@both
@pytest.mark.parametrize("components", MIXTURES, ids="+".join)
def test_agrees_with_thermo(name, components):
    methods = [
        (lambda s: s.ln_gamma, "lngammas"),
        (lambda s: s.hE, "HE"),
        (lambda s: s.cpE, "CpE"),
        (lambda s: s.dln_gamma_dn * s.gamma[..., None], "dgammas_dns"),
    ]
    assert_agrees(fg.model(name, components), methods)


@pytest.mark.peer
@both
def test_every_binary_agrees_with_thermo_or_is_refused(name):
    """thermo takes a missing pair as zero."""
    _, assignments, subgroups, interactions = VARIANTS[name]
    table = getattr(peer, interactions)
    for components in combinations(LIQUIDS, 2):
        groups = (k for c in components for k in peer.UNIFAC_group_assignment_DDBST(CAS_from_any(c), assignments))
        mains = {getattr(peer, subgroups)[k].main_group_id for k in groups}
        if all(second in table[first] for first, second in combinations(mains, 2)):
            assert_agrees(fg.model(name, components), [(lambda s: s.ln_gamma, "lngammas")])
        else:
            with pytest.raises(fg.FastgammaError, match="lacks this pair of groups"):
                fg.model(name, components)


@both
def test_infinite_dilution_is_the_limit(name):
    components = ["ethanol", "water", "hexane"]
    for x in np.eye(3):
        expected = peer_of(name, components)(300, (x + 1e-14) / (1 + 3e-14)).lngammas()
        assert_allclose(fg.model(name, components).at(300, x=x).ln_gamma, expected, atol=1e-9)


@pytest.mark.parametrize(
    "groups",
    [
        {"A": {1: 1, 18: 1}, "B": {"ch3": 2, "CH2": 4}},
        "A: CH3, CH3CO; B: 2 CH3, 4 CH2",
        {"A": "1, 18", "B": "2 1, 4 2"},
    ],
)
def test_groups_can_be_given(groups):
    own, known = fg.model("unifac", ["A", "B"], groups=groups), fg.model("unifac", ["acetone", "hexane"])
    assert own.groups == {"A": {"CH3": 1, "CH3CO": 1}, "B": {"CH3": 2, "CH2": 4}}
    assert own.at(300, x=[0.3, 0.7]).gamma.tolist() == known.at(300, x=[0.3, 0.7]).gamma.tolist()


def test_groups_of_ones_own_as_whole_molecules_give_uniquac():
    sizes, a = {"R": {"X": 2.1, "Y": 0.9}, "Q": {"X": 2.0, "Y": 1.4}}, {("X", "Y"): 120.0, ("Y", "X"): -40.0}
    own = fg.model("unifac", ["A", "B"], groups="A: X; B: Y", main_groups="X: X; Y: Y", a=a, **sizes)
    uniquac = fg.model("uniquac", ["A", "B"], r=[2.1, 0.9], q=[2.0, 1.4], b=[[0, -120], [40, 0]])
    assert_allclose(own.at(320, x=[0.3, 0.7]).ln_gamma, uniquac.at(320, x=[0.3, 0.7]).ln_gamma, rtol=1e-13)


@pytest.mark.parametrize("spelling", ["a[CH2,H2O]", "a[ch3, h2o]", "a[1,7]", "a[hexane,water]"])
def test_a_pair_of_groups_has_several_spellings(spelling):
    model = fg.model("unifac", ["hexane", "water"], parameters={spelling: 1000})
    assert (model.parameters["a[CH2,H2O]"], model.sources["a[CH2,H2O]"]) == (1000, "given")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "the groups of X1 in original UNIFAC are not known; give them"),
        ({"groups": "X1: CH3, CHO"}, r"CHO could be any of CHO\(CHO\) \(number 20\), CHO\(CH2O\)"),
        ({"groups": "X1: CH33"}, "did you mean 'CH3'"),
        ({"groups": "X1: -1 CH3"}, "must not be negative"),
        ({"groups": {"X1": {}}}, "at least one group"),
        ({"groups": [{1: 2}, {16: 1}]}, "groups must be given as"),
        ({"groups": "X1: 2 CH3 4 CH2"}, "the groups of X1 must be given as"),
        ({"groups": "X1: Z", "main_groups": "Z: CH2"}, r"no value is known for R\[Z\], Q\[Z\]"),
        ({"groups": "X1: 2 CH3", "a": [[0, 1], [1, 0]]}, "a must be a number or a mapping"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(fg.FastgammaError, match=message):
        fg.model("unifac", ["X1", "water"], **arguments)


def test_groups_of_an_absent_component_get_a_warning():
    with pytest.warns(fg.FastgammaWarning, match="the groups of ethanoll are not used"):
        fg.model("unifac", ["ethanol", "water"], groups="ethanoll: CH3, OH")


def activities(model):
    x = np.linspace(0.05, 0.95, 10)
    gamma, (first, second) = model.at(310, x=np.c_[x, 1 - x]).gamma, model.components
    columns = {f"x({first})": x, f"x({second})": 1 - x, f"gamma({first})": gamma[:, 0], f"gamma({second})": gamma[:, 1]}
    return {"T/K": [310] * 10} | columns


@quiet
@both
def test_a_missing_pair_must_be_given_or_freed(name):
    pair = {"a[CS2,DMSO]": 350.0, "a[DMSO,CS2]": 120.0}
    data = activities(fg.model(name, ["carbon disulfide", "DMSO"], parameters=pair))
    with pytest.raises(fg.FastgammaError, match=r"a\[CS2,DMSO\], a\[DMSO,CS2\].* lacks this pair"):
        fg.fit(name, data)
    assert fg.fit(name, data, free=[*pair]).parameters == pytest.approx(pair)


@quiet
@both
def test_a_plain_fit_frees_the_pair_that_weighs_most(name):
    table = fg.model(name, ["acetone", "ethanol"])
    pair = {label: table.parameters[label] + 40 for label in ("a[CH2CO,OH]", "a[OH,CH2CO]")}
    result = fg.fit(name, activities(table.with_parameters(pair)))
    assert result.parameters == pytest.approx(pair)
    assert "in thermo" in result.model.sources["a[CH2,OH]"]


@quiet
def test_a_saved_fit_is_complete_without_thermo(tmp_path):
    groups = {"groups": "spirit: CH3, CH2, OH(P)"}
    result = fg.fit("unifac-dortmund", activities(fg.model("margules", ["spirit", "water"], a=1)), options=groups)
    result.save(tmp_path / "fit.json")
    expected = result.model.at(310, x=[0.5, 0.5]).gamma.tolist()
    assert pickle.loads(pickle.dumps(result.model)).at(310, x=[0.5, 0.5]).gamma.tolist() == expected
    code = "import sys; sys.modules['thermo'] = None; import fastgamma as fg\n"
    code += f"print(fg.load_fit({str(tmp_path / 'fit.json')!r}).model.at(310, x=[0.5, 0.5]).gamma.tolist())"
    assert json.loads(python(code)) == expected


@both
def test_the_liquids_of_a_split_have_equal_activities_in_thermo(name):
    components = ["water", "ethanol", "toluene"]
    phases = fg.lle(fg.model(name, components), 298.15, x=[0.45, 0.1, 0.45]).phases
    one, other = (phase.x * peer_of(name, components)(298.15, phase.x).gammas() for phase in phases)
    assert_allclose(one, other, rtol=1e-9)
    assert abs(phases[0].x - phases[1].x).max() > 0.5


@quiet
def test_compare_passes_groups_to_the_models_that_take_them():
    data = activities(fg.model("unifac", ["A", "hexane"], groups="A: CH3, CH3CO"))
    comparison = fg.compare(data, models=["margules", *VARIANTS], options={"groups": "A: CH3, CH3CO"})
    assert (next(iter(comparison.fits)), len(comparison.fits)) == ("unifac", 3)


def test_a_polymers_groups_hold_for_one_molar_mass():
    groups = {"groups": "PEG: 2 OH, 10 CH2, 8 CH2O"}
    with pytest.raises(fg.FastgammaError, match="counted for one Mn"):
        fg.model("unifac", ["water", fg.Component("PEG", 414, polymer=True)], **groups).with_molar_mass("PEG", 1000)
    table = {"T/K": [300] * 4, "Mn": [414, 414, 1000, 1000], "w(PEG)": [0.2, 0.4] * 2, "a(water)": [0.98, 0.95] * 2}
    with pytest.raises(fg.FastgammaError, match="counted for one Mn"):
        fg.fit("unifac", table, options=groups)
