"""Interruptions, full disks, and files that must not be lost."""

import os
import shutil
import signal
import stat
import subprocess
import sys

import pytest

import fastgamma as fg
from tests.support import ROOT, python

posix = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals, pipes and permissions")

# Each would search for hours, so a search that ends at all has heeded the signal. bench/ times how soon.
ENDLESS = """
import sys, fastgamma as fg, pandas as pd
table = pd.concat([pd.read_csv(fg.example("NaCl"), comment="#")] * 1000)
def announce(done, total, said=[]):
    if not said:
        said.append(print("searching", flush=True))
try:
    fg.fit("mnun", table, progress=announce, {settings})
except KeyboardInterrupt:
    print("stopped")
"""
SEARCHES = ["starts=2**24, threads=1", "starts=2**24, threads=2", "starts=2**24, method='least_squares', threads=2"]


def searching(settings):
    process = subprocess.Popen(
        [sys.executable, "-c", ENDLESS.format(settings=settings)],
        cwd=ROOT,
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits it as ignored
    )
    assert process.stdout.readline() == "searching\n"
    return process


def interrupt(process):
    try:
        process.send_signal(signal.SIGINT)
        assert (process.communicate(timeout=120)[0], process.returncode) == ("stopped\n", 0)
    finally:
        process.kill()


@posix
@pytest.mark.parametrize("settings", SEARCHES)
def test_ctrl_c_stops_a_search(settings):
    interrupt(searching(settings))


@posix
def test_ctrl_c_inside_numbas_callback_is_not_lost(tmp_path):
    program = """
import signal, fastgamma as fg
from llvmlite.binding import ExecutionEngine
signal.signal(signal.SIGINT, signal.default_int_handler)
find = ExecutionEngine._find_module_ptr  # the object cache's callbacks call this
ExecutionEngine._find_module_ptr = lambda *arguments: (signal.raise_signal(signal.SIGINT), find(*arguments))[1]
try:
    fg.model("margules", ["a", "b"], a=1).at(300, x=[[0.5, 0.5]])
except KeyboardInterrupt:
    print("stopped")
"""
    assert python(program, FASTGAMMA_CACHE_DIR=str(tmp_path)) == "stopped\n"


def test_a_fit_outlives_a_failure_of_its_intervals(run, tmp_path):
    (tmp_path / "two.csv").write_text("T/K,m(NaCl),gamma_pm\n298.15,0.1,0.779\n298.15,1,0.657\n")
    status, out, errors = run("fit", "two.csv", "--model", "mnun", "--intervals", "profile", "--out", "fit.json")
    assert (status, "a[NaCl,water]" in out, "more points than parameters" in errors) == (1, True, True)
    assert fg.load(tmp_path / "fit.json").name == "mnun"


@pytest.fixture(scope="module")
def result():
    return fg.fit("pitzer", fg.example("NaCl"))


@posix
@pytest.mark.parametrize("name", ["save", "to_csv", "report", "plot"])
def test_a_write_that_fails_halfway_keeps_the_earlier_file(result, name, tmp_path):
    import resource

    path, before = tmp_path / "earlier.svg", resource.getrlimit(resource.RLIMIT_FSIZE)
    getattr(result, name)(path)
    path.write_text("earlier")
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, before[1]))
    try:
        with pytest.raises(OSError, match=r"earlier\.svg"):
            getattr(result, name)(path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_an_export_replaces_all_its_files_or_none(result, tmp_path, monkeypatch):
    earlier, room = {path: path.read_text() for path in result.model.export(tmp_path)}, iter([None])

    def filling_up(_):
        if next(room, "full"):
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", filling_up)
    with pytest.raises(OSError, match="No space left"):
        result.model.with_parameters(beta0=0.5).export(tmp_path)
    assert {path: path.read_text() for path in tmp_path.iterdir()} == earlier


@posix
def test_permissions_links_and_pipes_survive(result, tmp_path):
    private, link, pipe = tmp_path / "private", tmp_path / "link", tmp_path / "pipe"
    private.touch(0o600)
    link.symlink_to(private)
    result.to_csv(link)
    assert (link.is_symlink(), stat.S_IMODE(private.stat().st_mode)) == (True, 0o600)
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        result.to_csv(pipe)
        assert reader.read() == private.read_text()
    assert pipe.is_fifo()


def test_results_never_overwrite_their_data(tmp_path):
    data = shutil.copy(fg.example("NaCl"), tmp_path / "data.svg")
    comparison = fg.compare(data, models=["pitzer"], starts=16)
    comparison.fits["pitzer"].save(tmp_path / "fit.json")
    loaded = fg.load_fit(tmp_path / "fit.json")
    writers = ("to_csv", "report", "plot")
    models = loaded.model, comparison.fits["pitzer"].model
    for owner, names in ((comparison, writers), (loaded, (*writers, "save")), *((m, ["save"]) for m in models)):
        for name in names:
            with pytest.raises(fg.FastgammaError, match="would overwrite an input"):
                getattr(owner, name)(data)
    assert data.read_bytes() == fg.example("NaCl").read_bytes()


@posix
def test_redirected_standard_output_is_not_replaced(tmp_path):
    (log := tmp_path / "log").write_text("earlier\n")
    command = [sys.executable, "-m", "fastgamma", "freezing", "pitzer", "--m", "NaCl=0.01", "--csv", "/dev/stdout"]
    with log.open("a") as stream:
        subprocess.run(command, cwd=ROOT, stdout=stream, check=True)
    assert log.read_text().startswith("earlier\nm(NaCl),depression/K\n")
    assert log.read_text().count("depression") == 2
