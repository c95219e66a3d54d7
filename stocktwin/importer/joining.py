"""Sales joined with the planner's other tables: a row of terms for each site and product."""

from dataclasses import fields, replace

import numpy as np
import pandas as pd

from stocktwin.catalogue.calendar import Calendar, Launches
from stocktwin.catalogue.items import Items
from stocktwin.catalogue.names import unique_name
from stocktwin.catalogue.records import Catalogue
from stocktwin.catalogue.sales import Sales, StraySale
from stocktwin.catalogue.stock import Batches, OpenOrders, OwnForecast, Stock, StockOuts
from stocktwin.importer.calendar import calendar_of
from stocktwin.importer.columns.money import require_one_currency
from stocktwin.importer.columns.vocabulary import KNOWN
from stocktwin.importer.newcomers import (
    as_successors,
    launches_of,
    sold_as_successors,
    successors_of,
    unsold_pairs,
    with_coming_successors,
)
from stocktwin.importer.settings import ImportSettings, PlanInputs
from stocktwin.importer.supply.offers import completed_offers, offers_of, with_first_offers
from stocktwin.importer.supply.purchases import typed_purchases, with_open_purchases
from stocktwin.importer.supply.suppliers import matched_suppliers, terms_by_site, with_lead_times, with_only_supplier
from stocktwin.importer.tables.calendar import read_calendar
from stocktwin.importer.tables.components import read_components
from stocktwin.importer.tables.fields import read_fields
from stocktwin.importer.tables.figures import read_figures
from stocktwin.importer.tables.in_stock import read_in_stock
from stocktwin.importer.tables.items import read_items
from stocktwin.importer.tables.measures import in_common_units
from stocktwin.importer.tables.names import respelt, respelt_by_part, spellings_of, warn_of_strangers
from stocktwin.importer.tables.purchases import read_purchases
from stocktwin.importer.tables.stock import read_stock
from stocktwin.importer.tables.suppliers import read_suppliers
from stocktwin.importer.tables.terms import KEY, ORDER_COST, assume, with_terms
from stocktwin.simulation.made_up import rounded
from twin.common.arrays import Array, Ints
from twin.common.errors import InputError, listing, warn
from twin.scenario.schema import Site


