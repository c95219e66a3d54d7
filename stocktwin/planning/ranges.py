"""What `plan`'s own options may be."""

from datetime import date

import numpy as np

from twin.common.arguments import require_choice, require_share
from twin.common.errors import InputError
from twin.runs.accounting import RATIOS


def require_ranges(
    service: float | None,
    metric: str | None,
    review_days: float | None,
    max_spend: float | None,
    transfer_cost: float | None,
) -> None:
    if service is not None:
        require_share("--service", service)
    require_choice("--metric", metric or "fill_rate", RATIOS)
    for flag, value, least, most in (
        ("--review-days", review_days, 1, 1000),
        ("--max-spend", max_spend, 0, 10**15),
        ("--transfer-cost", transfer_cost, 0, 10),
    ):
        if value is not None and not least <= value <= most:
            raise InputError(f"{flag}: {value:g} is out of range. Use {least:,} to {most:,}.")


def morning(as_of: str | date | None) -> np.datetime64 | None:
    try:
        return None if as_of is None else np.datetime64(date.fromisoformat(str(as_of)[:10]))
    except ValueError:
        raise InputError(f"--as-of: '{as_of}' is not a date. Write it as 2024-01-31.") from None
