"""The choices that are remembered."""

import json

from stocktwin.web.choices import CHOICES, Options
from stocktwin.web.store.folder import Database
from stocktwin.web.store.history import record


def remembered(db: Database) -> Options:
    return {name: json.loads(value) for name, value in db.execute("select name, value from settings")}


def remember(db: Database, who: str, chosen: Options) -> None:
    """None forgets a choice."""
    before = remembered(db)
    for name, value in chosen.items():
        if value == before.get(name):
            continue
        db.execute("delete from settings where name = ?", (name,))
        if value is not None:
            db.execute("insert into settings values (?, ?)", (name, json.dumps(value)))
        old, new = ("" if one is None else str(one) for one in (before.get(name), value))
        record(db, who, f"set “{CHOICES[name].label}”", before=old, after=new)
