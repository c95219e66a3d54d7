"""The files within folders, zip and gzip archives. Archives are unpacked in memory only, and within limits."""

import gzip
import io
import os
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Literal, NoReturn

from twin.common import limits
from twin.common.errors import InputError, listing, warn
from twin.files.checks import require_file

_TABLES = {".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".pq", ".zip"}
_NOTES = ("readme", "read me", "read_me", "license", "licence", "leeme", "liesmich")
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "META-INF/manifest.xml"}
_BLOCK = 1 << 20
DAMAGED = (zipfile.BadZipFile, zlib.error, OSError, EOFError, NotImplementedError, UnicodeError)


@dataclass(frozen=True)
class Unpacked:
    """A file from an archive. Its name is only ever a label."""

    label: str
    content: bytes = field(repr=False)

    def __str__(self) -> str:
        return self.label

    def open(self, mode: Literal["rb"]) -> io.BytesIO:
        return io.BytesIO(self.content)


Stored = Path | Unpacked


class Allowance:
    """What one file may still unpack to, with all that is nested in it."""

    def __init__(self, packed_bytes: int) -> None:
        plausible = max(limits.UNPACKED_BYTES_AT_ANY_RATIO, limits.UNPACKED_RATIO * packed_bytes)
        self._most = min(limits.TABLE_BYTES, plausible)
        self._bytes = self._files = 0

    def take(self, file: Stored, size: int, files: int = 0) -> None:
        self._bytes += size
        self._files += files
        if self._bytes > self._most:
            raise InputError(f"{file}: unpacks to more than the limit of {self._most:,} bytes. Unpack or split it.")
        _require_few(file, self._files)


def signature(file: Stored) -> bytes:
    with file.open("rb") as opened:
        return opened.read(4)


def table_files(path: Path, seen: set[Path]) -> Iterator[Stored]:
    """The file itself, or those in the folder or archive, sorted by name. `seen` keeps any from counting twice."""
    files = _in_folder(path) if os.path.isdir(path) else [path]  # noqa: PTH112 (Path.is_dir may raise)
    for file in files:
        require_file(file, limits.TABLE_BYTES)
    for file in files:
        if file.resolve() in seen:
            warn(f"{file}: is given twice, and was read once.")
            continue
        seen.add(file.resolve())
        yield from _unpacked(file, Allowance(file.stat().st_size), 0)


def _require_few(holder: Stored, files: int) -> None:
    if files > limits.TABLE_FILES:
        raise InputError(f"{holder}: holds more than the limit of {limits.TABLE_FILES:,} files. Give fewer.")


def _is_litter(name: str) -> bool:
    return any(part.startswith((".", "~$", "__MACOSX")) and part != ".." for part in PurePosixPath(name).parts)


def _is_table(name: str) -> bool:
    plain = PurePosixPath(name.lower().removesuffix(".gz"))
    return plain.suffix in _TABLES or (plain.suffix == ".txt" and not plain.name.startswith(_NOTES))


def _tables_among(holder: Stored, names: list[str]) -> list[str]:
    names = sorted(name for name in names if not _is_litter(name))
    tables = [name for name in names if _is_table(name)]
    others = listing(name for name in names if not _is_table(name))
    if not tables:
        only = f", only {others}" if others else ""
        raise InputError(f"{holder}: holds no table{only}. Give CSV, TSV, xlsx, xls, ods or Parquet files.")
    if others:
        warn(f"{holder}: these files were not read: {others}. If one is a table, end its name in .csv or .xlsx.")
    return tables


def _in_folder(folder: Path) -> list[Path]:
    def refuse(error: OSError) -> NoReturn:
        raise InputError(f"{error.filename}: cannot be read ({error.strerror}). Check its permissions.")

    names: list[str] = []
    for place, folders, files in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not _is_litter(name)]
        links = [name for name in folders if Path(place, name).is_symlink()]  # not followed, so named as unread
        names += [Path(place, name).relative_to(folder).as_posix() for name in files + links]
        _require_few(folder, len(names))
    return [folder / name for name in _tables_among(folder, names)]


def _unpacked(file: Stored, allowance: Allowance, depth: int) -> Iterator[Stored]:
    if depth > limits.ARCHIVE_DEPTH:
        raise InputError(f"{file}: is inside more than {limits.ARCHIVE_DEPTH} archives. Unpack it first.")
    start = signature(file)
    try:
        if start.startswith(b"\x1f\x8b"):
            yield from _unpacked(_from_gzip(file, allowance), allowance, depth + 1)
        elif start in (b"PK\x03\x04", b"PK\x05\x06"):
            yield from _from_zip(file, allowance, depth)
        elif isinstance(file, Unpacked) and file.content[257:263] in (b"ustar\0", b"ustar "):
            raise InputError(f"{file}: is a tar archive. Unpack it, and give the folder.")
        else:
            yield file
    except DAMAGED as error:
        raise InputError(f"{file}: is not a readable workbook or archive ({error}). Save or fetch it again.") from None


def _from_gzip(file: Stored, allowance: Allowance) -> Unpacked:
    with file.open("rb") as opened, gzip.GzipFile(fileobj=opened, mode="rb") as stream:
        while block := stream.read(_BLOCK):  # gzip's own record of the size wraps at 4 GB, so it is measured
            allowance.take(file, len(block))
        stream.seek(0)
        return Unpacked(str(file), stream.read())


def _from_zip(file: Stored, allowance: Allowance, depth: int) -> Iterator[Stored]:
    with file.open("rb") as opened, zipfile.ZipFile(opened) as archive:
        if _WORKBOOK_PARTS.intersection(archive.namelist()):
            allowance.take(file, sum(member.file_size for member in archive.infolist()))
            yield file
            return
        members = [member for member in archive.infolist() if not member.is_dir()]
        allowance.take(file, 0, len(members))
        names = set(_tables_among(file, [member.filename for member in members]))
        members = sorted((member for member in members if member.filename in names), key=lambda one: one.filename)
        allowance.take(file, sum(member.file_size for member in members))
        for member in members:
            content = member_bytes(file, archive, member)
            yield from _unpacked(Unpacked(f"{file}/{member.filename}", content), allowance, depth + 1)


def member_bytes(file: Stored, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """Never more than the size that the archive declares."""
    if member.flag_bits & 1:
        raise InputError(f"{file}: has a password. Unpack it first.")
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # the others unpack without a bound
        raise InputError(f"{file}: uses an unusual compression. Unpack it first.")
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)
