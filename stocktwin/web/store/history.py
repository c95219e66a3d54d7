"""Who changed what, and which changes a plan has yet to take in."""

from datetime import datetime
from enum import IntEnum

from stocktwin.web.store.folder import Database


class Bearing(IntEnum):
    """On a plan that was made before the change."""

    NONE = 0
    EXPECTED = 1  # such as approving its order: it still holds, but one that is being made does not
    OUTDATES = 2


def record(db: Database, who: str, what: str, bearing: Bearing = Bearing.OUTDATES, **about: object) -> int:
    """Returns the moment. `about` names further columns."""
    row = {"time": datetime.now().astimezone().isoformat(" ", "seconds"), "who": who, "what": what} | about
    cursor = db.execute(
        f"insert into history (bearing, {', '.join(row)}) values (?{', ?' * len(row)})", (int(bearing), *row.values())
    )
    return cursor.lastrowid or 0


def now(db: Database) -> int:
    return int(db.execute("select coalesce(max(id), 0) from history").fetchone()[0])


def changes_since(db: Database, moment: int, least: Bearing) -> list[str]:
    rows = db.execute("select distinct what from history where id > ? and bearing >= ?", (moment, int(least)))
    return [what for (what,) in rows]
