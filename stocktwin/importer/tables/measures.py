"""Sales, stock and purchases in the same unit."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stocktwin.catalogue.periods import whole_units
from stocktwin.catalogue.sales import Sales
from stocktwin.importer.columns.units import PAIR, PIECE, Unit, inconvertible, unit_of
from stocktwin.importer.tables.purchases import AMOUNTS
from stocktwin.importer.tables.stock import COUNTS
from twin.common.arrays import Floats
from twin.common.errors import InputError, listing, warn


def in_common_units(
    sales: Sales, items: pd.DataFrame | None, stock: pd.DataFrame | None, purchases: pd.DataFrame | None
) -> tuple[Sales, pd.DataFrame | None, pd.DataFrame | None]:
    """Dozens and boxes of 12 become pieces, unless two tables agree on them. A pair is a unit until one disagrees."""
    listed, held, bought = _units_in(items), _units_in(stock), _units_in(purchases)
    bases: dict[str, Unit] = {}
    converted, doubtful = [], []
    for product in dict.fromkeys([*sales.units, *held, *bought]):
        sold = [unit_of(sales.units[product])] if product in sales.units else []
        counted, in_list = [*sold, *held.get(product, ()), *bought.get(product, ())], listed.get(product, [])
        other = next((one for one in counted if one.kind != counted[0].kind), None)
        if other and (table := stock if other in held.get(product, ()) else purchases) is not None:
            raise InputError(f"{table.attrs['label']}: {inconvertible(product, counted[0], other)}")
        named = [*counted, *(unit for unit in in_list if unit.kind == counted[0].kind)]
        is_agreed = len(set(named)) == 1 and (len(named) > 1 or named[0] == PAIR)
        bases[product] = base = counted[0] if is_agreed or not counted[0].counts_pieces else PIECE
        converted += [(product, unit) for unit in counted if unit != base]
        doubtful += [f"{product} ({unit.name}, not {base.name})" for unit in in_list if unit != base]
    if to_pieces := [f"{product} ({unit.name})" for product, unit in converted]:
        warn(
            f"These were converted, to single pieces or to the unit of the sales: {listing(to_pieces, 5)}. Orders, and "
            "the figures of --items, count likewise. To plan in a pack, name it in a `unit` column of every table.",
            "units",
        )
    if doubtful:
        warn(f"--items names another unit for {listing(doubtful, 5)}. Its figures were not converted.", "units")
    packs = [bases[name] if name in sales.units else PIECE for name in sales.products]
    sales = _in_packs(sales, np.array([pack.size if pack.counts_pieces else 1.0 for pack in packs]))
    planned_in = {name: own[0] for name, own in listed.items() if len(own) == 1} | bases
    in_pieces = {product for product, _ in converted}
    units = {name: unit.name for name, unit in planned_in.items() if unit != PIECE or name in in_pieces}
    return replace(sales, units=units), _converted(stock, COUNTS, bases), _converted(purchases, AMOUNTS, bases)


def _converted(table: pd.DataFrame | None, fields: tuple[str, ...], bases: dict[str, Unit]) -> pd.DataFrame | None:
    if table is None or not (table["unit"] != "").any():
        return table
    rows = zip(table["product"], table["unit"], strict=True)
    factors = [unit_of(name).size / bases[product].size if name else 1.0 for product, name in rows]
    return table.assign(**{field: table[field] * factors for field in fields})


def _units_in(table: pd.DataFrame | None) -> dict[str, list[Unit]]:
    units: dict[str, list[Unit]] = {}
    if table is not None:
        named = table.loc[table["unit"] != "", ["product", "unit"]].drop_duplicates()
        for product, name in named.itertuples(index=False):
            own = units.setdefault(product, [])
            own += [unit_of(name)] * (unit_of(name) not in own)
    return units


def _in_packs(sales: Sales, sizes: Floats) -> Sales:
    if (sizes == 1).all():
        return sales
    rows, size_of = sales.rows, dict(zip(sales.products, sizes.tolist(), strict=True))
    quantity = whole_units(rows.site * len(sizes) + rows.product, rows.quantity / sizes[rows.product])
    strays = tuple(one._replace(quantity=one.quantity / size_of.get(one.product, 1)) for one in sales.strays)
    prices, by_row = sales.prices * sizes, sales.row_prices * sizes[rows.product]
    return replace(sales, rows=replace(rows, quantity=quantity), prices=prices, row_prices=by_row, strays=strays)
