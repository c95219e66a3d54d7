"""The folder's state as files: those that `plan` reads, with the orders and the history beside them."""

import io
import json
import zipfile

import pandas as pd

from stocktwin.importer.inspection import sales_in
from stocktwin.output.workbooks import new_workbook, write_table
from stocktwin.planning.ranges import morning
from stocktwin.planning.settings import SETTINGS_FILE, write_settings
from stocktwin.web.choices import import_settings
from stocktwin.web.store.folder import Database, Folder
from stocktwin.web.store.orders import RECEIVED
from stocktwin.web.work.inputs import inputs_of
from twin.files.writing import write_csv

_RECORDS = {
    "order-lines.csv": f'select number as "order", status, date, supplier, site, product, suggested, quantity, '
    f"{RECEIVED} as received, unit_price, due from orders join lines l on id = order_id",
    "history.csv": 'select time, who, what, order_number as "order", site, product, suggested, before, after '
    "from history",
}


def exported(folder: Folder, db: Database) -> bytes:
    """A zip, with the options of the last plan. Joined tables are workbooks, whose dates and numbers need no choice."""
    from stocktwin.planning.plan import plan

    last = db.execute("select options from plans where status = 'done' order by id desc").fetchone()
    with folder.room() as room, folder.room() as out:
        inputs = inputs_of(db, room, json.loads(last[0]) if last else {})
        options = dict(inputs.options)
        for role, table in inputs.tables.items():
            if isinstance(table, pd.DataFrame):
                options[role] = out / f"{role}.xlsx"
                with new_workbook(options[role]) as book:
                    write_table(book, book.add_worksheet(role), table, title=str)
            else:
                options[role] = table.rename(
                    out / (role + "".join(table.suffixes[-2 if table.suffix == ".gz" else -1 :]))
                )
        sales = sales_in(options["sales"], import_settings(inputs.options), morning(options.get("as_of")))
        write_settings(plan, out / SETTINGS_FILE, options, sales.summary(), revise=False)
        for name, query in _RECORDS.items():
            write_csv(out / name, pd.read_sql(query, db, dtype={"suggested": "Int64"}))
        with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            for path in sorted(out.iterdir()):
                archive.write(path, path.name)
    return packed.getvalue()


def backup(folder: Folder, db: Database) -> bytes:
    with folder.room() as room:
        db.execute("vacuum into ?", (str(copy := room / folder.database.name),))
        return copy.read_bytes()
