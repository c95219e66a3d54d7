"""Which column of an export holds what."""

from collections.abc import Mapping, Sequence

from twin.common.errors import InputError, listing, suggestion
from twin.files.reading import Recognizer
from twin.files.table import Table
from twin.places.gazetteer import name_key

# The usual names of each role, the most telling first.
USUAL_NAMES = {
    "date": "order date, date, ordered, ordered at, ordered on, order day, purchase date, sale date, sales date, "
    "transaction date, invoice date, created at, created, created date, order time, timestamp, datetime, day, "
    "bestelldatum, auftragsdatum, datum, fecha, date de commande, ship date, delivery date",
    "quantity": "quantity, qty, order quantity, order qty, quantity ordered, qty ordered, ordered quantity, "
    "units, units sold, "
    "quantity sold, lineitem quantity, pieces, pcs, demand, menge, anzahl, cantidad, quantité, aantal",
    "product": "product, sku, item, article, material, product id, product code, item code, item id, item "
    "number, item no, stock code, "
    "part number, lineitem sku, product name, item name, artikel, artikelnummer, produkt, producto, produit, "
    "sub-category, category",
    "price": "unit price, price, price each, price per unit, item price, lineitem price, selling price, "
    "einzelpreis, preis, precio, prix",
    "amount": "sales, revenue, line total, net sales, sales amount, total price, amount, net amount, total, "
    "order value, umsatz, betrag",
    "customer": "customer, customer name, customer id, customer number, customer no, customer code, client, "
    "account, buyer, ship to, store, kunde, cliente",
    "place": "ship to city, ship city, shipping city, delivery city, customer city, city, town, place, "
    "location, destination, ort, stadt, ciudad, ville",
    "state": "ship to state, ship state, shipping state, shipping province, customer state, state, "
    "state/province, province, state code, bundesland",
    "country": "ship to country, ship country, shipping country, customer country, country, country/region, "
    "country code, land, país, pays",
    "latitude": "latitude, lat, customer latitude",
    "longitude": "longitude, lon, lng, long, customer longitude",
    "status": "order status, status, cancelled, canceled, returned, is cancelled, is returned",
}
_KEYS = {role: [name_key(name) for name in names.split(",")] for role, names in USUAL_NAMES.items()}
Given = Mapping[str, str | Sequence[str]]


def _key(header: str) -> str:
    """`Unit_Price (EUR)` has the key of `unit price`."""
    return name_key(header.partition("(")[0].replace("_", " ") or header)


def _listed(names: str | Sequence[str]) -> Sequence[str]:
    return [names] if isinstance(names, str) else names


def recognizer(given: Given) -> Recognizer:
    keys = {key for own in _KEYS.values() for key in own} | {
        _key(name) for names in given.values() for name in _listed(names)
    }
    return lambda header: _key(header) in keys


def _named(table: Table, role: str, name: str) -> str:
    for same in (str, str.casefold, _key):
        for header in table.columns:
            if same(header) == same(name.strip()):
                return header
    raise table.header_origin.error(
        f"--{role}-column", f"there is no column '{name}'. {suggestion(name, table.columns)}"
    )


def assign_roles(table: Table, given: Given) -> dict[str, list[str]]:
    """Role → its columns. Only a product and a status may have several."""
    for role, names in given.items():
        if role not in USUAL_NAMES or (role != "product" and len(_listed(names)) > 1):
            raise InputError(
                f"columns: '{role}' is not a role, or has several columns. {suggestion(role, USUAL_NAMES)}"
            )
    roles = {role: [_named(table, role, name) for name in _listed(names)] for role, names in given.items() if names}
    taken = {header for headers in roles.values() for header in headers}
    free = {_key(header): header for header in reversed(table.columns) if header not in taken}
    for role, keys in _KEYS.items():
        if role not in roles and (header := next((free[key] for key in keys if key in free), None)):
            roles[role] = [header]
    if "status" in roles and "status" not in given:
        roles["status"] = [free[key] for key in _KEYS["status"] if key in free]
    for role in ("date", "quantity"):
        if role not in roles:
            fix = f"Name it with --{role}-column. The columns are: {listing(table.columns, 30)}."
            raise table.header_origin.error("", f"no {role} column was recognized. {fix}")
    if "price" in roles:
        roles.pop("price" if "amount" in given and "price" not in given else "amount", None)
    if not ("latitude" in roles and "longitude" in roles):
        roles = {role: headers for role, headers in roles.items() if role not in ("latitude", "longitude")}
    if "place" in roles and "latitude" not in roles and "customer" not in given:
        roles.pop("customer", None)  # a town's orders are one stream of demand, whoever placed them
    return {role: roles[role] for role in USUAL_NAMES if role in roles}
