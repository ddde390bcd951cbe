"""Users' Antoine constants, in Python and on the command line."""

import json
import pickle
from argparse import ArgumentTypeError

import chemicals
import numpy as np
import pint
import pytest
from numpy.testing import assert_allclose
from scipy import constants

import fastgamma as fg
from fastgamma.cli.values import parse_vapour_pressure

# Poling's constants for ethanol, which are for log10, Pa and K.
A, B, C = chemicals.vapor_pressure.Psat_data_AntoinePoling.loc["64-17-5", ["A", "B", "C"]].astype(float).tolist()
IN_MMHG_AND_CELSIUS = (A - np.log10(constants.mmHg).item(), B, C + 273.15)
LN10 = np.log(10)
T = np.array([300.0, 340.0, 360.0])
EXPECTED = [chemicals.Antoine(kelvin, A, B, C) for kelvin in T]
SPIRIT = fg.model("margules", ["ethanol", "water"], a=0, b=0)


@pytest.mark.parametrize(
    "antoine",
    [
        lambda: fg.Antoine(A, B, C, "Pa", "K"),
        lambda: fg.Antoine(A - 5, B, C, P_unit="bar", T_unit="K"),
        lambda: fg.Antoine(*IN_MMHG_AND_CELSIUS, "mmHg", "°C"),
        lambda: fg.Antoine((A - 3) * LN10, B * LN10, C + 273.15, "kPa", "C", log="ln"),
        lambda: fg.Antoine(A - np.log10(constants.psi), 1.8 * B, 1.8 * C + 459.67, "psi", "°F"),
    ],
)
def test_every_convention_gives_pascals(antoine):
    assert_allclose(antoine()(T), EXPECTED, rtol=1e-6)
    assert pickle.loads(pickle.dumps(antoine()))(pint.Quantity(26.85, "degC")) == pytest.approx(EXPECTED[0])
    point = fg.bubble_point(SPIRIT, P=EXPECTED, x=[1, 0], vapour_pressure={"ethanol": antoine()})
    assert_allclose(point.T, T, rtol=1e-7)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fg.Antoine(A, B, C), "need the P_unit"),
        (lambda: fg.Antoine(A, B, C, "Pa"), "need the T_unit"),
        (lambda: fg.Antoine(A, B, C, "K", "Pa"), "P_unit .* cannot be converted"),
        (lambda: fg.Antoine(A, -B, C, "Pa", "K"), "change the sign of B"),
        (lambda: fg.Antoine(np.nan, B, C, "Pa", "K"), "A must be one finite number"),
        (lambda: fg.Antoine(A, B, C, "Pa", "K", log="log"), "'log10' or 'ln'"),
        (lambda: fg.Antoine(A, B, C, "Pa", "K", T_range=(400, 300)), "lowest, highest"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(fg.FastgammaError, match=message):
        call()


def test_the_range_is_in_the_constants_own_unit():
    own = {"ethanol": fg.Antoine(*IN_MMHG_AND_CELSIUS, "mmHg", "C", T_range=(20, 60))}
    fg.bubble_point(SPIRIT, T=[293.15, 333.15], x=[1, 0], vapour_pressure=own)
    fg.bubble_point(SPIRIT, P=EXPECTED[0], x=[1, 0], vapour_pressure=own)  # the search leaves the range
    with pytest.warns(fg.FastgammaWarning, match="of ethanol hold from 20 to 60 C only"):
        fg.bubble_point(SPIRIT, T=334, x=[1, 0], vapour_pressure=own)


@pytest.mark.parametrize(
    ("mistaken", "advice"),
    [
        (lambda: fg.Antoine(*IN_MMHG_AND_CELSIUS, "kPa", "C"), r"would fit as log10\(P/mmHg\) = .*\(T/°C \+"),
        (lambda: fg.Antoine(*IN_MMHG_AND_CELSIUS, "mmHg", "K"), r"would fit as log10\(P/mmHg\) = .*\(T/°C \+"),
        (lambda: fg.Antoine(A * LN10, B * LN10, C, "Pa", "K"), r"would fit as ln\(P/Pa\)"),
        (lambda: fg.Antoine(A, B, -C, "Pa", "K"), r"would fit as log10\(P/Pa\) = .*\(T/K -"),
        (lambda: fg.Antoine(A - 5, B, C, "Pa", "K"), r"log10\(P/bar\)"),
        (lambda: fg.Antoine(A, 1.1 * B, C, "Pa", "K"), "check them"),
    ],
)
def test_constants_that_miss_the_boiling_point(mistaken, advice):
    table = {"T/K": [340, 350], "x(ethanol)": [0.2, 0.4], "P/kPa": [50, 90], "solvent": "water"}
    with pytest.warns(fg.FastgammaWarning, match=advice):
        fg.bubble_point(SPIRIT, T=350, x=[0.5, 0.5], vapour_pressure={"ethanol": mistaken()})
    with pytest.warns(fg.FastgammaWarning, match=advice):
        fg.objective("margules", table, vapour_pressure={"EtOH": mistaken()})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("7870", 7870),
        ("7.87e3", 7870),
        ("7.87 kPa", 7870),
        ("7.87E-2bar", 7870),
        ("1,2 kPa", [1000, 2000]),
        ("0:10:3", [0, 5, 10]),
        ("Antoine(8, 1600, -40, kPa, K)", fg.Antoine(8, 1600, -40, "kPa", "K")),
        ("antoine(8,1600,230,bar,C,-5:80,ln)", fg.Antoine(8, 1600, 230, "bar", "C", log="ln", T_range=(-5, 80))),
    ],
)
def test_command_line_values(text, expected):
    name, value = parse_vapour_pressure(f"1,4-dioxane={text}")
    assert name == "1,4-dioxane"
    assert value == (expected if callable(expected) else pytest.approx(expected))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("7870", "NAME=VALUE"),
        ("a=high", "may also be '7.87 kPa'"),
        ("a=7 kg", "cannot be converted"),
        ("a=antoine(8,1600,230)", "never guessed"),
        ("a=antoine(8,1600,230,mmHg,C", "is not like"),
        ("a=antoine(8,1600,230,mmHg,C,ln,log10)", "is not like"),
        ("a=antoine(8,1600,230,mmHg,C,1:2:3)", "lowest, highest"),
    ],
)
def test_command_line_refusals(text, message):
    with pytest.raises(ArgumentTypeError, match=message):
        parse_vapour_pressure(text)


def test_the_bubble_command(run, tmp_path):
    SPIRIT.save(tmp_path / "ideal.json")
    command = ["bubble", "ideal.json", "-T", 300, "--x", "ethanol=0.5", "--json", "--vapour-pressure", "water=3 kPa"]
    _, output, _ = run(*command, "--vapour-pressure", f"ethanol=antoine({A},{B},{C},Pa,K)")
    assert json.loads(output)["values"]["P/Pa"] == pytest.approx([(EXPECTED[0] + 3000) / 2])
    assert "water is given twice" in run(*command, "--vapour-pressure", "water=0")[2]
