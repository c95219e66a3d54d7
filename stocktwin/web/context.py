"""What a request works with."""

import getpass
from contextlib import suppress
from dataclasses import dataclass
from urllib.parse import unquote

from flask import current_app, g, request

from stocktwin.web.store.folder import Conflict, Database, Folder
from stocktwin.web.store.snapshot import Snapshot
from stocktwin.web.work.runner import Runner

NAME_COOKIE = "stocktwin_name"


@dataclass(frozen=True)
class Served:
    folder: Folder
    runner: Runner


def served() -> Served:
    own: Served = current_app.extensions["stocktwin"]
    return own


def db() -> Database:
    if "db" not in g:
        g.db = served().folder.connect()
    own: Database = g.db
    return own


def last_plan() -> Snapshot | None:
    if "plan" not in g:
        g.plan = Snapshot.latest(served().folder, db())
    own: Snapshot | None = g.plan
    return own


def close(_: BaseException | None) -> None:
    if plan := g.pop("plan", None):
        plan.db.close()
    if "db" in g:
        g.pop("db").close()


def who() -> str:
    """A name for the history. The token alone gives rights."""
    if name := request.headers.get("X-Forwarded-User") or unquote(request.cookies.get(NAME_COOKIE, "")):
        return name[:80]
    if request.headers.get("Authorization", "").lower().startswith("bearer"):
        return "a script"
    with suppress(OSError, KeyError):
        return getpass.getuser()
    return "the buyer"


def plan_again() -> None:
    """A plan that is running takes the change in by itself."""
    with suppress(Conflict):
        served().runner.plan(db(), who(), {})
