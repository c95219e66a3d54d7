"""The buyer's word on one product: rows of the calendar, and its service target."""

from typing import Any

from stocktwin.web.store.folder import Database, Missing, transaction
from stocktwin.web.store.history import record
from stocktwin.web.store.orders import iso_date
from twin.common import limits
from twin.common.errors import InputError

SERVICE = "service"
_RANGES = {
    "adjust": ("The demand", 0, 100, "0% to 10,000%"),
    "promotion": ("A promotion", 1, 1, "1"),
    "price": ("The price", 1e-6, limits.QUANTITY, "a price above 0"),
    "booked": ("The booked units", 1, limits.QUANTITY, "1 or more"),
    SERVICE: ("The target", 0.01, 0.9999, "1% to 99.99%"),
}


def in_words(row: Any) -> str:
    kind, value = row["kind"], row["value"]
    if kind == SERVICE:
        return f"A service target of {100 * value:g}%"
    factors = {0: "No demand counted", 1: "Taken as it is"}
    what = {"adjust": factors.get(value, f"Demand at {100 * value:g}%"), "promotion": "A promotion"}
    what |= {"price": f"A price of {value:,.2f}", "booked": f"{value:,.0f} units booked"}
    return f"{what[kind]}, {row['date']}" + f" to {row['until']}" * bool(row["until"] != row["date"])


def add(
    db: Database,
    who: str,
    site: str,
    product: str,
    values: dict[str, float],
    dates: tuple[str, str] | None,
    was: str = "",
) -> None:
    """One for the same days replaces the last. `was` is what the plan had."""
    date, until = map(iso_date, dates) if dates else (None, None)
    if date and until and not "1900" < date <= until < "2200":
        raise InputError(f"From {date} to {until} is no span of days. Correct one of them.")
    with transaction(db):
        for kind, value in values.items():
            name, least, most, wanted = _RANGES[kind]
            if not least <= value <= most:
                raise InputError(f"{name} is out of range. Give {wanted}.")
            row = {"site": site, "product": product, "kind": kind, "value": value, "date": date, "until": until}
            alike = "from overrides where (site, product, kind) = (:site, :product, :kind)"
            db.execute(f"delete {alike} and date is :date and until is :until", row)
            other = db.execute(f"select * {alike} and date <= :until and until >= :date", row).fetchone()
            if other and kind != "booked":
                raise InputError(f"Those days overlap with “{in_words(other)}”. Remove that first, or choose others.")
            db.execute("insert into overrides values (null, :site, :product, :kind, :value, :date, :until)", row)
            record(db, who, "overruled the plan", site=site, product=product, before=was, after=in_words(row))


def remove(db: Database, who: str, override: int) -> None:
    with transaction(db):
        if not (row := db.execute("select * from overrides where id = ?", (min(override, 2**62),)).fetchone()):
            raise Missing("That was removed already. Load the page again.")
        db.execute("delete from overrides where id = ?", (override,))
        record(db, who, "took back an override", site=row["site"], product=row["product"], before=in_words(row))
