import contextlib
import json
import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import fastgamma as fg
from tests.support import ROOT

FIT = ["fit", "example:NaCl", "--model", "mnun", "--objective", "aard"]


def test_fit_prints_tables(run):
    status, out, err = run(*FIT)
    assert (status, err) == (0, "")
    for expected in (
        "a[NaCl,water]  -1.454",
        "std. error",
        "gamma_pm (fitted)",
        "1.263",
        "osmotic (predicted)",
        "minimum",
        " starts, seed 0",
    ):
        assert expected in out


def test_fit_save_and_evaluate_as_json(run):
    fitted = json.loads(run(*FIT, "--json", "--out", "nacl.json", "--starts", "256", "--seed", "4")[1])
    assert fitted.keys() >= {"model", "parameters", "stderr", "minima", "warnings", "metrics"}
    assert (fitted["model"], fitted["starts"], fitted["seed"]) == ("mnun", 256, 4)
    evaluated = json.loads(run("eval", "nacl.json", "example:NaCl", "--json")[1])
    assert evaluated["metrics"]["gamma_pm"]["aard_percent"] == pytest.approx(1.263, abs=5e-4)
    assert evaluated["values"]["gamma_pm(NaCl)"][0] == pytest.approx(0.965, abs=1e-3)


def test_fix_bounds_and_warnings(run):
    status, out, err = run(*FIT, "--fix", "a[water,NaCl]=2.2", "--bounds", "a=-1.4:0", "--json")
    assert status == 0
    assert json.loads(out)["parameters"] == {"a[NaCl,water]": -1.4}
    assert err == f"warning: {json.loads(out)['warnings'][0]}\n"
    assert "on a bound" in err


def test_eval_with_bundled_parameters_and_only_states(run, tmp_path):
    (tmp_path / "states.csv").write_text("m(MgCl2)\n0.5\n")
    status, out, _ = run("eval", "pitzer", "states.csv", "--temperature", "298.15")
    assert status == 0
    assert "0.4757" in out


def test_models(run):
    assert [entry["name"] for entry in json.loads(run("models", "--json")[1])["models"]] == list(fg.models())
    assert all(name in run("models")[1] for name in fg.models())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "absent.csv", "--model", "mnun"], "absent.csv: No such file"),
        (["fit", ".", "--model", "mnun"], "Is a directory"),
        (["fit", "example:KCl", "--model", "mnun"], "unknown example"),
        (["fit", "example:NaCl", "--model", "mnum"], "did you mean 'mnun'"),
        (["fit", "example:NaCl"], "--model"),
        ([*FIT, "--starts", "many"], "--starts"),
        ([*FIT, "--fix", "a"], "NAME=VALUE"),
        ([*FIT, "--fix", "A_phi=big"], "must be a real number"),
        ([*FIT, "--out", "nowhere/model.json"], "folder does not exist"),
        (["eval", "absent.json", "example:NaCl"], "absent.json: No such file"),
        (["eval", "n-wilson-nrf", "example:NaCl"], "no value is known"),
        ([], "COMMAND"),
    ],
)
def test_errors_take_one_line(run, arguments, message):
    status, out, err = run(*arguments)
    assert status != 0
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


def test_output_never_overwrites_the_input(run):
    shutil.copy(fg.example("NaCl"), "data.csv")
    status, _, err = run("fit", "data.csv", "--model", "mnun", "--out", "./data.csv")
    assert (status, "would overwrite an input" in err) == (1, True)


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar_and_standard_output_stays_clean():
    screen, terminal = os.openpty()
    command = [sys.executable, "-m", "fastgamma", *FIT, "--json"]
    with subprocess.Popen(
        command, cwd=ROOT, stdout=subprocess.PIPE, stderr=terminal, env=os.environ | {"TERM": "xterm"}
    ) as process:
        os.close(terminal)
        shown = b""
        with (
            open(screen, "rb", buffering=0) as stream,
            contextlib.suppress(OSError),
        ):  # Linux ends it with EIO
            while chunk := stream.read(4096):
                shown += chunk
        assert json.loads(process.stdout.read())["model"] == "mnun"
    assert b"searching" in shown
    assert b"100%" in shown


