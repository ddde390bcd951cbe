"""Executors and checkpoints. One seed must give one result, wherever and however often its tasks run."""

import json
import multiprocessing
import os
import shutil
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import fastgamma as fg
from fastgamma.fitting.search import plan
from fastgamma.fitting.tasks import runner
from tests.campaigns import CAMPAIGNS, LONG
from tests.support import ROOT, nacl_table, quiet

pytestmark = quiet
NACL = fg.example("NaCl")


@pytest.fixture
def searched(monkeypatch):
    """The numbers of the lots that run in this process."""
    numbers, run = [], plan.SearchTask.run
    monkeypatch.setattr(plan.SearchTask, "run", lambda task, *rest: (numbers.append(task.number), run(task, *rest))[1])
    return numbers


def spawned_pool():
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


@pytest.fixture(scope="module")
def processes():
    with spawned_pool() as pool:
        yield pool


@pytest.mark.parametrize("name", CAMPAIGNS)
def test_executors_and_checkpoints_change_nothing(name, processes, tmp_path):
    local = CAMPAIGNS[name]()
    assert CAMPAIGNS[name](executor=processes, checkpoint=tmp_path) == local
    assert len([*tmp_path.iterdir()]) > 1
    closed = ThreadPoolExecutor()
    closed.shutdown()
    assert CAMPAIGNS[name](executor=closed, checkpoint=tmp_path) == local


@pytest.mark.parametrize("objective", ["least_squares", "aard"])
def test_lots_add_up(objective):
    one, many = (fg.fit("mnun", NACL, objective=objective, starts=starts) for starts in (2**14, LONG))
    assert many.value == pytest.approx(one.value, rel=1e-9)
    assert many.minima[0].share == pytest.approx(one.minima[0].share, abs=0.01)
    assert many.minima == fg.fit("mnun", NACL, objective=objective, starts=LONG, threads=1).minima


def test_an_interrupted_search_resumes(tmp_path, searched):
    def interrupt(done, total):
        if done > 0.55 * total:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fg.fit("mnun", NACL, starts=LONG, threads=1, checkpoint=tmp_path, progress=interrupt)
    resumed = fg.fit("mnun", NACL, starts=LONG, threads=1, checkpoint=tmp_path)
    assert searched == [0, 1, 2, 2, 3]
    assert resumed.to_dict() == fg.fit("mnun", NACL, starts=LONG).to_dict()


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"starts": 65},
        {"objective": "aard"},
        {"bounds": {"a": (-9, 9)}},
        {"fixed": {"A_phi": 0.39}},
        {"target": "osmotic"},
        {"model": "n-uniquac-nrf"},
        {"data": nacl_table().replace({"gamma_pm": {0.965: 0.966}})},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_changed_request_is_searched_anew(change, tmp_path, searched):
    request = {"model": "mnun", "data": NACL, "starts": 64, "checkpoint": tmp_path}
    fg.fit(**request)
    fg.fit(**request | {"data": nacl_table()})
    assert len(searched) == 1
    fg.fit(**request | change)
    assert len(searched) == 2


@pytest.mark.parametrize(
    "damage", [lambda text: text[:200], lambda text: text.replace("-1.", "-2."), lambda _: "{}", lambda _: "[]"]
)
def test_a_damaged_checkpoint_is_computed_again(damage, tmp_path):
    first = fg.fit("mnun", NACL, starts=64, checkpoint=tmp_path)
    (file,) = tmp_path.iterdir()
    whole = file.read_text()
    file.write_text(damage(whole))
    assert fg.fit("mnun", NACL, starts=64, checkpoint=tmp_path).parameters == first.parameters
    assert file.read_text() == whole


def test_a_checkpoint_leaves_a_computed_parameter_as_it_is(tmp_path):
    assert fg.fit("pitzer", NACL, checkpoint=tmp_path).model.parameters == fg.fit("pitzer", NACL).model.parameters


def test_checkpoint_format_1_always_resumes(tmp_path, searched):
    folder = shutil.copytree(ROOT / "tests/fixtures/checkpoint_format_1", tmp_path / "old")
    assert fg.fit("mnun", NACL, objective="aard", checkpoint=folder).value == pytest.approx(1.263, abs=5e-4)
    assert not searched
    (file,) = folder.iterdir()
    file.write_text(json.dumps(json.loads(file.read_text()) | {"format_version": 2, "written_by": "fastgamma 9"}))
    with pytest.raises(fg.FastgammaError, match="format version 2 was written by fastgamma 9"):
        fg.fit("mnun", NACL, objective="aard", checkpoint=folder)


def test_a_broken_process_pool_loses_nothing():
    with spawned_pool() as pool:
        victims = [pool.submit(os.getpid).result()]

        def kill(done, total):
            while victims:
                os.kill(victims.pop(), signal.SIGTERM)

        with pytest.warns(fg.FastgammaWarning, match=r"workers died, so \d+ of 16 tasks ran in this process"):
            result = fg.fit("mnun", NACL, starts=4 * LONG, executor=pool, progress=kill)
    assert result.to_dict() == fg.fit("mnun", NACL, starts=4 * LONG).to_dict()


def test_a_worker_of_another_release_is_refused(processes, monkeypatch):
    monkeypatch.setattr(runner, "__version__", "99")
    with pytest.raises(fg.FastgammaError, match=r"a worker has fastgamma .*, and this process has 99"):
        fg.fit("mnun", NACL, executor=processes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"executor": "tcp://scheduler:8786"}, "executor must be a concurrent.futures executor or a Dask client"),
        ({"executor": ThreadPoolExecutor}, "executor must be"),
        ({"checkpoint": NACL}, "is a file"),
        ({"excutor": None}, "did you mean 'executor'"),
        ({"checkpoint": True}, "the path of a folder"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(fg.FastgammaError, match=message):
        fg.compare(NACL, **options)
