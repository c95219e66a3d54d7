"""The calendar, the public holidays and the sales' own drivers, joined with the items."""

import numpy as np
import pandas as pd

from stocktwin.catalogue.calendar import ALL, PLANNED, Calendar, Entries
from stocktwin.catalogue.items import Items
from stocktwin.catalogue.sales import Sales
from stocktwin.importer.sales.account import Account
from stocktwin.importer.tables.calendar import HOLIDAY_NAME, KEYS, drivers_in
from stocktwin.importer.tables.names import respelt
from twin.common.errors import InputError, listing, suggestion, warn

_YEARS_AHEAD = 3


def calendar_of(table: pd.DataFrame | None, holidays: str | None, sales: Sales, items: Items) -> Calendar:
    columns: dict[str, Entries] = {}
    named = {} if holidays is None else public_holidays(holidays, sales)
    if table is not None:
        rows = _matched(table, sales, items)
        for name in rows.columns.drop(["place", *KEYS, HOLIDAY_NAME]):
            columns[name] = _entries(rows[(rows[HOLIDAY_NAME] == "") | (name != "holiday")], name)
        named |= {title: _entries(own, "holiday") for title, own in rows.groupby(HOLIDAY_NAME) if title}
        columns = {name: one for name, one in columns.items() if len(one)}
    assert isinstance(sales.account, Account)
    found = drivers_in(sales.account.sheets, [name for name in columns if name not in PLANNED])
    in_sales = {name: values[sales.source_rows] for name, values in found.items()}
    # The prices of single orders vary with their size, so they tell of price cuts only where the user plans some.
    is_stated = sales.period is not None and "price" in sales.columns
    if "closed" in in_sales:  # beside a sale, it says something else: that the order is done
        in_sales["closed"] *= sales.rows.quantity == 0
    if np.isfinite(sales.row_prices).any() and (is_stated or "price" in columns):
        in_sales["price"] = sales.row_prices
    return Calendar(columns, named, in_sales)


def _entries(rows: pd.DataFrame, name: str) -> Entries:
    rows = rows[rows[name].notna()]
    first, last = (rows[one].to_numpy("datetime64[D]") for one in ("date", "until"))
    site, product = (rows[one].to_numpy(np.int64) for one in ("site", "product"))
    return Entries(first, last, site, product, rows[name].to_numpy(float))


def _matched(table: pd.DataFrame, sales: Sales, items: Items) -> pd.DataFrame:
    """With sites and products as numbers."""
    sites, products = pd.Index(pd.unique(items.site)), pd.Index(pd.unique(items.product))
    rows = table.assign(site=respelt(table["site"], sites), product=respelt(table["product"], products))
    if not sales.sites_are_named and len(sites) == 1 == len(set(rows["site"]) - {""}):
        rows["site"] = ""
    if "product" not in sales.columns and len(products) == 1 == len(set(rows["product"]) - {""}):
        rows["product"] = ""
    sellers = items.keys()[items.sells]
    scopes = pd.concat(
        [sellers, sellers.assign(site=""), sellers.assign(product=""), sellers.assign(site="", product="")]
    )
    count = scopes.value_counts().reindex(pd.MultiIndex.from_frame(rows[["site", "product"]]), fill_value=0).to_numpy()
    _name_strangers(rows[count == 0], table, sites, products)
    if "booked" in rows and len(vague := rows[(rows["booked"] > 0) & (count > 1)]):
        raise table.attrs["origin"](vague["place"].iloc[0]).error(
            "booked", "fits several sites or products. Name the one that the units are booked for."
        )
    codes = {"site": sites.get_indexer(rows["site"]), "product": products.get_indexer(rows["product"])}
    return rows.assign(**codes)[count > 0]


def _name_strangers(rows: pd.DataFrame, table: pd.DataFrame, sites: pd.Index, products: pd.Index) -> None:
    def described(site: str, product: str, place: int) -> str:
        is_site = bool(site) and site not in sites
        name, known = (site, sites) if is_site else (product, products)
        near = suggestion(name, known) if name and name not in known else ""
        what = " at ".join(f"'{one}'" for one in (product, site) if one)
        line = table.attrs["origin"](place).label.rpartition(", ")[2]
        return f"{what} ({line}{f'; {near[0].lower()}{near[1:]}' if near.startswith('Did') else ''})"

    if len(rows):
        firsts = rows.drop_duplicates(["site", "product"])[["site", "product", "place"]].to_numpy()
        names = [*(described(*one) for one in firsts[:12]), *firsts[12:, 1]]
        warn(
            f"{table.attrs['label']}: {len(rows):,} rows match nothing that is sold, and have no effect: "
            f"{listing(names)}. Use the sales' names, or give a new product `like` or `launch` in --items.",
            "unmatched-names",
        )


def public_holidays(code: str, sales: Sales) -> dict[str, Entries]:
    """By name. A day that is taken off in another's place counts as that holiday."""
    import holidays

    country, _, region = code.strip().upper().replace("_", "-").partition("-")
    countries = holidays.list_supported_countries()
    if country not in countries:
        raise InputError(f"--holidays: '{code}' is no country code that is known. Write it as DE, US or DE-BY.")
    regions = {one.upper(): one for one in countries[country]}
    if region and region not in regions:
        raise InputError(f"--holidays: {country} has no region '{region}'. {suggestion(region, regions)}")
    years = range(pd.Timestamp(sales.rows.date[0]).year, pd.Timestamp(sales.end).year + _YEARS_AHEAD)
    days = holidays.country_holidays(country, regions.get(region), years, language="en_US")
    dates: dict[str, list[object]] = {}
    for day in sorted(days):
        for name in days.get_list(day):
            dates.setdefault(name.partition(" (")[0], []).append(day)
    return {name: _on_days(np.array(own, "datetime64[D]")) for name, own in dates.items()}


def _on_days(days: np.ndarray) -> Entries:
    everywhere = np.full(len(days), ALL)
    return Entries(days, np.full(len(days), np.datetime64("NaT", "D")), everywhere, everywhere, np.ones(len(days)))
