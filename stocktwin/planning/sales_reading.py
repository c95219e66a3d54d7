"""Reading the sales once for as long as their file stays the same."""

import hashlib
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from stocktwin.catalogue.sales import Sales
from stocktwin.importer.sales.reading import read_sales
from stocktwin.importer.settings import ImportSettings, Sources
from stocktwin.planning.memo import Memo
from twin.common import limits
from twin.common.errors import Caution, collecting, raised, warn
from twin.files.checks import require_file

_NOT_FOR_THE_SALES = {"items", "stock", "suppliers", "purchases", "in_stock"}
_NOT_FOR_THE_SALES |= {"lead_time", "holding_rate", "order_cost", "lost_sale_share", "price"}


def remembered_sales(memo: Memo, source: Sources, settings: ImportSettings, as_of: np.datetime64 | None) -> Sales:
    is_new, content = False, _content(source) if memo.keeps and settings.sites is None else None

    def read() -> tuple[Sales, tuple[Caution, ...]]:
        nonlocal is_new
        with collecting(apart=True):
            is_new = True
            return read_sales(source, settings, as_of, for_plan=True), raised()

    if content is None:
        return read()[0]
    choices = {name: own for name, own in vars(settings).items() if name not in _NOT_FOR_THE_SALES}
    sales, said = memo(("sales", content, choices | {"columns": dict(settings.columns or {})}, as_of), read)
    for text in () if is_new else said:
        warn(text)
    return sales


def _content(source: Sources) -> object:
    """None for a folder, and for what is not there."""
    if isinstance(source, pd.DataFrame):
        return source
    if isinstance(source, list | tuple):
        parts = [*map(_content, source)]
        return None if any(one is None for one in parts) else parts
    with suppress(OSError, TypeError, ValueError):
        if (path := Path(source)).is_file():  # type: ignore[arg-type]
            require_file(path, limits.TABLE_BYTES)
            with path.open("rb") as file:
                return str(path), hashlib.file_digest(file, "sha256").digest()
    return None
