"""DataFrames and Parquet files as tables."""

from collections.abc import Callable, Hashable
from datetime import datetime, time
from numbers import Integral

import numpy as np
import pandas as pd

from twin.common import limits
from twin.common.errors import InputError, Origin
from twin.files.checks import require_cells, require_size
from twin.files.containers import Stored
from twin.files.numbers import Cell
from twin.files.options import TableOptions
from twin.files.sheets import plain_cell
from twin.files.table import Column, Table, as_text, clean_cells

_EXACT = 2**53  # longer whole numbers are codes, whose last digits a float would lose


def table_from_frame(frame: pd.DataFrame) -> Table:
    """Rows are numbered from 0, as `iloc` does. The index is left out."""
    columns = _columns("DataFrame", frame, _levels_column)
    return Table("DataFrame", "row", None, np.arange(len(frame)), columns, TableOptions(decimal="point"))


def table_with_index(frame: pd.DataFrame, label: str, options: TableOptions, first_row: int = 0) -> Table:
    """The index leads the columns, unless it merely numbers the rows. Text is trimmed, as in files."""
    columns, leading = _columns(label, frame, _column), {}
    for level, name in enumerate(frame.index.names):
        values = pd.Series(frame.index.get_level_values(level))
        if name is None and values.dtype.kind in "iu" and frame.index.nlevels == 1:
            continue
        header = "" if name is None else _header(name)
        if name in frame.columns and values.equals(frame[name].reset_index(drop=True)):
            continue
        if name is None and (values.dtype.kind == "M" or isinstance(values.dtype, pd.PeriodDtype)):
            header = "date"
        if not header or header in columns or header in leading:
            header = f"{header} (index {level + 1})".strip()
        leading[header] = _column(values)
    cleaned = {
        header: Column(clean_cells(own.distinct, False), own.codes) if isinstance(own.distinct, list) else own
        for header, own in (leading | columns).items()
    }
    return Table(label, "row", None, np.arange(len(frame)) + first_row, cleaned, options, "point")


def read_parquet(file: Stored, options: TableOptions) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with file.open("rb") as opened:
            about = pq.read_metadata(opened)
            groups = [about.row_group(index) for index in range(about.num_row_groups)]
            chunks = [group.column(index) for group in groups for index in range(about.num_columns)]
            rows = max(about.num_rows, sum(group.num_rows for group in groups))
            require_cells(str(file), rows, sum(chunk.num_values for chunk in chunks))
            require_size(str(file), sum(chunk.total_uncompressed_size for chunk in chunks), limits.TABLE_BYTES)
            # As dictionaries, or one long text would be copied for every row that has it.
            texts = [column.path for column in about.schema if column.physical_type == "BYTE_ARRAY"]
            content = pq.ParquetFile(opened, read_dictionary=texts).read(use_threads=False)
            frame = content.to_pandas(date_as_object=False, integer_object_nulls=True)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{file}: is not a readable Parquet file ({error}). Export it again.") from None
    return table_with_index(frame, str(file), options, first_row=1)


def _columns(label: str, frame: pd.DataFrame, read: Callable[[pd.Series], Column]) -> dict[str, Column]:
    parts = [list(filter(None, map(_header, name if isinstance(name, tuple) else [name]))) for name in frame.columns]
    grouped = [own[0] for own in parts if len(own) > 1]
    if len(grouped) > 1 and len(set(grouped)) == 1:  # a pivot puts the name of its values over every column
        parts = [own[1:] or own for own in parts]
    columns = {}
    for index, own in enumerate(parts):
        header = " ".join(own) or f"(column {index + 1})"
        if header in columns:
            raise Origin(label).error(header, "is there twice. Remove one.")
        columns[header] = read(frame.iloc[:, index])
    return columns


def _header(name: Hashable) -> str:
    return as_text(_cell(name)).strip()


def _cell(value: object) -> Cell:
    if isinstance(value, str):
        return value
    if pd.isna(value) is True:
        return ""
    if isinstance(value, pd.Period):
        value = value.start_time
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat()
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, Integral) and abs(int(value)) > _EXACT:
        return str(value)
    return plain_cell(bool(value) if isinstance(value, np.bool_) else value)


def _levels_column(values: pd.Series) -> Column:
    """Whole numbers need no parsing, so their distinct values are not worth finding."""
    if values.dtype == np.int64 and not (abs(whole := values.to_numpy()) > _EXACT).any():
        return Column(whole.astype(float), np.arange(len(whole)))
    return _column(values)


def _column(values: pd.Series) -> Column:
    try:
        codes, found = pd.factorize(values)
    except (TypeError, NotImplementedError):  # lists and the like
        codes, found = pd.factorize(values.map(str, na_action="ignore"))
    if isinstance(found, pd.CategoricalIndex):
        found = found.categories.take(found.codes)
    if isinstance(found, pd.PeriodIndex):
        found = found.start_time
    missing = codes < 0
    cells: list[Cell]
    if isinstance(found, pd.DatetimeIndex):
        moments = found.tz_localize(None).to_numpy("datetime64[s]")  # the local clock, as in files
        days = moments.astype("datetime64[D]")
        cells = np.datetime_as_string(days if (days == moments).all() else moments).tolist()
    elif found.dtype.kind == "f" or (found.dtype.kind in "iu" and not (abs(found) > _EXACT).any()):
        numbers = found.to_numpy()
        numbers = (numbers.astype(str) if numbers.dtype == np.float32 else numbers).astype(float)  # 0.1 stays 0.1
        if not missing.any():
            return Column(numbers, codes)
        cells = numbers.tolist()
    else:
        cells = [_cell(value) for value in found.tolist()]
    return Column([*cells, ""], np.where(missing, len(cells), codes)) if missing.any() else Column(cells, codes)
