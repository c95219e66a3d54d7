"""Atomic writes, and CSV in which a name never becomes a formula."""

import errno
import json
import os
import re
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from twin.common.errors import InputError
from twin.files.protection import will_write
from twin.files.staging import staged

# Apostrophes already there are part of the pattern, so that escaping can always be undone.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def escape_formula(text: str) -> str:
    return "'" + text if _FORMULA.match(text) else text


def unescape_formula(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def require_writable(path: Path, *, folder: bool) -> None:
    """Refuse an unusable destination before the long work, not after it."""
    if path.exists() and path.is_dir() != folder:
        found, wanted = ("file", "folder") if folder else ("folder", "file")
        raise InputError(f"{path}: is a {found}. Give the name of a {wanted}.")
    holder = next(place for place in (path, *path.absolute().parents) if place.exists() and (folder or place != path))
    if not holder.is_dir() or not os.access(holder, os.W_OK):
        raise InputError(f"{path}: cannot be written, as {holder} is not a writable folder. Choose another place.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft file, which takes the place of `path` only when it is complete, and keeps its mode."""
    will_write(path)
    try:
        target = staged(path)
        draft = target.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp")
        target.parent.mkdir(parents=True, exist_ok=True)
        mode = stat.S_IMODE(path.stat().st_mode) if path.is_file() else None
        try:
            if mode is not None:
                draft.touch(mode | 0o600)  # the draft of a private file is private too
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            if mode is not None:
                with suppress(OSError):  # some file systems have no modes
                    draft.chmod(mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        fix = "Make room" if error.errno in _NO_ROOM else "Close it"
        raise InputError(f"{path}: cannot be written ({error.strerror}). {fix}, or choose another place.") from None


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")


def write_json(path: Path, content: Any) -> None:
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def write_csv(path: Path, frame: pd.DataFrame, *, mark: bool = True) -> None:
    """With `mark`, a file that is not all ASCII begins with a byte-order mark."""
    safe = frame.copy(deep=False)
    is_ascii = all(str(column).isascii() for column in safe.columns)
    for column in safe.columns:
        if not pd.api.types.is_numeric_dtype(safe[column]):
            cells = safe[column].unique().tolist()
            if any(isinstance(cell, str) and escape_formula(cell) != cell for cell in cells):
                safe[column] = safe[column].map(lambda cell: escape_formula(cell) if isinstance(cell, str) else cell)
            is_ascii = is_ascii and all(str(cell).isascii() for cell in cells)
    safe.columns = [escape_formula(str(column)) for column in safe.columns]
    with replacing(path) as draft:
        # Excel takes a file without a byte-order mark to be in the local code page.
        encoding = "utf-8-sig" if mark and not is_ascii else "utf-8"
        safe.to_csv(draft, index=False, lineterminator="\n", encoding=encoding)
