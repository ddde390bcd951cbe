"""The library's vapour pressures, against sources that it does not read."""

from pathlib import Path
from xml.etree import ElementTree

import chemicals
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq

import fastgamma as fg
from fastgamma.substances import pure_liquids
from fastgamma.substances.library_curve import checked_curve, curve_of_cas_number
from fastgamma.substances.pure_liquids import Correlation, boiling_temperature
from tests.support import T0

TABLES = chemicals.vapor_pressure


def boiling(name, **condition):
    ideal = fg.model("margules", [name, "rest"], a=0, b=0)
    return fg.bubble_point(ideal, x=[1, 0], vapour_pressure={"rest": 0}, **condition)


def is_silent(curve, T):
    return not curve.doubt and curve.covers(np.array([T]))[0]


@pytest.fixture(scope="module")
def crc_liquids():
    """The curve and the handbook's boiling point of each that has a curve."""
    listed = chemicals.miscdata.CRC_organic_data.query("300 <= Tb <= 550").Tb
    return [(curve, T) for cas, T in listed.items() if (curve := curve_of_cas_number(cas))]


@pytest.fixture(scope="module")
def chemsep():
    """By CAS number: ChemSep's own correlation, its range and boiling point. `chemicals` ships the file, unread."""
    path = Path(chemicals.__file__).parent / "Misc/ChemSep8.32.xml"
    if not path.exists():
        pytest.skip("this release of chemicals lacks ChemSep's data")
    found = {}
    for compound in ElementTree.parse(path).getroot():
        values = {item.tag: item.get("value") for item in (*compound, *compound.iterfind("VaporPressure/*"))}
        if values.get("eqno") == "101" and {"CAS", "NormalBoilingPointTemperature", *"ABCDE"} <= values.keys():
            constants = [float(values[letter]) for letter in "ABCDE"]
            found[values["CAS"]] = (
                np.vectorize(lambda T, constants=constants: chemicals.EQ101(T, *constants)),
                *(float(values[key]) for key in ("Tmin", "Tmax", "NormalBoilingPointTemperature")),
            )
    return found


def test_the_handbooks_liquids_are_covered_and_right_or_warned_of(crc_liquids):
    boils = [(curve, boiling_temperature(curve, T), T) for curve, T in crc_liquids]
    silent = [abs(ours - T) for curve, ours, T in boils if is_silent(curve, ours)]
    print(f"\n{len(boils)} liquids, {len(silent)} without a warning, {sum(miss >= 4 for miss in silent)} 4 K off")
    assert len(silent) >= 1000
    assert sum(miss >= 4 for miss in silent) < 0.002 * len(boils)


@pytest.mark.parametrize(("P", "most_off"), [(2e3, 0.05), (2e4, 0.05), (101325, 0.01), (4e5, 0.05)])
def test_against_chemsep(chemsep, P, most_off):
    misses = []
    for cas, (theirs, lowest, highest, normal) in chemsep.items():
        if 300 <= normal <= 550 and (curve := curve_of_cas_number(cas)):
            expected, ours = (boiling_temperature(function, normal, P) for function in (theirs, curve))
            if lowest <= expected <= highest and is_silent(curve, ours):
                misses.append(abs(ours - expected))
    off = np.greater_equal(misses, 4)
    print(f"\n{P:g} Pa: {len(misses)} liquids without a warning, median {np.median(misses):.2f} K, {off.sum()} 4 K off")
    assert len(misses) > 200
    assert np.median(misses) < 1
    assert off.mean() < most_off


def test_every_curve_rises_smoothly(crc_liquids):
    joined = [curve for curve, _ in crc_liquids if curve.extensions]
    assert len(joined) > 100
    for curve in joined:
        for extension in curve.extensions:
            ends = sorted([extension.start, extension.end])
            slopes = np.diff(np.log(curve(np.arange(ends[0] - 1, min(ends[1] + 1, curve.highest), 0.1))))
            assert (slopes > 0).all()
            assert abs(np.diff(slopes)).max() < 0.02 * slopes.max()


