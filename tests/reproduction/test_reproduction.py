"""`fastgamma reproduce`, against figures that were computed independently of this package."""

import json
from functools import cache

import pytest

from fastgamma.cli.main import main
from fastgamma.reproduction import PAPERS
from tests.support import ROOT


@cache
def rows(paper):
    return {(row.case, row.model): row for row in PAPERS[paper].compute(lambda done, total: None)}


@pytest.mark.parametrize(
    ("case", "with_their_pair", "best", "osmotic"),
    [
        ("Table 7, NaCl", 1.263, 1.263, 0.951),
        ("Table 7, NaNO3", 3.265, 3.262, 3.134),
        ("Table 7, HNO3", 2.439, 2.408, 1.454),
        ("Table 7, MgSO4", 3.122, 3.059, 9.456),
        ("Table 7, CrCl3", 3.638, 3.560, 3.640),
        ("Table 2, Me4NCl", 4.640, 4.627, 3.272),
        ("Table 2, Me4NBr", 1.121, 1.120, 1.027),
    ],
)
def test_mnun(case, with_their_pair, best, osmotic):
    row, predicted = rows("mnun")[case, "mnun"], rows("mnun")[f"{case}, phi", "mnun"]
    ours = row.with_published_parameters, row.best_fit, predicted.with_published_parameters
    assert ours == pytest.approx((with_their_pair, best, osmotic), abs=5e-4)
    assert row.verdict == "reproduced"


def test_both_wilson_forms_give_table_5():
    table = [row for row in rows("mnun").values() if row.case.startswith("Table 5")]
    assert [f"{row.best_fit:.1f}" for row in table] == [row.published for row in table]
    assert len(table) == 16


def test_mnun_failures_have_reasons():
    row = rows("mnun")["Table 2, Pr4NCl", "mnun"]
    assert (round(row.with_published_parameters, 2), row.verdict, row.reason) == (
        6.72,
        "not reproduced",
        "printed with too few digits",
    )
    assert rows("mnun")["Table 2, Me4NF", "mnun"].verdict == "no data"


def test_psc():
    for (cosolvent, _), row in rows("psc").items():
        reproduces = cosolvent in ("methanol", "2-propanol")
        assert (row.verdict == "reproduced") == reproduces == (not row.reason)
        assert not reproduces or f"{row.with_published_parameters:.4f}" == f"{row.best_fit:.4f}" == row.published
    refits = [row.best_fit for row in rows("psc").values()][4:12]
    assert refits == pytest.approx([0.03704, 0.03541, 0.00672, 0.00691, 0.04274, 0.03980, 0.00954, 0.01229], abs=5e-6)


def test_merida():
    (row,) = rows("merida").values()
    ours = row.with_published_parameters, row.best_fit, row.other_fits["default kernel"]
    assert ours == pytest.approx((0.010537, 0.010536, 0.010408), abs=5e-7)
    assert (row.verdict, "0.009755" in row.reason) == ("not reproduced", True)


@pytest.mark.parametrize(
    ("salt", "with_their_pair", "known_refits"),
    [
        ("K2HPO4", 0.0028, (0.0010, 0.0011, 0.0014, 0.0011, 0.0011, 0.0011)),
        ("KH2PO4", 0.026, (0.0033, 0.0037, 0.0030, 0.0016, 0.0038, 0.0040)),
        ("Na2SO4", 0.39, (0.0026, 0.0023, 0.010, 0.0022, 0.0024, 0.0024)),
        ("Na2CO3", 1.7, (0.020, 0.019, 0.036, 0.016, 0.019, 0.018)),
        ("MgSO4", 3.6, (0.084, 0.077, 0.12, 0.061, 0.074, 0.069)),
        ("(NH4)2SO4", 6.1, (0.038, 0.052, 0.029, 0.066, 0.057, 0.062)),
    ],
)
def test_tnrf(salt, with_their_pair, known_refits):
    row = rows("tnrf")[f"{salt}, salt pair", "tnrf-mnrtl"]
    ours = [float(f"{value:.2g}") for value in (row.with_published_parameters, row.best_fit, *row.other_fits.values())]
    assert ours[0] == with_their_pair
    assert all(refit <= known for refit, known in zip(ours[1:], known_refits, strict=True)), ours


def test_the_command(capsys):
    assert main(["reproduce", "merida"]) == 0
    assert "0.010537" in capsys.readouterr().out
    assert main(["reproduce", "s-wilson-nrf", "--json"]) == 0
    assert [row["verdict"] for row in json.loads(capsys.readouterr().out)["swilson"]] == ["no data"] * 36
    assert main(["reproduce", "einstein"]) == 1


@pytest.mark.parametrize("paper", PAPERS)
def test_the_manual_gives_the_current_counts(paper):
    verdicts = [row.verdict for row in rows(paper).values()]
    counts = " | ".join(str(verdicts.count(verdict)) for verdict in ("reproduced", "not reproduced", "no data"))
    assert f"| `{paper}` | {counts} |" in (ROOT / "docs/reproduction.md").read_text(encoding="utf-8")