def build_catalogue(
    sales: Sales, settings: ImportSettings, inputs: PlanInputs | None = None, *, order_cost: float = ORDER_COST
) -> Catalogue:
    """A plan, which has `inputs`, also has what never sold: if it is in stock or on order, has a minimum stock, a
    forecast or a launch, or is a component.

    A scenario has no minimum stock but a reorder point, and people edit it, so the money worked out for it is rounded.
    """
    options, for_plan, inputs = settings.table_options, inputs is not None, inputs or PlanInputs()
    forecast, as_of = inputs.forecast, inputs.as_of
    own = (
        None if forecast is None else read_figures(forecast, options("forecast"), "forecast", KNOWN["forecast"]["mean"])
    )
    given = None if settings.items is None else read_items(settings.items, options("items"), sales)
    stock = None if settings.stock is None else read_stock(settings.stock, options("stock"), sales)
    vendors = None if settings.suppliers is None else read_suppliers(settings.suppliers, options("suppliers"), sales)
    bought = (
        None if settings.purchases is None else read_purchases(settings.purchases, options("purchases"), sales, as_of)
    )
    dates = None if inputs.calendar is None else read_calendar(inputs.calendar, options("calendar"), sales)
    listed = [] if given is None else given["product"].tolist()
    bill = (
        None if inputs.components is None else read_components(inputs.components, options("components"), sales, listed)
    )
    if given is not None:
        given = with_coming_successors(given, sales.end if as_of is None else as_of)
    if successors := successors_of(given, sales):
        assert given is not None
        sales = sold_as_successors(sales, successors)
        given = as_successors(given[~respelt(given["product"], successors).isin(successors)], successors, "like")
        own, stock, bought, dates = (
            None if one is None else as_successors(one, successors) for one in (own, stock, bought, dates)
        )
        bill = None if bill is None else as_successors(bill, successors, "component")
    sites = _all_sites(sales, given, stock)
    products = np.array(sales.products, dtype=object)
    item_of_sale, pairs = pd.factorize(sales.rows.site * len(products) + sales.rows.product, sort=True)
    names = np.array([site.name for site in sites], dtype=object)
    items = pd.DataFrame({"site": names[pairs // len(products)], "product": products[pairs % len(products)]}).astype(
        object
    )
    if given is not None and for_plan:
        items = pd.concat([items, unsold_pairs(given, items, stock, list(names))]).drop_duplicates(ignore_index=True)
    selling = len(items)
    if bill is not None:
        warn_of_strangers(bill.attrs["label"], "product", bill["product"], [*items["product"], *bill["component"]])
        items = with_terms(items, _as_sold(given, names, items), set(names), bill)[KEY]
    if given is not None:
        given = _matched(given, sites, items, sales.sites_are_named, any_site=True)
        given["supplier"] = respelt(given["supplier"], names)
    if stock is not None:
        stock = _matched(stock, sites, items, sales.sites_are_named)
        if given is not None:
            stock["product"] = respelt(stock["product"], [*products, *given["product"]])
    if bought is not None:
        bought = _matched_purchases(bought, sites, items, sales.sites_are_named, given, stock)
    sales, stock, bought = in_common_units(sales, given, stock, bought)
    held = []
    if stock is not None:
        held.append(stock.loc[stock["on_hand"] + stock["on_order"] > 0, KEY])
    if bought is not None:
        held.append(bought.loc[bought["is_open"], KEY])
    for more in held:
        wanted = more["site"].isin(names) & (more["product"].isin(items["product"]) | for_plan)
        items = pd.concat([items, more[wanted]]).drop_duplicates(ignore_index=True)
    if given is not None and for_plan:
        items = pd.concat([items, _with_minimums(given, items, stock, sites, len(sales.sites))]).drop_duplicates(
            ignore_index=True
        )
    if own is not None:
        own = _matched(own, sites, items, sales.sites_are_named)
        items = pd.concat([items, own.loc[own["site"].isin(names), KEY]]).drop_duplicates(ignore_index=True)
    items = with_terms(items, given, set(names), bill)
    if inputs.targets is not None:
        targets = read_fields(inputs.targets, KNOWN["targets"], "targets", options("targets"), sales).frame
        items["service"] = _targets(as_successors(targets, successors), names, items).fillna(items["service"])
    offers = offers_of(items, given, set(names))
    items = with_first_offers(items, offers)
    if vendors is not None:
        vendors = matched_suppliers(vendors, given, list(names), sales.sites_are_named)
        if given is None or (given["supplier"] == "").all():
            items, offers = (with_only_supplier(one, vendors, list(names)) for one in (items, offers))
        items, offers = with_lead_times(items, vendors), with_lead_times(offers, vendors)
    items["source"] = _places(items, pd.DataFrame({"site": items["supplier"], "product": items["product"]}))
    items["group sales"] = items["product"].map(pd.Series(sales.groups, products)).fillna("")
    prices = items["product"].map(pd.Series(sales.prices if for_plan else sales.prices.round(4), products))
    currencies = sales.currencies if (items["price"].isna() & prices.notna()).any() else {}
    for table in (given, vendors):
        currencies = currencies | ({} if table is None else table.attrs["currencies"])
    require_one_currency(currencies)
    items["price"] = items["price"].fillna(prices)
    if not for_plan:
        items["reorder_point"] = items["reorder_point"].fillna(items["lowest_level"])
    supplier = unique_name("Supplier", {*names, *items["supplier"]})
    assumed = assume(items, settings, order_cost, supplier, float if for_plan else rounded)
    if vendors is not None and (vendors["order_cost"].notna() | vendors["truck_cost"].notna()).any() and not order_cost:
        assumed.pop("order_cost", None)  # it is the supplier's, and a line has none of its own
    ways, said = completed_offers(offers, items, settings, for_plan=for_plan)
    counted = None if stock is None else _stock(items, stock)
    if bought is not None:
        bought = bought.assign(item=_places(items, bought))
        known = [*items["supplier"], *offers["supplier"]]
        own_suppliers = bought["item"].map(items["supplier"]).fillna("")
        bought["supplier"] = respelt_by_part(bought["supplier"], known).where(bought["supplier"] != "", own_suppliers)
        if counted is not None:
            today = sales.end if as_of is None else as_of
            counted = with_open_purchases(counted, bought, items["lead_time_days"].to_numpy(float), today)
    expected = None if own is None else _own_forecast(items, own, sales)
    sells = (items.index < selling) | items.index.isin([] if expected is None else expected.item)
    typed = _typed(items.assign(sells=sells))
    typed = replace(typed, sells=sells | ~items.index.isin(typed.inputs.giver))
    has_sold = np.bincount(item_of_sale, sales.rows.quantity, len(items)) > 0
    return Catalogue(
        sales=replace(sales, strays=_placed_strays(sales, sites, items)),
        sites=sites,
        items=typed,
        item_of_sale=item_of_sale,
        stock=counted,
        stock_outs=_stock_outs(sales, sites, items, item_of_sale, settings, successors),
        own_forecast=expected,
        assumed=assumed | {key: text for key, text in said.items() if key not in assumed},
        spellings=spellings_of([*names, *items["product"].unique()], sales.spellings, given, stock),
        suppliers={} if vendors is None else terms_by_site(vendors, typed, ways),
        offers=ways,
        purchases=None if bought is None else typed_purchases(bought),
        calendar=calendar_of(dates, inputs.holidays, sales, typed) if for_plan else Calendar(),
        launches=launches_of(items.assign(sells=sells), has_sold) if for_plan else Launches(),
    )


def _targets(given: pd.DataFrame, sites: Array, items: pd.DataFrame) -> pd.Series:
    """By item. A row with a site wins over one without."""
    given = given.assign(site=respelt(given["site"], sites), product=respelt(given["product"], items["product"]))
    warn_of_strangers("--targets", "product", pd.concat([given["product"], items["product"][:1]]), items["product"])
    service = given.drop_duplicates(KEY, keep="last").set_index(KEY)["service"]
    own, general = (
        service.reindex(pd.MultiIndex.from_frame(keys)).to_numpy() for keys in (items[KEY], items[KEY].assign(site=""))
    )
    return pd.Series(np.where(np.isnan(own), general, own), items.index)


def _as_sold(given: pd.DataFrame | None, sites: Array, items: pd.DataFrame) -> pd.DataFrame | None:
    if given is None:
        return None
    names = {name: respelt(given[name], sites) for name in ("site", "supplier")}
    return given.assign(**names, product=respelt(given["product"], items["product"]))


def _typed(items: pd.DataFrame) -> Items:
    kinds = {
        "site": object,
        "product": object,
        "supplier": object,
        "sells": bool,
        "has_price": bool,
        "discontinued": bool,
        "is_listed": bool,
        "parts": object,
    }
    kinds |= dict.fromkeys(("source", "min_order", "pack_size", "min_stock"), np.int64)
    items = items.fillna(dict.fromkeys(("min_stock", "discontinued", "is_listed", "weight", "volume"), 0))
    items = items.assign(lead_time_sd=0.0, lost_share=0.0, parts=items.get("parts", [()] * len(items)))
    columns = {
        one.name: items[one.name].to_numpy(kinds.get(one.name, float)) for one in fields(Items) if one.name in items
    }
    return Items(**columns, groups=items[[name for name in items if name.startswith("group")]].to_numpy(object))


def _with_minimums(
    given: pd.DataFrame, items: pd.DataFrame, stock: pd.DataFrame | None, sites: list[Site], selling: int
) -> pd.DataFrame:
    """A row without a site is for the sites that have the product or list it as stock, or else for all that sell."""
    names = [site.name for site in sites]
    wanted = given.loc[given["min_stock"] > 0, KEY]
    if not len(wanted):
        return wanted.astype(object)
    anywhere = wanted.loc[(wanted["site"] == "") & ~wanted["product"].isin(items["product"]), ["product"]]
    listed = (wanted[:0] if stock is None else stock[KEY]).merge(anywhere)
    nowhere = anywhere[~anywhere["product"].isin(listed["product"])]
    pairs = pd.concat([wanted, listed, *(nowhere.assign(site=name) for name in names[:selling])])
    return pairs[pairs["site"].isin(names)].astype(object)


def _placed_strays(sales: Sales, sites: list[Site], items: pd.DataFrame) -> tuple[StraySale, ...]:
    """Where the sales name no site, a stray row belongs to the first that has its product."""
    homes = dict(zip(items["product"][::-1], items["site"][::-1], strict=True))
    return tuple(
        one if one.site and sales.sites_are_named else one._replace(site=homes.get(one.product, sites[0].name))
        for one in sales.strays
    )


def _own_forecast(items: pd.DataFrame, own: pd.DataFrame, sales: Sales) -> OwnForecast:
    own = own.assign(item=_places(items, own)).query("item >= 0")
    if not (own["date"] >= sales.end - 31).any():
        raise InputError(
            f"--forecast: has no figure for the time after {sales.end - 1}, when the sales end. Give coming periods."
        )
    return OwnForecast(
        own["item"].to_numpy(np.int64), own["date"].to_numpy("datetime64[D]"), own["cell"].to_numpy(float)
    )


def _all_sites(sales: Sales, items: pd.DataFrame | None, stock: pd.DataFrame | None) -> list[Site]:
    """Those that sell, then those that only supply them. A lone site without a name takes that of the other tables."""
    sites = list(sales.sites)
    named = pd.concat(
        [pd.Series([""], dtype=object), *(table["site"] for table in (items, stock) if table is not None)]
    )
    others = set(respelt(named, [site.name for site in sites])) - {"", *(site.name for site in sites)}
    hubs = set() if items is None else others & set(respelt(items["supplier"], others))
    if not sales.sites_are_named and len(sites) == len(others - hubs) == 1:
        sites[0] = sites[0].model_copy(update={"name": next(iter(others - hubs))})
    return sites + [Site.model_validate({"name": name}) for name in sorted(hubs)]


def _matched(
    table: pd.DataFrame, sites: list[Site], items: pd.DataFrame, are_named: bool, *, any_site: bool = False
) -> pd.DataFrame:
    """With the sales' spelling. Unless `any_site` will do, a row without a site gets the one that has its product."""
    label, names, products = table.attrs["label"], [site.name for site in sites], items["product"].unique()
    table = table.assign(site=respelt(table["site"], names), product=respelt(table["product"], products))
    if (
        len(products) == 1
        and table["product"].nunique() == 1
        and "product" in (products[0], table["product"].iloc[0] or "product")
    ):
        table["product"] = products[0]
    warn_of_strangers(label, "product", table["product"], products)
    if len(sites) == 1 and not are_named and not table["site"].isin([*names, ""]).all() and not any_site:
        warn(
            f"{label}: has several sites, but the sales name none, so they are added up. If the sales do, give "
            "--site-column."
        )
        table["site"] = names[0]
    warn_of_strangers(label, "site", table["site"], names)
    if not any_site and (blank := table["site"] == "").any():
        homes = items.groupby("product")["site"].agg(["first", "size"]).reindex(table.loc[blank, "product"])
        if (homes["size"] > 1).any():
            raise InputError(
                f"{label}: names no site for {listing(homes.index[homes['size'] > 1].unique(), 5)}, which several "
                "sites have. Add a site column."
            )
        table.loc[blank, "site"] = homes["first"].fillna(names[0]).to_numpy()
    return table


def _matched_purchases(
    bought: pd.DataFrame, sites: list[Site], items: pd.DataFrame, are_named: bool, *others: pd.DataFrame | None
) -> pd.DataFrame:
    """What never sold is spelt as in the `others`."""
    names = [site.name for site in sites]
    products = [*items["product"].unique(), *(name for one in others if one is not None for name in one["product"])]
    bought = bought.assign(
        site=respelt_by_part(bought["site"], names), product=respelt_by_part(bought["product"], products)
    )
    if not are_named and len(names) == len(set(bought["site"]) - {""}) == 1:
        bought["site"] = names[0]
    return _matched(bought, sites, items, are_named)


def _places(items: pd.DataFrame, table: pd.DataFrame) -> Ints:
    return np.asarray(
        pd.MultiIndex.from_frame(items[KEY]).get_indexer(pd.MultiIndex.from_frame(table[KEY].astype(object))), np.int64
    )


def _stock(items: pd.DataFrame, stock: pd.DataFrame) -> Stock:
    stock = stock.assign(item=_places(items, stock)).query("item >= 0")
    net = (
        (stock["on_hand"] - stock["backorders"] - stock["reserved"])
        .groupby(stock["item"])
        .sum()
        .round(6)
        .floordiv(1)
        .reindex(items.index)
    )
    if net.isna().any():
        missing = items[net.isna()]
        warn(
            f"--stock has no row for {listing(missing['site'] + '/' + missing['product'], 5)}, so they are taken to "
            "have none.",
            "no-stock-row",
        )
    coming = stock[stock["on_order"] >= 0.5]
    units, due = coming["on_order"].add(0.5).to_numpy(np.int64), coming["due"].to_numpy("datetime64[D]")
    undated, unnamed = np.full(len(due), np.datetime64("NaT", "D")), np.full(len(due), "", object)
    return Stock(
        net.fillna(0).to_numpy(np.int64),
        OpenOrders(coming["item"].to_numpy(np.int64), units, due, undated, unnamed, unnamed),
        _batches(items, stock[stock["on_hand"] > 0]),
    )


def _batches(items: pd.DataFrame, stock: pd.DataFrame) -> Batches:
    """Goods arrive in the morning, so that day is the first of their life."""
    life = np.ceil(items["shelf_life_days"].to_numpy(float)[stock["item"]])
    last = stock["expires"].fillna(stock["received"] + pd.to_timedelta(life - 1, "D"))
    stock = stock[last.notna()]
    return Batches(
        stock["item"].to_numpy(np.int64), stock["on_hand"].to_numpy(float), last.dropna().to_numpy("datetime64[D]")
    )


def _stock_outs(
    sales: Sales,
    sites: list[Site],
    items: pd.DataFrame,
    item_of_sale: Ints,
    settings: ImportSettings,
    successors: dict[str, str],
) -> StockOuts:
    days = sales.period.length if sales.period else 1.0
    out = ~sales.rows.in_stock
    frames = [pd.DataFrame({"item": item_of_sale[out], "date": sales.rows.date[out], "days": days})]
    if settings.in_stock is not None:
        table = read_in_stock(settings.in_stock, settings.table_options("in_stock"), sales)
        table = as_successors(table, successors)
        table["item"] = _places(items, _matched(table, sites, items, sales.sites_are_named))
        frames.append(table.loc[~table["cell"] & (table["item"] >= 0), ["item", "date", "days"]])
    spells = pd.concat(frames, ignore_index=True).drop_duplicates(["item", "date"])
    if successors:  # a forerunner is out of stock for good while its successor sells
        sold = pd.DataFrame({"item": item_of_sale, "date": sales.rows.date})[sales.rows.quantity > 0]
        is_heir = spells["item"].map(items["product"]).isin(successors.values())
        spells = spells[~(is_heir & pd.MultiIndex.from_frame(spells[list(sold)]).isin(pd.MultiIndex.from_frame(sold)))]
    return StockOuts(
        spells["item"].to_numpy(np.int64), spells["date"].to_numpy("datetime64[D]"), spells["days"].to_numpy(float)
    )