@pytest.mark.parametrize(
    ("name", "cas", "handbook"),
    [
        ("2-octanol", "123-96-6", "WEBBOOK"),
        ("chlorocyclohexane", "542-18-7", "CRC_ORG"),
        ("ethylcyclohexane", "1678-91-7", "CRC_ORG"),
        ("butylcyclohexane", "1678-93-9", "CRC_ORG"),
        ("ETBE", "637-92-3", "CRC_ORG"),
        ("NMP", "872-50-4", "CRC_ORG"),
        ("N-methyl-2-pyrrolidone", "872-50-4", "CRC_ORG"),
        ("isopropyl acetate", "108-21-4", "CRC_ORG"),
        ("H2S", "7783-06-4", "CRC_INORG"),
    ],
)
def test_liquids_that_are_mislabelled_or_in_few_tables(name, cas, handbook):
    assert pytest.approx(chemicals.Tb(cas, handbook), abs=1.0) == boiling(name, P=101325).T


def test_a_boiling_point_vouches_for_a_curve_beyond_its_range():
    assert TABLES.Psat_data_Landolt_Antoine.Tmax["126-33-0"] < chemicals.Tb("126-33-0") - 20
    assert pytest.approx(chemicals.Tb("126-33-0"), abs=3) == boiling("sulfolane", P=101325).T
    with pytest.warns(fg.FastgammaWarning, match="sulfolane is known from"):
        boiling("sulfolane", T=600)


def test_a_sublimation_point_is_no_boiling_point():
    other_table = TABLES.Psat_data_VDI_PPDS_3.loc["124-38-9", "Tc":"D"]
    assert_allclose(boiling("CO2", T=[230, 280]).P, [chemicals.Wagner(T, *other_table) for T in (230, 280)], rtol=0.01)


def test_another_table_takes_over_beyond_the_range():
    row = TABLES.Psat_data_Perrys2_8.loc["107-21-1"]
    assert pytest.approx(chemicals.EQ101(T0, *row["C1":"C5"])) == boiling("ethylene glycol", T=T0).P
    T = np.linspace(290, 400, 23)
    together = boiling("ethylene glycol", T=T).P
    assert_array_equal(together, [boiling("ethylene glycol", T=each).P for each in T])
    assert_allclose(boiling("ethylene glycol", P=together).T, T, rtol=1e-12)


@pytest.mark.parametrize(("name", "cas"), [("ethanol", "64-17-5"), ("toluene", "108-88-3"), ("methanol", "67-56-1")])
def test_released_values_are_kept_to_the_last_digit(name, cas):
    """Checkpoints are found by a digest of them."""
    constants = TABLES.Psat_data_WagnerMcGarry.loc[cas, ["Tc", "Pc", *"ABCD"]].astype(float).tolist()
    T = [T0, 350.0, 450.0]
    assert_array_equal(curve_of_cas_number(cas)(np.array(T)), [chemicals.Wagner_original(t, *constants) for t in T])


def made_up(source, boils, lowest=300, highest=420, evaluated=True):
    return Correlation(source, lambda T: 101325 * np.exp(11 * (1 - boils / T)), lowest, highest, False, evaluated)


def test_the_boiling_point_chooses_among_correlations():
    wrong, right = made_up("wrong", 390, lowest=200), made_up("right", 400.5)
    curve = checked_curve([wrong, right, made_up("also right", 400)], [400])
    assert (curve.main, curve.extensions, curve.doubt) == (right, (), "")
    assert "boils at 390.0 K, but the listed boiling point is 400.0 K" in checked_curve([wrong], [400]).doubt
    assert checked_curve([wrong, right], [400, 390]).doubt  # the handbooks disagree
    assert checked_curve([wrong], [460]) is None
    assert checked_curve([right._replace(evaluated=False)], []).doubt


def test_a_doubtful_curve_is_warned_of():
    assert abs(min(pure_liquids.boiling_points("590-67-0").values()) - 441.5) > 10  # where Perry's equation boils
    with pytest.warns(fg.FastgammaWarning, match="1-methylcyclohexanol, by the .* is doubtful"):
        boiling("1-methylcyclohexanol", T=400)


def test_the_search_for_a_boiling_point_is_accurate():
    curve = curve_of_cas_number("64-17-5")
    exact = brentq(lambda T: curve(np.array([T]))[0] - 5e4, 300, 400)
    assert boiling_temperature(curve, 351, 5e4) == pytest.approx(exact, abs=0.01)


@pytest.mark.parametrize(("formula", "offered"), [("C3H7OH", "1-propanol"), ("C2H6O", "ethanol")])
def test_a_formula_with_isomers_has_none(formula, offered):
    with pytest.raises(fg.FastgammaError, match=f"isomers; write its name instead, such as .*{offered}"):
        boiling(formula, T=T0)
