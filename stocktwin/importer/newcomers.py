"""Products that have not sold yet: successors of older ones, and launches."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stocktwin.catalogue.calendar import Launches
from stocktwin.catalogue.sales import Sales
from stocktwin.importer.tables.names import respelt
from stocktwin.importer.tables.terms import KEY
from twin.common.errors import InputError, listing, suggestion, warn


def with_coming_successors(given: pd.DataFrame, today: np.datetime64) -> pd.DataFrame:
    """Until its launch, a successor only borrows from its forerunner, whose demand `ends` then."""
    ends = (given["replaces"] != "") & (given["launch"] > today)
    return given.assign(
        ends=ends * 1.0, like=given["like"].mask(ends, given["replaces"]), replaces=given["replaces"].mask(ends, "")
    )


def successors_of(given: pd.DataFrame | None, sales: Sales) -> dict[str, str]:
    """Each product that is replaced, with the last of its successors."""
    if given is None:
        return {}
    rows, label = given[given["replaces"] != ""], given.attrs["label"]
    known = [*sales.products, *set(respelt(given["product"], sales.products))]
    pairs = pd.DataFrame({name: respelt(rows[name], known) for name in ("replaces", "product")}).drop_duplicates()
    if len(twice := pairs[pairs.duplicated("replaces", keep=False)]):
        old = twice["replaces"].iloc[0]
        heirs = " and ".join(map(repr, twice.loc[twice["replaces"] == old, "product"]))
        raise InputError(f"{label}, replaces: {heirs} all replace '{old}'. Keep one, and give the others `like`.")
    if unknown := [name for name in pairs["replaces"] if name not in known]:
        fix = suggestion(unknown[0], sales.products)
        warn(f"{label}, replaces: these have no sales to pass on: {listing(unknown)}. {fix}", "unmatched-names")
    heir, last = dict(pairs.to_numpy().tolist()), {}
    for old in heir:
        chain = [old]
        while chain[-1] in heir:
            if heir[chain[-1]] in chain:
                raise InputError(f"{label}, replaces: '{old}' ends up replacing itself. Empty one of these cells.")
            chain.append(heir[chain[-1]])
        last[old] = chain[-1]
    return last


def sold_as_successors(sales: Sales, successors: dict[str, str]) -> Sales:
    if not successors.keys() & set(sales.products):
        return sales
    code, names = pd.factorize(np.array([successors.get(name, name) for name in sales.products], object))
    # A successor's own price and group come before its forerunner's.
    about = pd.DataFrame({"code": code, "price": sales.prices, "group": sales.groups})
    about = (
        about.iloc[np.argsort([name in successors for name in sales.products], kind="stable")].groupby("code").first()
    )
    return replace(
        sales,
        rows=replace(sales.rows, product=code[sales.rows.product]),
        products=names.tolist(),
        prices=about["price"].to_numpy(float),
        groups=about["group"].tolist(),
        strays=tuple(one._replace(product=successors.get(one.product, one.product)) for one in sales.strays),
    )


def as_successors(table: pd.DataFrame, successors: dict[str, str], column: str = "product") -> pd.DataFrame:
    if not successors:
        return table
    return table.assign(**{column: respelt(table[column], successors).map(successors).fillna(table[column])})


def unsold_pairs(given: pd.DataFrame, sold: pd.DataFrame, stock: pd.DataFrame | None, sites: list[str]) -> pd.DataFrame:
    """Sites and products that have `like` or `launch`, and so are planned without a sale.

    A row without a site is for the sites that list the product as stock or sell its like, or else for all that sell.
    """
    rows = given[((given["like"] != "") | given["launch"].notna()) & (given["discontinued"] != 1)]
    if not len(rows):
        return sold[:0]
    products = sold["product"].unique()
    rows = rows.assign(
        site=respelt(rows["site"], sites), **{name: respelt(rows[name], products) for name in ("product", "like")}
    )
    anywhere = rows[(rows["site"] == "") & ~rows["product"].isin(products)].drop(columns="site")
    held = sold[:0] if stock is None else stock[KEY].assign(site=respelt(stock["site"], sites))
    placed = pd.concat([
        anywhere.merge(held[held["site"].isin(sold["site"])], on="product")[KEY],
        anywhere.merge(sold.rename(columns={"product": "like"}), on="like")[KEY],
    ])  # fmt: skip
    nowhere = anywhere[~anywhere["product"].isin(placed["product"])]
    pairs = pd.concat([rows[KEY], placed, *(nowhere.assign(site=name)[KEY] for name in sold["site"].unique())])
    hubs = set(respelt(given["supplier"], sites)) - set(sold["site"])
    return pairs[pairs["site"].isin(set(sites) - hubs)].drop_duplicates().astype(object)


def launches_of(items: pd.DataFrame, has_sold: np.ndarray) -> Launches:
    """A product borrows from its like at its own site, or else at the first site that has sold it."""
    rows = items[items["sells"] & ((items["like"] != "") | items["launch"].notna())]
    if not len(rows):
        return Launches()
    sold = items.loc[has_sold, KEY].reset_index()
    like = respelt(rows["like"], sold["product"])
    if len(unknown := rows[(like != "") & ~like.isin(sold["product"])]):
        product, name = unknown[["product", "like"]].iloc[0]
        fix = suggestion(name, sold["product"].unique())
        raise InputError(f"--items, like: '{product}' is to borrow from '{name}', which has no sales. {fix}")
    here = rows[["site"]].assign(product=like).merge(sold, how="left", on=KEY)["index"].set_axis(rows.index)
    anywhere = like.map(sold.drop_duplicates("product").set_index("product")["index"])
    lender = here.fillna(anywhere).fillna(-1).to_numpy(np.int64)
    ends = np.asarray((rows.get("ends") == 1) & here.notna(), bool)
    return Launches(rows.index.to_numpy(np.int64), lender, rows["launch"].to_numpy("datetime64[D]"), ends)
