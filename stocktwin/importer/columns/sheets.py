"""The tables of some files, each with its roles and a row for each figure."""

from collections import defaultdict

from stocktwin.importer.columns.roles import recognizer
from stocktwin.importer.columns.shapes import Shaped, reshaped
from stocktwin.importer.settings import Given, Sources
from twin.common.errors import InputError
from twin.files.options import TableOptions
from twin.files.sources import concatenated, read_tables
from twin.files.table import Table


def shaped_sheets(
    sources: Sources, given: Given, options: TableOptions, usual_sheet: str, *, long_only: bool = False
) -> list[Shaped]:
    """Tables with the same headers are read as one."""
    alike: dict[frozenset[str], list[Table]] = defaultdict(list)
    tables = read_tables(sources, recognizer(given), options, usual_sheet)
    for table in filter(len, tables):
        alike[frozenset(table.columns)].append(table)
    if not alike:
        raise InputError(f"{tables[0].label}: has a header but no rows. Export some.")
    return [reshaped(concatenated(own), given, long_only=long_only) for own in alike.values()]
