"""Is a file there, readable, and within its limit?"""

from pathlib import Path

from twin.common.errors import InputError


def require_file(path: Path, most_bytes: int) -> None:
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'is not a file' if path.exists() else 'no such file'}. Check the path.")
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path and its permissions.") from None
    require_size(path, path.stat().st_size, most_bytes)


def require_size(path: Path, size: int, most: int) -> None:
    if size > most:
        raise InputError(f"{path}: holds {size:,} bytes, over the limit of {most:,}. Split or shorten it.")