def test_own_model_from_a_script(run, tmp_path):
    script = """
import fastgamma as fg

@fg.excess_gibbs(A=(-5, 5))
def porter(n, T, p):
    return p.A * n[0] * n[1] / sum(n)
"""
    (tmp_path / "mine.py").write_text(script)
    (tmp_path / "data.csv").write_text("T/K,x(a),gamma(a)\n300,0.5,1.2840254166877414\n300,0,2.718281828459045\n")
    status, out, _ = run("fit", "data.csv", "--model", "mine.py:porter", "--json", "--out", "porter.json")
    assert (status, json.loads(out)["parameters"]) == (0, pytest.approx({"A": 1}))
    assert "choose from porter" in run("fit", "data.csv", "--model", "mine.py:other")[2]
    (tmp_path / "mine.py").write_text("def broken(:")
    assert "mine.py: SyntaxError" in run("eval", "mine.py:porter", "data.csv")[2]
    assert json.loads(run("eval", "porter.json", "data.csv", "--json")[1])["metrics"]["gamma(a)"]["rmsd"] < 1e-9


def test_fit_by_and_options(run):
    status, out, _ = run(
        "fit", "example:NH4Cl-alcohols", "--model", "psc", "--by", "cosolvent", "--as-published", "--starts", "32"
    )
    assert status == 0
    assert [line.split()[0] for line in out.splitlines()[2:]] == ["methanol", "ethanol", "1-propanol", "2-propanol"]
    evaluated = json.loads(run("eval", "merida", "example:NaNO3-PEG1500", "--option", "kernel=printed", "--json")[1])
    assert evaluated["metrics"]["gamma_ratio"]["rmsd"] == pytest.approx(0.010537, abs=5e-7)


def test_a_saved_polymer_model_follows_the_molar_mass_column(run):
    fitted = json.loads(run("fit", "example:glycols-ethanol", "--model", "s-nrtl", "--out", "peg.json", "--json")[1])
    evaluated = json.loads(run("eval", "peg.json", "example:glycols-ethanol", "--json")[1])
    assert evaluated["metrics"]["hE"]["rmsd"] == pytest.approx(fitted["metrics"]["hE"]["rmsd"], rel=1e-9)


def test_binary_parameters_are_held_from_a_file(run, tmp_path):
    run(
        "fit",
        "example:NaCl",
        "--model",
        "polymer-enrtl",
        "--out",
        "salt.json",
        "--where",
        "m(NaCl)<=3",
        "--where",
        "m(NaCl)>=0.1",
    )
    (tmp_path / "made-up.csv").write_text(
        "T/K,w(PEG400),w(NaCl),a_w\n" + "".join(f"298.15,0.{k},0.05,0.9{7 - k}\n" for k in range(1, 6))
    )
    fitted = json.loads(
        run("fit", "made-up.csv", "--model", "polymer-enrtl", "--fix-from", "salt.json", "--json", "--starts", "64")[1]
    )
    assert [label[:2] for label in fitted["parameters"]] == ["sm", "ms", "sE", "Es"]


def test_an_unknown_salt_is_explained_and_can_be_declared(run, tmp_path):
    (tmp_path / "data.csv").write_text(fg.example("NaCl").read_text().replace("m(NaCl)", "m(Mysalt)"))
    assert "Mysalt is not a known substance" in run("fit", "data.csv", "--model", "mnun")[2]
    own, known = (
        json.loads(run("fit", *arguments, "--model", "n-nrtl-nrf", "--json")[1])["value"]
        for arguments in (["data.csv", "--component", "Mysalt=1:1"], ["example:NaCl"])
    )
    assert own == known


@pytest.mark.filterwarnings("ignore::fastgamma.FastgammaWarning")
def test_csv_holds_what_was_asked_for(run):
    arguments = ("fit", "example:NaCl", "--model", "mnun", "--csv", "out.csv")
    limits = json.loads(run(*arguments, "--intervals", "profile", "--json")[1])["intervals"]["limits"]
    assert pd.read_csv("out.csv").upper.tolist() == pytest.approx([entry["upper"] for entry in limits.values()])
    assert run(*arguments, "--by", "T/K", "--csv-table", "points")[0] == 0
    assert len(pd.read_csv("out.csv").calculated) == 60
