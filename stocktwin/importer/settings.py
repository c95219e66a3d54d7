"""What a user may say about their files. `import` and `plan` share it, and the names are those of the flags."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias, TypedDict

import numpy as np
import pandas as pd

from stocktwin.catalogue.periods import PERIODS
from twin.common import limits
from twin.common.arguments import require_choice, require_share
from twin.common.errors import InputError, suggestion
from twin.files.options import TableOptions

FilePath: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = FilePath | pd.DataFrame
Sources: TypeAlias = Source | Sequence[Source]
Given = Mapping[str, str | Sequence[str]]
_MOST = {"lead_time": limits.DAYS, "holding_rate": 5, "order_cost": 1e12, "lost_sale_share": 100, "price": 1e12}
FORMATS = "decimal", "date_order", "encoding"  # each is for all files, or by file as in "mdy,stock=dmy"
UPLOADS = "sales", "stock", "items", "suppliers", "purchases", "calendar", "components", "in_stock", "forecast"
_FILES = *UPLOADS, "targets", "sites"


@dataclass(frozen=True)
class ImportSettings:
    """None leaves a value to be detected or assumed."""

    items: Source | None = None
    stock: Source | None = None
    suppliers: Source | None = None
    purchases: Source | None = None
    in_stock: Sources | None = None
    sites: FilePath | None = None
    site_count: int | None = None
    columns: Given | None = None
    country: str | None = None
    period: str | None = None
    negative_demand: bool = False
    demand_when: str | Sequence[str] | None = None
    row_per_unit: bool = False
    single_product: bool = False
    keep_fees: bool = False
    accept_loss: bool = False
    lead_time: float | None = None
    holding_rate: float | None = None
    order_cost: float | None = None
    lost_sale_share: float | None = None
    price: float | None = None
    starting_service: float | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        if self.starting_service is not None:
            require_share("--starting-service", self.starting_service)
        require_choice("--period", self.period or "lines", ["lines", *PERIODS])
        if self.sites is not None and self.site_count is not None:
            raise InputError("--sites and --site-count both say where the sites are. Give one of them.")
        if bad := [condition for condition in self.demand_conditions if "=" not in condition]:
            raise InputError(f"--demand-when: '{bad[0]}' is not COLUMN=VALUE. Write it as Direction=Out.")
        for name, most in _MOST.items():
            if (value := getattr(self, name)) is not None and not 0 <= value <= most:
                example = " A share of 25% is written 0.25." * (name == "holding_rate")
                raise InputError(
                    f"--{name.replace('_', '-')}: {value:g} is out of range. Use 0 to {most:,.0f}.{example}"
                )

    @property
    def demand_conditions(self) -> Sequence[str]:
        return [self.demand_when] if isinstance(self.demand_when, str) else self.demand_when or ()

    def table_options(self, file: str) -> TableOptions:
        formats = {name: _for_file(name, getattr(self, name), file) for name in FORMATS}
        return TableOptions(**formats, sheet=self.sheet if file == "sales" else None)  # type: ignore[arg-type]


def _for_file(name: str, text: str | None, file: str) -> str | None:
    if text is None:
        return None
    parts = (part.rpartition("=") for part in str(text).split(","))
    by_file = {key.strip().replace("-", "_"): value.strip() for key, _, value in parts}
    for key, value in by_file.items():
        if key and key not in _FILES:
            raise InputError(f"--{name.replace('_', '-')}: '{key}' is no file. {suggestion(key, _FILES)}")
        TableOptions(**{name: value})  # type: ignore[arg-type]
    return by_file.get(file, by_file.get(""))


@dataclass(frozen=True)
class PlanInputs:
    """What only `plan` reads."""

    as_of: np.datetime64 | None = None
    forecast: Sources | None = None
    calendar: Source | None = None
    holidays: str | None = None
    components: Source | None = None
    targets: Source | None = None


class ImportOptions(TypedDict, total=False):
    """The fields of `ImportSettings`, as keyword arguments that an editor can complete and check."""

    items: Source | None
    stock: Source | None
    suppliers: Source | None
    purchases: Source | None
    in_stock: Sources | None
    sites: FilePath | None
    site_count: int | None
    columns: Given | None
    country: str | None
    period: str | None
    negative_demand: bool
    demand_when: str | Sequence[str] | None
    row_per_unit: bool
    single_product: bool
    keep_fees: bool
    accept_loss: bool
    lead_time: float | None
    holding_rate: float | None
    order_cost: float | None
    lost_sale_share: float | None
    price: float | None
    starting_service: float | None
    date_order: str | None
    decimal: str | None
    encoding: str | None
    sheet: str | None
