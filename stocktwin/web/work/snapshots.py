"""Writing a plan's snapshot."""

import json
import os
import sqlite3
from collections import defaultdict
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stocktwin.catalogue.items import Items
from stocktwin.catalogue.supply import SupplierTerms
from stocktwin.importer.supply.reconciling import Reconciled
from stocktwin.output.purchase_orders.from_plan import unit_prices
from stocktwin.output.tables import CONTENDERS
from stocktwin.planning.advice import result
from stocktwin.planning.advice.corrections import last_days
from stocktwin.planning.advice.edits import stakes_of, top_ups
from stocktwin.planning.advice.order_lines import order_numbers
from stocktwin.planning.advice.result import Plan
from stocktwin.planning.ordering.deliveries import missed_meanwhile
from stocktwin.web.store.snapshot import VERSION
from twin.common.arrays import Array, Ints

_KEY, _ORDER = ["site", "product"], ["supplier", "site"]
_INDEXES = {"items": "site, product", "suppliers": "supplier, site"}
_INDEXES |= dict.fromkeys(("alerts", "corrections", "coming", "lines"), "item")


def write_snapshot(path: Path, plan: Plan, found: Reconciled, warnings: list[str]) -> None:
    places = pd.MultiIndex.from_frame(plan.policy[_KEY])

    def placed(table: pd.DataFrame) -> pd.DataFrame:
        return table.assign(item=places.get_indexer(pd.MultiIndex.from_frame(table[_KEY])))

    alerts, ordered, series = placed(plan.alerts), placed(plan.orders), _series(plan)
    items = _items(plan, ordered, alerts)
    lines = _lines(plan, ordered, items)
    corrections = plan.corrections.assign(until=last_days(plan.corrections, plan._timeline))
    tables = {"items": items, "lines": lines, "suppliers": _suppliers(plan, lines), "alerts": alerts}
    tables |= {"corrections": placed(corrections).drop(columns=_KEY), "coming": _coming(plan)}
    summary = _summary(plan) | {name: vars(found)[name] for name in ("doubts", "arrivals", "settled")}
    summary |= {"warnings": warnings, "series": [(name, len(one)) for name, one in series.items()]}
    path.unlink(missing_ok=True)
    with closing(sqlite3.connect(path)) as db:
        db.executescript(f"pragma journal_mode = off; pragma synchronous = off; pragma user_version = {VERSION}")
        for name, table in tables.items():
            table.to_sql(name, db, index=False)
        for name, columns in _INDEXES.items():
            db.execute(f"create index of_{name} on {name} ({columns})")
        db.execute("create table series (item integer primary key, series blob)")
        by_item = np.ascontiguousarray(np.vstack(list(series.values()), dtype=np.float32).T)
        db.executemany("insert into series values (?, ?)", enumerate(map(np.ndarray.tobytes, by_item)))
        db.execute("create table plan as select ? as summary", (json.dumps(summary, default=str),))
        db.commit()
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _summary(plan: Plan) -> dict[str, Any]:
    test, catalogue = plan.backtest, plan._facts.catalogue
    return {
        "as_of": plan.as_of,
        "has_stock": plan._stock_ahead is not None,
        "items": len(plan.policy),
        "sites": sorted(set(plan.policy["site"])),
        "alerts": plan.alerts["kind"].value_counts().to_dict(),
        "objective": result.about_objective(plan),
        "status": result.plan_status(plan),
        "feasible": plan.feasible,
        "backtest": result.about_backtest(plan),
        "contenders": {CONTENDERS[name]: own for name, own in test.results.items()} if test else {},
        "metric": plan.metric,
        "method": plan.method,
        "assumptions": catalogue.assumptions,
        "currency": next(iter(catalogue.sales.currencies), ""),
        "period": plan._timeline.period.name,
        "past": np.datetime_as_string(plan._timeline.dates(_past(plan) * plan._timeline.period.length)).tolist(),
        "coming": plan._periods_ahead["date"].unique().tolist(),
        "max_spend": plan._max_spend,
    }


