"""Input beyond a limit is refused by name, within a memory cap that a careless reader would break."""

import json
import re
import sys
import zipfile

import openpyxl
import pytest

import fastgamma as fg
from tests.support import ROOT, python

HEADER = "T/K,m(NaCl),gamma_pm"
SHEET = (
    '<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>{}</sheetData></worksheet>'
)
ENTITIES = '<?xml version="1.0"?><!DOCTYPE d [<!ENTITY a "aaaaaaaa"><!ENTITY b "&a;&a;&a;&a;">]>'


def text(content):
    return lambda path: path.write_text(content())


def report(content):
    return text(lambda: f"<DataReport>{content()}</DataReport>")


def sparse(size):
    def write(path):
        with path.open("wb") as file:
            file.truncate(size)

    return write


def workbook(sheet):
    def write(path):
        openpyxl.Workbook().save(plain := path.with_suffix(".xlsx"))
        with zipfile.ZipFile(plain) as old, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new:
            for name in old.namelist():
                new.writestr(name, sheet() if name.endswith("sheet1.xml") else old.read(name))

    return write


def own_model(**changes):
    def content():
        document = json.loads((ROOT / "tests/fixtures/own_model_format_1.json").read_text())
        return json.dumps(document | {"formula": document["formula"] | changes})

    return text(content)


WIDE = "<PureOrMixtureData>" + "<Constraint/>" * 900 + "<NumValues/>" * 200_000 + "</PureOrMixtureData>"
FACTORIAL = {"symbol": "A", "species": [*"abcdefghijklmnop"], "bounds": [0, 1], "fitted": True, "symmetric": True}
FILES = {
    "huge": (sparse(10**11), "64,000,000 bytes in a data file"),
    "long": (text(lambda: HEADER + "\n298,1,1" * 250_001), "250,000 rows"),
    "blank": (text(lambda: HEADER + "\n" * 6 * 10**7), "250,000 rows"),
    "wide": (text(lambda: HEADER + ",note" * 1000 + "\n298,1,1"), "1,000 columns"),
    "commas": (text(lambda: HEADER + "\n" + "," * 6 * 10**7), "5,000,000 cells"),
    "padded": (text(lambda: HEADER + "," * 900 + "\n298,1,1" * 200_000), "5,000,000 cells"),
    "spaces": (text(lambda: "T/K x1 y1\n298 1 1\n" + "1 " * 3 * 10**7), "5,000,000 cells"),
    "tables": (text(lambda: f"{HEADER}\n298,1,1\n\n" * 5001), "5,000 sheets, sets"),
    "prose": (
        text(lambda: HEADER + "".join(f"\n298,1,1\nx_{k} at T = {k} K,y{k}" for k in range(10**5))),
        "not a number",
    ),
    "long header": (text(lambda: "T/K,x(" + "mole fraction (" * 8000 + "\n298,1"), "no column of compositions"),
    "digits": (text(lambda: HEADER + "\n298,1," + "1" * 130_000 + "x"), "is not a number"),
    "masses": (
        text(lambda: "T/K,w(PEG),Mn,a_w" + "".join(f"\n298,.1,{k + 99},1" for k in range(5001))),
        "5,000 sheets",
    ),
    "deep": (report(lambda: "<a>" * 10**7), "64 levels of XML"),
    "elements": (report(lambda: "<a/>" * 10**7), "1,000,000 XML elements"),
    "constraints": (report(lambda: WIDE), "5,000,000 cells"),
    "sets": (report(lambda: "<PureOrMixtureData/>" * 5001), "5,000 sheets, sets"),
    "entities": (text(lambda: ENTITIES + "<DataReport>&b;</DataReport>"), "entities are not expanded"),
    "packed": (workbook(lambda: SHEET.format(" " * 130 * 10**6)), "128,000,000 bytes in an unpacked workbook"),
    "far down": (workbook(lambda: SHEET.format('<row r="2000000000"><c><v>1</v></c></row>')), "5,000,000 cells"),
    "far right": (workbook(lambda: SHEET.format('<row><c r="XFD1"><v>1</v></c></row>' * 10**4)), "5,000,000 cells"),
    "sheet entities": (workbook(lambda: ENTITIES + SHEET.format("&b;")), "not a readable xlsx workbook"),
    "huge.json": (sparse(10**11), "256,000,000 bytes in a saved model"),
    "nested.json": (text(lambda: "[" * 10**6), "not a valid model file"),
    "steps.json": (own_model(energy=[["T", 0]] * 1_000_001), "1,000,000 operations"),
    "species.json": (own_model(parameters=[FACTORIAL]), "at most two species"),
}
CAPPED = """
import json, resource, sys, fastgamma as fg
fg.fit("mnun", fg.example("NaCl"), threads=1)
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 600 * 10**6,) * 2)
messages = {{}}
for name in {names!r}:
    try:
        fg.load(name) if name.endswith(".json") else fg.objective("mnun", name)
    except fg.FastgammaError as error:
        messages[name] = str(error)
print(json.dumps(messages))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory through /proc and RLIMIT_AS")
def test_files_beyond_the_limits(tmp_path):
    for name, (write, _) in FILES.items():
        write(tmp_path / name)
    expected = {name: message for name, (_, message) in FILES.items()} | {"/dev/zero": FILES["huge"][1]}
    messages = json.loads(python(CAPPED.format(names=list(expected)), tmp_path, PYTHONPATH=str(ROOT)))
    for name in FILES:
        (tmp_path / name).unlink()
    assert {name: messages.get(name) for name in expected if expected[name] not in messages.get(name, "")} == {}


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        (lambda: fg.model("nrtl", [f"c{k}" for k in range(10**5)]), "limit of 100 components"),
        (lambda: fg.fit("mnun", {"m(NaCl)": range(250_001), "gamma_pm": 1}, T=298), "limit of 250,000 rows"),
        (lambda: fg.fit("mnun", fg.example("NaCl"), starts=10**9), "from 1 to 16777216"),
        (lambda: fg.fit("mnun", fg.example("NaCl"), method="differential_evolution", starts=10**6), "to 262144"),
        (
            lambda: fg.fit("nrtl", {f"x(c{k})": [1 / 16] for k in range(16)} | {"gamma(c0)": [1]}, T=298),
            "limit of 200 free parameters",
        ),
    ],
)
def test_requests_beyond_the_limits(request_, message):
    with pytest.raises(fg.FastgammaError, match=message):
        request_()


def test_the_manual_states_every_limit():
    manual = (ROOT / "docs/limits.md").read_text(encoding="utf-8")
    numbers = [getattr(value, "most", value) for name, value in vars(fg.base.limits).items() if name.isupper()]
    numbers.remove(fg.base.limits.MOST_SEED)
    assert sorted(re.findall(r"\| ([\d,]+) \|", manual)) == sorted(f"{number:,}" for number in numbers)
