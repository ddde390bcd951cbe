"""Writing files so that nothing is lost and users' text stays text."""

from __future__ import annotations

import json
import math
import os
import secrets
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """A crash or a full disk leaves an earlier file of this name whole."""
    target = Path(path).resolve()
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)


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
    write_atomically(path, as_json(document) + "\n")


def _inert(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell


def write_csv(path: str | os.PathLike[str], frame: pd.DataFrame) -> None:
    flat = frame.reset_index(drop=frame.index.name is None)
    write_atomically(path, flat.map(_inert).rename(columns=_inert).to_csv(index=False, lineterminator="\n"))