def _past(plan: Plan) -> Ints:
    history = plan._timeline.history
    return np.arange(max(len(history) - round(2 * history.year), 0), len(history))


def _series(plan: Plan) -> dict[str, Array]:
    """Each is [period or day, item]."""
    timeline, ahead, sells, past = plan._timeline, plan._periods_ahead, plan._catalogue.items.sells, _past(plan)
    series = {"sold": np.where(timeline.history.in_stock[past], timeline.sold[past], np.nan)}
    coming = np.array(ahead["date"].unique(), "datetime64[D]")
    for name in ahead.columns.intersection(["mean", "low", "high", "ordinary"]):
        series[name] = np.zeros((len(coming), len(sells)))
        series[name][:, sells] = ahead[name].to_numpy().reshape(-1, len(coming)).T
    periods = np.append(past, timeline.period.place(coming, timeline.start))
    series |= {f"event {name}": np.take(one, periods, axis=0, mode="clip") for name, one in plan._events.items()}
    return series if plan._stock_ahead is None else series | {"stock": plan._stock_ahead}


def _items(plan: Plan, ordered: pd.DataFrame, alerts: pd.DataFrame) -> pd.DataFrame:
    catalogue, items, terms = plan._catalogue, plan._catalogue.items, plan._facts.terms
    table = plan.policy[[*_KEY, "reorder_point", "order_up_to", "demand_per_day", "safety_stock"]].assign(
        item=np.arange(len(items)),
        supplier=items.supplier,
        spelt=[catalogue.spellings.get(name, name) for name in items.product],
        unit=[catalogue.sales.units.get(name, "") for name in items.product],
        search=[
            " ".join(names).casefold() for names in zip(items.product, items.supplier, *items.groups.T, strict=True)
        ],
        lead_days=np.ceil(items.lead_time_days).astype(int),
        pack=terms.pack,
        smallest=terms.smallest,
        weight=items.weight,
        volume=items.volume,
        service=items.service,
        offers=_offers(plan),
        takes=_takes(plan),
        alert=alerts.groupby("item")["kind"].first(),
        suggested=np.bincount(ordered["item"], ordered["quantity"], len(items)).astype(int),
        on_hand=np.nan,
        on_order=np.nan,
        days_left=np.nan,
    )
    if (stock := catalogue.stock) is None or (orders := plan._decision.orders) is None:
        return table
    stakes, rate = stakes_of(plan._facts, plan._decision), table["demand_per_day"]
    units, worth = top_ups(stakes, terms, orders.quantity, items.value)
    is_short = missed_meanwhile(orders.missed, terms) >= 0.5
    return table.assign(
        on_hand=stock.on_hand,
        on_order=np.bincount(stock.open_orders.item, stock.open_orders.quantity, len(items)).astype(int),
        days_left=np.maximum(stock.on_hand, 0) / rate.where(rate > 0),
        urgency=np.where(is_short, np.where(stock.on_hand <= 0, 0, 1), 2),
        top_up=units,
        top_up_cost=worth,
        stakes=[*map(np.ndarray.tobytes, np.column_stack(list(vars(stakes).values())).astype(float))],
    )


def _offers(plan: Plan) -> list[str]:
    """Each item's suppliers, with the minimum, pack and cost of each offer."""
    items, offers, found = plan._catalogue.items, plan._catalogue.offers, defaultdict[int, list[Any]](list)
    for terms in (items, offers) if offers else (items,):
        item = range(len(items)) if isinstance(terms, Items) else terms.item.tolist()
        columns = (one.tolist() for one in (terms.supplier, terms.min_order, terms.pack_size, terms.unit_cost))
        for own, *offer in zip(item, *columns, strict=True):
            found[own] += [offer] * bool(offer[-1] >= 0 and items.source[own] < 0)
    return [json.dumps(found[item]) for item in range(len(items))]


