"""The served folder: its database, its lock, its token, and room for files that do not last."""

import os
import secrets
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeAlias

from twin.common.errors import InputError

Database: TypeAlias = sqlite3.Connection
_MIGRATIONS = Path(__file__).with_name("migrations")
_SHORTEST_TOKEN = 20


class Conflict(InputError):
    """The request rests on a state that is no more."""


class Missing(InputError):
    pass


@dataclass(frozen=True)
class Folder:
    root: Path

    @property
    def database(self) -> Path:
        return self.root / "stocktwin.sqlite"

    @property
    def scratch(self) -> Path:
        return self.root / ".stocktwin-scratch"

    @property
    def plans(self) -> Path:
        return self.root / ".stocktwin-plans"

    def snapshot(self, plan: int) -> Path:
        return self.plans / f"{plan}.sqlite"

    def connect(self) -> Database:
        db = sqlite3.connect(self.database, timeout=30, isolation_level=None)
        db.row_factory = sqlite3.Row
        db.executescript("pragma synchronous = full; pragma foreign_keys = on; pragma temp_store = memory")
        return db

    @contextmanager
    def room(self) -> Iterator[Path]:
        with TemporaryDirectory(dir=self.scratch, ignore_cleanup_errors=True) as name:
            yield Path(name)

    def token(self) -> str:
        """It stays from one start to the next, so that bookmarks and scripts keep working."""
        path = self.root / ".stocktwin-token"
        if not path.exists() or len(path.read_text().strip()) < _SHORTEST_TOKEN:
            with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as file:  # noqa: PTH123
                file.write(secrets.token_urlsafe(24))
        return path.read_text().strip()


@contextmanager
def opened(root: Path) -> Iterator[Folder]:
    """For one server at a time, with the database at the present version."""
    from filelock import FileLock, Timeout

    folder = Folder(root.resolve())
    folder.root.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder.root / ".stocktwin-lock", timeout=2)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"{root}: is being served already. Use that server, or stop it first.") from None
    try:
        shutil.rmtree(folder.scratch, ignore_errors=True)
        for place in (folder.scratch, folder.plans):
            place.mkdir(exist_ok=True)
        _migrate(folder)
        # While one connection is open the log's files stay, so that reading needs no room on the disk.
        with closing(folder.connect()) as keeper:
            keeper.execute("pragma journal_mode = wal")
            keeper.execute("select count(*) from settings").fetchall()
            yield folder
    except sqlite3.DatabaseError as error:
        raise InputError(
            f"{folder.database}: cannot be used ({error}). Free some space, or restore a backup."
        ) from None
    finally:
        lock.release()


def _migrate(folder: Folder) -> None:
    from yoyo import read_migrations
    from yoyo.backends import SQLiteBackend
    from yoyo.connections import parse_uri

    with closing(folder.connect()) as db:
        version = db.execute("pragma user_version").fetchone()[0]
    if version > (newest := len(list(_MIGRATIONS.glob("*.sql")))):
        raise InputError(f"{folder.database}: has version {version}, and this Stocktwin reads {newest}. Upgrade it.")
    if version < newest:
        address = parse_uri("sqlite:///")._replace(database=folder.database.as_uri().removeprefix("file:"))
        backend = SQLiteBackend(address, "_yoyo_migration")
        with closing(backend.connection):
            backend.init_database()
            backend.break_lock()  # that of a server which was killed
            backend.apply_migrations(backend.to_apply(read_migrations(str(_MIGRATIONS))))


@contextmanager
def transaction(db: Database, kind: str = "immediate") -> Iterator[None]:
    """What it writes is on the disk when it ends. A `deferred` one reads one state throughout."""
    db.execute(f"begin {kind}")
    try:
        yield
        db.commit()
    except BaseException:
        db.rollback()
        raise
