"""A table of simulated policies as training data."""

import numpy as np

from optimizer.surrogates.forest_search import FEWEST_ROWS, POOR_R2, Dataset
from twin.common.arrays import Floats, Ints
from twin.common.errors import InputError, suggestion
from twin.files.table import Table, header_key
from twin.runs.policy_files import split_header


def _result_column(table: Table, name: str, fix: str) -> tuple[str, Floats]:
    others = [header for header in table.columns if not split_header(header)]
    for header in others:
        if header_key(header) == header_key(name):
            return header, table.required_numbers(header)
    raise table.header_origin.error(name, f"missing column. {fix} {suggestion(name, others) if others else ''}".strip())


def training_data(
    table: Table, vectors: Ints, cost_column: str, service_column: str, fixes: tuple[str, str] = ("Add it.", "Add it.")
) -> Dataset:
    _, cost = _result_column(table, cost_column, fixes[0])
    header, service = _result_column(table, service_column, fixes[1])
    if (outside := np.flatnonzero((service < 0) | (service > 1))).size:
        row = int(outside[0])
        raise table.origin(row).error(header, f"{service[row]:g} is not a share. Write 95% as 0.95.")
    if len(table) < FEWEST_ROWS:
        raise InputError(
            f"{table.label}: has too few rows to learn from ({len(table)}). Give at least {FEWEST_ROWS}; "
            f"hundreds do better."
        )
    return Dataset(vectors, cost, service)


def no_feasible_row(label: str, data: Dataset, target: float) -> str | None:
    if data.service.max() >= target:
        return None
    return (
        f"{label}: has no feasible row: its best service is {data.service.max():.4g}, and forests cannot predict "
        f"more than they have seen. Add runs with more stock, or lower --service from {target:g}."
    )


def poor_fit(r2: dict[str, float]) -> str | None:
    if min(r2.values()) >= POOR_R2:
        return None
    return (
        f"The forests' held-out R² is poor ({r2['cost']:.2f} for cost, {r2['service']:.2f} for service), "
        "so their predictions are little more than guesses. More rows would help."
    )
