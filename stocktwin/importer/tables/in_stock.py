"""The list of periods with and without stock."""

import numpy as np
import pandas as pd

from stocktwin.catalogue.periods import PERIODS, Period
from stocktwin.catalogue.sales import Sales
from stocktwin.importer.columns.roles import SALES, WORDS
from stocktwin.importer.columns.vocabulary import mentions
from stocktwin.importer.settings import Sources
from stocktwin.importer.tables.figures import read_figures
from twin.common.arrays import Array
from twin.files.options import TableOptions

_DAY = PERIODS["day"]


def read_in_stock(sources: Sources, options: TableOptions, sales: Sales) -> pd.DataFrame:
    """As `read_figures`, with `date` the first of a row's `days`."""
    table = read_figures(sources, options, "in-stock", SALES["in_stock"]["names"])
    dates, header = table["date"].to_numpy("datetime64[D]"), table.attrs["date_header"]
    days, are_ends = np.unique(dates), mentions(header, WORDS["ending"])
    period = (
        PERIODS.get(table.attrs["period"])
        or _regular_step(days, lists_all=bool(table["cell"].any()))
        or _named_step(days, header)
    )
    if sales.period and period in (None, sales.period):
        sold_to_ends = sales.period.months or mentions(sales.columns.get("date", ""), WORDS["ending"])
        if _start_periods(days, sales):
            period, are_ends = sales.period, False
        elif (are_ends or sold_to_ends) and _start_periods(days + 1, sales):
            period, are_ends = sales.period, True
    period = period or _DAY
    if are_ends or (period.months and _start_months(days + 1)):
        dates = period.after(dates + 1, -1)
    length = period.length if period == sales.period else (period.after(dates) - dates).astype(float)
    return table.assign(date=dates, days=length)


def _regular_step(days: Array, *, lists_all: bool) -> Period | None:
    """Only a table that also lists the periods with stock shows their length. In any other, the gaps are chance."""
    gaps = np.diff(days).astype(int)
    if not lists_all or not len(gaps):
        return None
    if _start_months(days) or _start_months(days + 1):
        months = np.diff(days.astype("datetime64[M]")).astype(int)
        return PERIODS["quarter" if len(gaps) > 1 and (months == 3).all() else "month"]
    step = int(gaps.min())
    is_regular = not (gaps % step).any() and np.median(gaps) == step and (step == 7 or len(gaps) > 2)
    return Period(days=step) if is_regular and step % 7 == 0 else None


def _named_step(days: Array, header: str) -> Period | None:
    if mentions(header, SALES["week"]["names"]) and not (np.diff(days).astype(int) % 7).any():
        return PERIODS["week"]
    is_monthly = mentions(header, SALES["month"]["names"]) and (_start_months(days) or _start_months(days + 1))
    return PERIODS["month"] if is_monthly else None


def _start_months(days: Array) -> bool:
    return bool((days == days.astype("datetime64[M]")).all())


def _start_periods(days: Array, sales: Sales) -> bool:
    period = sales.period or _DAY
    return _start_months(days) if period.months else not ((days - sales.end).astype(int) % period.days).any()
