"""Ctrl-C in the command, from before numpy and numba are imported to the end of the process."""

import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from types import FrameType
from typing import NoReturn

INTERRUPTED, NOTICE = 130, "fastgamma: interrupted"


def exit_at_once(_number: int, _frame: FrameType | None) -> NoReturn:
    """While there is nothing to clean up. An extension module's import would turn an exception into its own."""
    with suppress(OSError):
        os.write(2, f"{NOTICE}\n".encode())
    os._exit(INTERRUPTED)


def on_ctrl_c(handler: Callable[[int, FrameType | None], object]) -> None:
    """A background job, which inherits the signal as ignored, keeps ignoring it."""
    if callable(signal.getsignal(signal.SIGINT)):
        with suppress(ValueError):  # not the main thread
            signal.signal(signal.SIGINT, handler)


def guard_start_up() -> None:
    """Both ways to start the command import the whole package first. A program that imports it is left alone."""
    program = sys.argv[0] if getattr(sys, "argv", None) else ""
    if program == "-m":  # until Python has found the module
        program = sys.orig_argv[-len(sys.argv) :][0].removeprefix("-m")
    if os.path.basename(program).lower() in ("fastgamma", "fastgamma.exe"):
        on_ctrl_c(exit_at_once)
