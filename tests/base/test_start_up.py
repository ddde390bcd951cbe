"""Ctrl-C while libraries are being imported."""

import os
import signal
import subprocess
import sys

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")

# Like numpy's and pandas's extension modules, this import reports any exception as an ImportError.
HOOK = """
import signal, sys
class Finder:
    def find_spec(self, name, *_):
        if name == {library!r}:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise ImportError("initialization failed") from None
sys.meta_path.insert(0, Finder())
"""
COMMAND = ["freezing", "pitzer", "--m", "NaCl=1"]


def interrupted(folder, library, *arguments, disposition=signal.SIG_DFL):
    (folder / "sitecustomize.py").write_text(HOOK.format(library=library))
    return subprocess.run(
        [sys.executable, *arguments],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (folder, ROOT)))},
        capture_output=True,
        text=True,
        timeout=300,
        preexec_fn=lambda: signal.signal(signal.SIGINT, disposition),
    )


@pytest.mark.parametrize("library", ["numpy", "numba", "fastgamma.cli.arguments", "pandas"])
@pytest.mark.parametrize("as_module", [True, False])
def test_the_command_ends_with_one_line(tmp_path, library, as_module):
    (script := tmp_path / "fastgamma").write_text("from fastgamma.cli.main import run\nrun()")
    done = interrupted(tmp_path, library, *(["-m", "fastgamma"] if as_module else [script]), *COMMAND)
    assert (done.returncode, done.stderr) == (130, "fastgamma: interrupted\n")


def test_a_program_keeps_its_own_handling(tmp_path):
    assert "initialization failed" in interrupted(tmp_path, "numba", "-c", "import fastgamma").stderr


def test_a_background_job_still_ignores_it(tmp_path):
    assert interrupted(tmp_path, "numba", "-m", "fastgamma", "models", disposition=signal.SIG_IGN).returncode == 0
