"""A finished plan as the pages read it. It is a database of its own, which the next plan replaces."""

import json
import sqlite3
from contextlib import suppress
from functools import cached_property
from typing import Any, Self

import numpy as np

from stocktwin.web.store.folder import Database, Folder
from twin.common.arrays import Floats

VERSION = 1  # one of another version counts as none
URGENCIES = "Out of stock", "Runs out before delivery", "Due"


class Snapshot:
    def __init__(self, db: Database, run: sqlite3.Row) -> None:
        self.db, self.run = db, run

    @classmethod
    def latest(cls, folder: Folder, db: Database) -> Self | None:
        if run := db.execute("select * from plans where status = 'done' order by id desc limit 1").fetchone():
            with suppress(sqlite3.Error):  # a backup has none
                own = sqlite3.connect(f"{folder.snapshot(run['id']).as_uri()}?immutable=1&mode=ro", uri=True)
                own.row_factory = sqlite3.Row
                if own.execute("pragma user_version").fetchone()[0] == VERSION:
                    return cls(own, run)
        return None

    @cached_property
    def summary(self) -> dict[str, Any]:
        return dict(json.loads(self.db.execute("select summary from plan").fetchone()[0]))

    def rows(self, query: str, *values: object) -> list[sqlite3.Row]:
        return self.db.execute(query, values).fetchall()

    def item(self, site: str, product: str) -> sqlite3.Row | None:
        return next(iter(self.rows("select * from items where site = ? and product = ?", site, product)), None)

    def items(self, site: str, products: list[str]) -> dict[str, sqlite3.Row]:
        query = "select * from items where site = ? and product in (select value from json_each(?))"
        return {row["product"]: row for row in self.rows(query, site, json.dumps(products))}

    def supplier(self, supplier: str, site: str) -> sqlite3.Row | None:
        return next(iter(self.rows("select * from suppliers where supplier = ? and site = ?", supplier, site)), None)

    def series(self, item: int) -> dict[str, Floats]:
        values = np.frombuffer(self.rows("select series from series where item = ?", item)[0][0], np.float32)
        names, lengths = zip(*self.summary["series"], strict=True)
        return dict(zip(names, np.split(values.astype(float), np.cumsum(lengths)[:-1]), strict=True))
