import contextlib
import json
import os
import shutil
import subprocess
import sys

import pytest

import fastgamma as fg
from fastgamma.cli.main import main
from tests.support import ROOT

FIT = ["fit", "example:NaCl", "--model", "mnun", "--objective", "aard"]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            status = main(arguments)
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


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
        "4096 starts",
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
