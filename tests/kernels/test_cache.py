"""The compile cache, seen from new processes."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support import ROOT, python

# With equal parameters, Margules gives ln gamma_1 = A x_2^2.
PROGRAM = """
import fastgamma as fg
print(fg.model("margules", ["a", "b"], a=2.0).at(300, x=[0.25, 0.75]).ln_gamma[0])
"""
EXPECTED = pytest.approx(1.125, rel=1e-14)


def run(cache, cwd=ROOT):
    return float(python(PROGRAM, cwd, FASTGAMMA_CACHE_DIR=str(cache)))


def files(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def filled_by_two_at_once(tmp_path_factory):
    cache = tmp_path_factory.mktemp("shared")
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(run, [cache] * 2)) == [EXPECTED] * 2
    return cache


@pytest.fixture
def warm(filled_by_two_at_once, tmp_path):
    return shutil.copytree(filled_by_two_at_once, tmp_path / "cache")


def test_a_second_process_compiles_nothing(warm):
    before = files(warm)
    assert {path.suffix for path in before} == {".bin", ".nbi", ".nbc"}
    assert run(warm) == EXPECTED
    assert files(warm) == before


def test_truncated_files_are_replaced(warm):
    sizes = {path: path.stat().st_size // 2 for path in files(warm)}
    for path, size in sizes.items():
        os.truncate(path, size)
    assert run(warm) == EXPECTED
    assert all(path.stat().st_size > size for path, size in sizes.items())


def test_an_edited_term_takes_effect(warm, tmp_path):
    shutil.copytree(ROOT / "fastgamma", tmp_path / "fastgamma", ignore=shutil.ignore_patterns("__pycache__"))
    term = tmp_path / "fastgamma/kernels/terms/composition.py"
    term.write_text(term.read_text().replace("[a + b * variable", "[3 * a + b * variable"))
    assert run(warm, cwd=tmp_path) / 3 == EXPECTED


def test_without_a_writable_folder(tmp_path):
    (tmp_path / "file").touch()
    assert run(tmp_path / "file" / "cache") == EXPECTED


@pytest.mark.skipif(os.name != "posix", reason="uses POSIX permissions")
def test_a_folder_that_others_can_write_is_not_used(warm):
    (folder,) = warm.iterdir()
    assert folder.stat().st_mode & 0o077 == 0
    shutil.rmtree(folder)
    folder.mkdir()
    folder.chmod(0o777)
    assert run(warm) == EXPECTED
    assert not files(warm)


@pytest.mark.skipif(os.name != "posix", reason="uses POSIX permissions")
@pytest.mark.parametrize(("mode", "used"), [(0o777, False), (0o775, False), (0o1777, True)])
def test_a_folder_that_others_could_replace_is_not_used(tmp_path, mode, used):
    tmp_path.chmod(mode)
    program = "from fastgamma.kernels.codegen import cache; print(cache.directory() is not None)"
    assert python(program, FASTGAMMA_CACHE_DIR=str(tmp_path)).strip() == str(used)
