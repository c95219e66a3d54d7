"""Every row and every unit of an export is either used, or has a reason why not."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from stocktwin.importer.columns.shapes import Shaped
from twin.common.arrays import Array, Floats
from twin.common.errors import InputError, warn
from twin.files.table import as_text

WARN_SHARE, STOP_SHARE = 0.01, 0.1
# These are no demand, so nothing is lost with them.
_NO_DEMAND = ("cancelled order", "return", "reversed order", "reversal", "total row", "heading", "after --as-of")
# These are demand that could not be read, with what may settle it.
_FIXES = {
    "no date": "--date-column or --date-order",
    "no product": "--product-column",
    "no site": "--site-column",
    "no quantity": "--quantity-column or --decimal",
    "quantity too large": "--quantity-column or --decimal",
}


class Account:
    def __init__(self, sheets: Sequence[Shaped], quantity: Floats, unreadable: Array) -> None:
        self.sheets, self._reasons, self._unreadable = sheets, [""], unreadable
        self.recount(quantity)
        self._codes = np.zeros(len(quantity), np.int8)
        self.used = np.ones(len(quantity), bool)

    def recount(self, quantity: Floats) -> None:
        self._units = np.nan_to_num(quantity, posinf=0, neginf=0)

    def skip(self, rows: Array, reason: str) -> None:
        """The first reason found for a row stays."""
        self._reasons += [reason] * (reason not in self._reasons)
        self._codes[rows & self.used] = self._reasons.index(reason)
        self.used &= ~rows

    def _by_reason(self, weights: Floats) -> dict[str, float]:
        sums = np.bincount(self._codes, weights, len(self._reasons))
        return {
            self._reasons[code]: float(sums[code]) for code in np.argsort(-sums, kind="stable") if code and sums[code]
        }

    def rows_skipped(self) -> dict[str, int]:
        return {reason: int(rows) for reason, rows in self._by_reason(np.ones(len(self.used))).items()}

    def units_skipped(self) -> dict[str, int]:
        return {reason: round(units) for reason, units in self._by_reason(np.abs(self._units)).items()}

    def require_little_lost(self, label: str, accepted: bool) -> str | None:
        """Returns what later results must repeat. A quantity that cannot be read counts as a usual one."""
        if not (self._units[self.used] > 0).any():
            reasons = ", ".join(f"{reason}: {rows:,}" for reason, rows in self.rows_skipped().items()) or "all are 0"
            fixes = "; ".join(fix for reason, fix in _FIXES.items() if reason in self.rows_skipped())
            raise InputError(
                f"{label}: no row can be used ({reasons}). " + (f"Check {fixes}." if fixes else "Export some sales.")
            )
        units = np.where(self._unreadable, self._units[self.used].mean(), np.maximum(self._units, 0))
        lost = {reason: amount for reason, amount in self._by_reason(units).items() if reason not in _NO_DEMAND}
        whole = units[self.used].sum() + sum(lost.values())
        unread = {reason: amount for reason, amount in lost.items() if reason in _FIXES}
        if sum(unread.values()) > STOP_SHARE * whole and not accepted:
            reason = next(iter(unread))
            place = self.place(int(np.argmax(self._codes == self._reasons.index(reason))))
            raise InputError(
                f"{place}: this row has {reason.replace('quantity too large', 'too large a quantity')}, and "
                f"{sum(unread.values()) / whole:.0%} of the "
                f"units would be left out. Correct the file, check {_FIXES[reason]}, or give --accept-loss."
            )
        if sum(lost.values()) <= WARN_SHARE * whole:
            return None
        reasons = ", ".join(f"{reason}: {amount:,.0f}" for reason, amount in lost.items())
        text = f"{sum(lost.values()) / whole:.1%} of the export's units are left out ({reasons})"
        warn(f"{text}. skipped.csv lists their rows.", "units-left-out")
        return text

    def place(self, row: int) -> str:
        for sheet in self.sheets:
            if row < len(sheet.table):
                break
            row -= len(sheet.table)
        return sheet.source.origin(int(sheet.source_rows[row])).label

    def skipped_rows(self, apart_from: str = "") -> pd.DataFrame:
        frames, start = [], 0
        for sheet in self.sheets:
            table, codes = sheet.table, self._codes[start : start + len(sheet.table)]
            rows, start = (
                np.flatnonzero(np.array([reason not in ("", apart_from) for reason in self._reasons])[codes]),
                start + len(table),
            )
            files, numbers = sheet.source.places(sheet.source_rows[rows])
            own = {table.row_word: numbers, "reason": np.array(self._reasons, dtype=object)[codes[rows]]}
            own |= {"file": files} if len(self.sheets) > 1 or len(set(files)) > 1 else {}
            cells = {
                f"{header} (export)" if header in own else header: [
                    as_text(column.distinct[code]) for code in column.codes[rows]
                ]
                for header, column in table.columns.items()
            }
            frames.append(pd.DataFrame(own | cells))
        return pd.concat(frames, ignore_index=True)
