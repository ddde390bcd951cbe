"""Writing files so that nothing is lost and users' text stays text."""

from __future__ import annotations

import errno
import hashlib
import json
import math
import os
import secrets
import shutil
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import limits
from .errors import FastgammaError

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _is_stream(path: Path) -> bool:
    """A pipe, a device, or the file that standard output or error goes to. None of them may be replaced."""
    if not path.is_file():
        return path.exists()
    with suppress(OSError):
        return any(os.path.samestat(path.stat(), os.fstat(descriptor)) for descriptor in (1, 2))
    return False


def _draft(target: Path, draft: Path, content: bytes) -> None:
    if target.exists() and not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))
    with draft.open("xb") as file:
        if target.exists():
            shutil.copymode(target, draft)
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def write_together(files: Mapping[Path, str | bytes]) -> None:
    """Nothing is replaced until all are complete, so a crash or a full disk leaves the earlier files whole."""
    drafts: dict[Path, Path] = {}
    try:
        for path, content in files.items():
            encoded = content.encode(errors="backslashreplace") if isinstance(content, str) else content
            if _is_stream(path):
                with path.open("ab") as stream:
                    stream.write(encoded)
            else:
                drafts[path] = path.resolve().with_name(f".{secrets.token_hex(8)}.tmp")
                _draft(path, drafts[path], encoded)
        for path, draft in drafts.items():
            draft.replace(path.resolve())
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    write_together({Path(path): content})


def spare_inputs(path: str | os.PathLike[str] | None, digests: Collection[str]) -> None:
    """Refuse to write over a file with one of these SHA-256 digests, wherever it has been moved."""
    if digests and path is not None and os.path.isfile(path) and os.access(path, os.R_OK):
        with open(path, "rb") as file:
            if hashlib.file_digest(file, "sha256").hexdigest() in digests:
                raise FastgammaError(f"{os.fspath(path)} would overwrite an input")


def json_ready(value: Any) -> Any:
    """With None for what JSON has no number for."""
    if isinstance(value, dict):
        return {key: json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_json(document: Any) -> str:
    return json.dumps(json_ready(document), indent=2, allow_nan=False)


def write_json(path: str | os.PathLike[str], document: Any) -> None:
    text = as_json(document) + "\n"
    limits.SAVED_BYTES.check(len(text), os.fspath(path))  # or it could not be read back
    write_atomically(path, text)


def _inert(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell


def write_csv(path: str | os.PathLike[str], frame: pd.DataFrame) -> None:
    flat = frame.reset_index(drop=frame.index.name is None)
    write_atomically(path, flat.map(_inert).rename(columns=_inert).to_csv(index=False, lineterminator="\n"))
