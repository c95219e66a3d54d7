"""Sheets in the shape of the sales: the periods without stock, and the user's own forecast."""

from functools import partial

import numpy as np
import pandas as pd

from stocktwin.importer.columns.cells import labels, where
from stocktwin.importer.columns.shapes import read_dates
from stocktwin.importer.columns.sheets import shaped_sheets
from stocktwin.importer.columns.vocabulary import keys, named, pattern, says
from stocktwin.importer.settings import Sources
from stocktwin.importer.tables.values import refuse
from twin.common import limits
from twin.files.options import TableOptions


def read_figures(sources: Sources, options: TableOptions, kind: str, headers: str) -> pd.DataFrame:
    """A sheet in any shape of sales, as site, product, date and `cell`. `headers` may name a long one's figures."""
    frames, date_header, period = [], "", None
    for sheet in shaped_sheets(sources, {}, options, kind):
        table, roles = sheet.table, sheet.roles
        taken = {
            header
            for role in ("date", "site", "product", "year", "month", "week", "day")
            for header in roles.get(role, ())
        }
        free = [header for header in table.columns if header not in taken]
        figures = (
            roles["quantity"]
            if sheet.is_wide
            else named(free, headers) or roles.get("quantity") or free * (len(free) == 1)
        )
        if not figures or not ("date" in roles or "year" in roles):
            fix = f"Give site, product, date and {keys(headers)[0]}, or a column for each period."
            raise table.header_origin.error("", f"--{kind} needs dates and figures. {fix}")
        frame = pd.DataFrame({role: labels(table, *roles.get(role, ())) for role in ("site", "product")})
        dates, period = read_dates(table, roles)
        date_header = roles.get("date", [""])[0]
        frame = frame.assign(date=dates, cell=labels(table, figures[0]), place=np.arange(len(table)))
        frame = frame[(frame["cell"] != "") & ~where(frame["product"], pattern("total").fullmatch)]
        refuse(table, frame, frame["date"].isna(), figures[0], "has no date. Give one, or remove the row.")
        if kind == "in-stock":
            is_yes, is_no = (where(frame["cell"], partial(says, kind=answer)) for answer in ("yes", "no"))
            refuse(table, frame, ~is_yes & ~is_no, figures[0], "'{cell}' is neither true nor false. Write 1 or 0.")
            frame["cell"] = is_yes
        else:
            frame["cell"] = table.numbers(figures[0])[frame["place"]]
            refuse(
                table,
                frame,
                ~frame["cell"].between(0, limits.QUANTITY),
                figures[0],
                "'{cell}' is not a quantity. Write 0 or more.",
            )
        frames.append(frame.astype({"site": object, "product": object}))
    result = pd.concat(frames, ignore_index=True)
    result.attrs = {"label": f"--{kind}", "date_header": date_header, "period": period}
    return result