def _takes(plan: Plan) -> list[str]:
    items, found = plan._catalogue.items, defaultdict(list)
    for taker, giver, units in zip(*(one.tolist() for one in items.inputs), strict=True):
        found[taker].append((items.site[giver], items.product[giver], units))
    return [json.dumps(found[item]) if item in found else "[]" for item in range(len(items))]


def _lines(plan: Plan, ordered: pd.DataFrame, items: pd.DataFrame) -> pd.DataFrame:
    """One for each product of an order, though its source may send it in two parts."""
    rules = {"quantity": "sum", "unit_price": "first", "due": "max", "reason": "sum", "item": "first"}
    parts = ordered.assign(unit_price=pd.array(unit_prices(plan), float), reason=ordered["reason"] + " ")
    lines = parts.groupby([*_ORDER, "product"], as_index=False).agg(rules)
    own = items.reindex(columns=["supplier", "spelt", "unit", "weight", "volume", "takes", "urgency"]).iloc[
        lines["item"]
    ]
    lines = lines.join(own.rename(columns={"supplier": "usual"}).reset_index(drop=True))
    sites, is_extra = set(plan._catalogue.items.site), lines["supplier"] != lines["usual"]  # a move, or a rush order
    moved = lines.loc[is_extra, ["supplier", "product"]].to_numpy().tolist()
    lines.loc[is_extra, "takes"] = [json.dumps([(source, product, 1)] * (source in sites)) for source, product in moved]
    stated, item = plan._catalogue.items, lines["item"].to_numpy(int)
    delay = np.ceil(plan._facts.terms.lead - 1e-9)[item] - np.ceil(stated.lead_time_days[item])
    expected = lines["due"].to_numpy("datetime64[D]") + (delay * (lines["supplier"] == lines["usual"])).to_numpy(int)
    return lines.assign(reason=lines["reason"].str.rstrip(), expected=np.datetime_as_string(expected))


def _suppliers(plan: Plan, lines: pd.DataFrame) -> pd.DataFrame:
    catalogue, table = plan._catalogue, plan.supplier_summary
    numbers = plan.orders.groupby(_ORDER)["order"].first()
    worst = lines[lines["urgency"] == lines.groupby(_ORDER)["urgency"].transform("min")]
    table = table.join(worst.groupby(_ORDER)["urgency"].agg(urgency="min", urgent="size"), on=_ORDER)
    own = {*catalogue.items.site, *catalogue.items.supplier[catalogue.items.is_made]}

    def terms(supplier: str, site: str) -> str:
        given = vars(catalogue.suppliers.get((supplier, site), SupplierTerms()))
        document = {name: catalogue.spellings.get(one, one) for name, one in (("supplier", supplier), ("site", site))}
        document |= {"currency": next(iter(catalogue.sales.currencies), ""), "buyer": plan._buyer}
        kept = {name: one for name, one in given.items() if isinstance(one, int | float | str)}
        return json.dumps({"terms": kept, "document": document | {"is_transfer": supplier in own}})

    keys = list(zip(table["supplier"], table["site"], strict=True))
    return table.rename(columns={"lines": "line_count"}).assign(
        number=[numbers.get(key, spare) for key, spare in zip(keys, order_numbers(table, plan.as_of), strict=True)],
        terms=[terms(*key) for key in keys],
    )


def _coming(plan: Plan) -> pd.DataFrame:
    """What is on order, on the days that the plan expects it."""
    if (stock := plan._facts.catalogue.stock) is None:
        return pd.DataFrame(columns=["item", "quantity", "number", "expected"])
    coming, today = stock.open_orders, plan._timeline.today
    days = np.ceil(coming.days_until(today, plan._facts.catalogue.items.lead_time_days)).astype(int)
    columns = {"item": coming.item, "quantity": coming.quantity, "number": coming.order}
    return pd.DataFrame(columns | {"expected": np.datetime_as_string(today + days)})
