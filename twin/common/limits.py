"""Limits on size, far above real use. Past them input is refused before anything is allocated."""

YAML_BYTES = 20_000_000
YAML_DEPTH = 20
YAML_VALUES = 2_000_000  # with aliases expanded
TABLE_BYTES = 2_000_000_000  # a workbook or an archive counts as unpacked
TABLE_ROWS = 50_000_000
TABLE_CELLS = 500_000_000
TABLE_FILES = 20_000  # in one folder or archive
ARCHIVE_DEPTH = 3
UNPACKED_RATIO = 200  # exports pack about 10 to 1
UNPACKED_BYTES_AT_ANY_RATIO = 200_000_000
SHEET_CELLS = 100_000_000  # from A1 to the last value, empty ones too
SPARSE_SHEET_CELLS = 5_000_000  # the same, where under 1% of them hold anything
EXTENDS_DEPTH = 20

DAYS = 1_000_000  # keeps any sum of a few times within 64-bit ticks
QUANTITY = 10**12
COMPONENTS = 10**6  # in one unit, so that the most that an order can need fits 64 bits
MONEY = 1e15
UNITS_PER_REPLICATION = 2**52  # counts are kept in doubles, which are exact up to here
ORDERS_PER_REPLICATION = 50_000_000  # periodic reviews count too
REPLICATIONS = 1_000_000
DATASET_CELLS = 200_000_000
