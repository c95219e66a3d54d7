"""What was not taken as sold: as a table, and as remarks on the lines that it changed."""

from typing import Any

import numpy as np
import pandas as pd

from optimizer.forecasting.history import Corrections
from stocktwin.catalogue.records import Catalogue
from stocktwin.planning.demand.corrections import CALENDAR_CLOSED
from stocktwin.planning.demand.timeline import ADJUSTED, Timeline
from stocktwin.words.phrases import count_of
from twin.common.arrays import Array, Floats

COLUMNS = {**dict.fromkeys(("site", "product", "date", "kind"), object), "sold": float, "counted": float}
_USUAL_PERIODS = 8
RECENT_DAYS = 182  # an older correction hardly changes today's order


def correction_table(catalogue: Catalogue, timeline: Timeline) -> pd.DataFrame:
    """As of today. A period that is left out counts as the item's usual one, in effect, and is shown so."""
    kinds = [(kind, own) for kind, own in timeline.corrections.items() if len(own.period) or kind == "sold-out"]
    frames = [_of_kind(catalogue, timeline, kind, own) for kind, own in kinds]
    table = pd.concat(frames).drop_duplicates(["item", "period"], keep="last")
    strays = pd.DataFrame(catalogue.sales.strays, columns=["site", "product", "date", "sold"])
    quiet = pd.DataFrame({"date": quiet_days(timeline), "site": "", "product": "", "kind": "unfinished", "sold": 0})
    parts = (table[table["sold"] != table["counted"]], strays.assign(kind="stray-date", counted=0), quiet)
    table = pd.concat([one.assign(date=pd.to_datetime(one["date"]).dt.strftime("%Y-%m-%d")) for one in parts])
    return table[list(COLUMNS)].astype(COLUMNS).sort_values(["site", "product", "date"], ignore_index=True)


def _of_kind(catalogue: Catalogue, timeline: Timeline, kind: str, found: Corrections) -> pd.DataFrame:
    is_told = kind in (CALENDAR_CLOSED, ADJUSTED)
    own = found.of(
        found.hold_at(len(timeline.history)) & (timeline.history.in_stock[found.period, found.series] | is_told)
    )
    kind = "closed" if kind == CALENDAR_CLOSED else kind
    sold, days = timeline.sold[own.period, own.series], own.period * timeline.period.length
    counted = np.where(np.isnan(own.counted), _usual(timeline, own), own.counted)
    if kind == "one-off" and timeline.sold_by != timeline.period:  # name the day, as the user's file does
        for place, (period, item) in enumerate(zip(own.period, own.series, strict=True)):
            rows = timeline.rows.of(timeline.rows_in(period, item))
            totals = pd.Series(rows.quantity).groupby(rows.day).sum()
            if (rest := sold[place] - totals.max()) < 2 * counted[place]:
                days[place], sold[place], counted[place] = totals.idxmax(), totals.max(), max(counted[place] - rest, 0)
    return catalogue.items.keys(own.series).assign(
        item=own.series, period=own.period, date=timeline.dates(days), kind=kind, sold=sold, counted=counted.round(1)
    )


def _usual(timeline: Timeline, cells: Corrections) -> Floats:
    """The mean of the last periods that were learnt from."""
    series, column = np.unique(cells.series, return_inverse=True)
    known = timeline.demand.known[:, series]
    seen = np.cumsum(known, axis=0)
    sums = np.zeros((len(known) + 1, len(series)))
    sums[seen, np.arange(len(series))] = np.cumsum(timeline.demand.sales[:, series] * known, axis=0)
    last = seen[cells.period, column]
    first = np.maximum(last - _USUAL_PERIODS, 0)
    return np.asarray((sums[last, column] - sums[first, column]) / np.maximum(last - first, 1))


def quiet_days(timeline: Timeline) -> Array:
    """The days from the sales' end to today, if that is longer than the business has lately gone without a sale."""
    days = np.arange(timeline.dates(np.array([timeline.end]))[0], timeline.today)
    selling = np.unique(timeline.rows.day[timeline.rows.day >= timeline.end - RECENT_DAYS])
    usual = np.quantile(np.diff(selling), 0.95, method="higher") if len(selling) > 1 else 7
    return days[: len(days) * (len(days) >= min(usual, max(timeline.period.length, 8)))]


def recent(corrections: pd.DataFrame, timeline: Timeline) -> pd.DataFrame:
    return corrections[corrections["date"] >= str(timeline.today - RECENT_DAYS)]


def _are_whole(dates: Array, sold: Floats, timeline: Timeline) -> Array:
    """A correction is of one day or of a whole period."""
    periods = timeline.period.place(dates, timeline.start).clip(0, len(timeline.sold) - 1)
    whole = (timeline.period.after(timeline.start, periods) == dates) & (timeline.period.length > 1)
    for period in np.unique(periods[whole]):
        own = whole & (periods == period)
        whole[own] = np.isin(sold[own], timeline.sold[period])
    return np.asarray(whole)


def last_days(corrections: pd.DataFrame, timeline: Timeline) -> Array:
    dates = corrections["date"].to_numpy("datetime64[D]")
    whole = _are_whole(dates, corrections["sold"].to_numpy(float), timeline)
    return np.datetime_as_string(np.where(whole, timeline.period.after(dates) - 1, dates))


def when(row: Any, timeline: Timeline) -> str:
    is_whole = _are_whole(np.array([row.date], "datetime64[D]"), np.array([row.sold]), timeline)[0]
    return f"in the {timeline.period.name} from {row.date}" if is_whole else f"on {row.date}"


def remarks(corrections: pd.DataFrame, timeline: Timeline) -> dict[tuple[str, str], str]:
    """By site and product: a clause about its latest one-off or stock-out."""
    notes, own = {}, recent(corrections, timeline)
    periods = own[own["kind"] == "sold-out"].groupby(["site", "product"]).size()
    for key, count in periods.items():
        notes[key] = f"; the forecast takes {count_of(count, timeline.period.name)} without sales as sold out"
    for row in own[own["kind"] == "one-off"].itertuples():
        notes[row.site, row.product] = f"; the forecast leaves out a one-off of {row.sold:,.0f} {when(row, timeline)}"
    return notes
