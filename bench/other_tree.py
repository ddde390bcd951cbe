"""Builds a git ref beside the working tree, and runs functions of `bench` in a process that has either one."""

import importlib
import io
import os
import pickle
import subprocess
import sys
import tempfile
import warnings
import zipfile
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RELEASE_1 = "ddcd973"
# Whether glibc returns freed arrays to the system depends on a process's history, and can double a batch's time.
STEADY_HEAP = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**28)}


def commit_of(ref):
    """None if there is no such commit, or no git."""
    try:
        command = ["git", "rev-parse", "--quiet", "--verify", "--end-of-options", f"{ref}^{{commit}}"]
        return subprocess.check_output(command, cwd=ROOT, text=True, stderr=subprocess.DEVNULL).strip()
    except (OSError, subprocess.CalledProcessError):
        return None


@contextmanager
def built(commit):
    """The folder that holds its installed package. Its dependencies are this environment's."""
    with tempfile.TemporaryDirectory() as name:
        source, target = Path(name, "source"), Path(name, "installed")
        archive = subprocess.check_output(["git", "archive", "--format=zip", commit], cwd=ROOT)
        with zipfile.ZipFile(io.BytesIO(archive)) as files:
            files.extractall(source)
        install = ["install", "-q", "--disable-pip-version-check", "--no-deps", "--target", target, source]
        subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)
        yield target


class Worker:
    """A process with the package from a folder. It shares one core with the others, and waits while they work."""

    def __init__(self, folder=ROOT):
        paths = os.pathsep.join(map(str, (folder, ROOT)))
        environment = os.environ | STEADY_HEAP | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"}
        command = [sys.executable, "-P", "-m", "bench.other_tree", folder]
        self._process = subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def __enter__(self):
        return self

    def __exit__(self, *fault):
        self._process.__exit__(*fault)

    def __call__(self, function, *arguments):
        pickle.dump((function.__module__, function.__name__, arguments), self._process.stdin)
        self._process.stdin.flush()
        fault, result = pickle.load(self._process.stdout)
        if fault:
            raise RuntimeError(fault)
        return result


def serve(folder):
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    warnings.simplefilter("ignore")
    if not Path(importlib.import_module("fastgamma").__file__).is_relative_to(folder):
        raise SystemExit(f"fastgamma was not imported from {folder}")
    while sys.stdin.buffer.peek(1):
        module, name, arguments = pickle.load(sys.stdin.buffer)
        try:
            reply = None, getattr(importlib.import_module(module), name)(*arguments)
        except Exception as error:  # an older release may lack anything
            reply = f"{type(error).__name__}: {error}", None
        pickle.dump(reply, sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    serve(sys.argv[1])
