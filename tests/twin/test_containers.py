"""Folders, archives, Parquet and DataFrames give the same tables as plain files, within the same limits."""

import gzip
import io
import zipfile
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from stocktwin import InputError, InputWarning
from twin.common import limits
from twin.files.options import TableOptions
from twin.files.protection import protecting, will_write
from twin.files.reading import read_table, table_from_frame
from twin.files.sources import concatenated, read_tables
from twin.scenario.rows import recognizer

EXPORTS = Path(__file__).parents[1] / "faults" / "exports"
KNOWS = recognizer(["date", "product", "quantity"])
CSV = b"date,quantity\n2024-01-01,1\n"


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def saved(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return [folder / name for name in files]


def cells_of(table):
    return {header: table.text(header).tolist() for header in table.columns}


@pytest.mark.parametrize(("name", "units"), [("daily", 12), ("orders.csv.zip", 15), ("orders.csv.gz", 15)])
def test_exports(name, units):
    assert concatenated(read_tables(EXPORTS / name, KNOWS)).numbers("Quantity").sum() == units


@pytest.mark.parametrize("packed", [False, True])
def test_litter_is_passed_over_and_other_files_are_named(tmp_path, packed):
    files = {"b.csv": CSV, "a/c.tsv.gz": gzip.compress(CSV.replace(b",", b"\t")), "logo.png": b"\0", "README.txt": b"x"}
    files |= dict.fromkeys([".hidden.csv", "~$b.xlsx", "__MACOSX/b.csv", ".git/d.csv"], b"\0")
    source = saved(tmp_path, {"all.zip": zipped(files)})[0] if packed else saved(tmp_path, files)[0].parent
    with pytest.warns(InputWarning, match=r"not read: README.txt, logo.png\. "):
        tables = read_tables(source, KNOWS)
    assert [Path(table.label).name for table in tables] == ["c.tsv.gz", "b.csv"]
    assert concatenated(tables).numbers("quantity").tolist() == [1, 1]


def test_files_are_read_once_and_protected(tmp_path):
    first, _ = saved(tmp_path, {"a.csv": CSV, "b.csv": b""})
    with protecting():
        with pytest.warns(InputWarning, match="given twice|b.csv"):
            assert len(read_tables([tmp_path, first], KNOWS)) == 1
        with pytest.raises(InputError, match="also an input"):
            will_write(first)


def test_nothing_is_unpacked_to_disk(tmp_path):
    (path,) = saved(tmp_path, {"in/a.zip": zipped({"../out.csv": CSV})})
    assert len(read_table(path, KNOWS)) == 1
    assert sorted(file.name for file in tmp_path.rglob("*")) == ["a.zip", "in"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(CSV * 1000), "unpacks to more"),
        (gzip.compress(CSV * 300) * 2, "unpacks to more"),
        (zipped({"a.csv": CSV * 300, "b.csv": CSV * 300}), "unpacks to more"),
        (zipped({"a.zip": zipped({"a.csv.gz": gzip.compress(CSV * 1000)})}), "unpacks to more"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(CSV)))), "inside more than 3"),
        (gzip.compress(CSV)[:-9], "not a readable"),
        (zipped({"a.csv": CSV, "b.csv": CSV}), "several tables"),
        (zipped({"a.pdf": b""}), "no table, only a.pdf"),
        (b"PAR1 cut short", "not a readable Parquet"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refused_containers(tmp_path, monkeypatch, content, message):
    monkeypatch.setattr(limits, "TABLE_BYTES", 10_000)
    with pytest.raises(InputError, match=message):
        read_table(saved(tmp_path, {"file": content})[0], KNOWS)


def test_parquet(tmp_path, monkeypatch):
    path = tmp_path / "a.parquet"
    columns = {"product": ["a", None], "date": [date(2024, 1, 2), None], "quantity": [Decimal("1.5"), Decimal(2)]}
    pd.DataFrame(columns).set_index("product").to_parquet(path)
    expected = {"product": ["a", ""], "date": ["2024-01-02", ""], "quantity": ["1.5", "2"]}
    assert cells_of(read_table(path, KNOWS)) == expected
    assert (
        cells_of(read_table(saved(tmp_path, {"a.zip": zipped({path.name: path.read_bytes()})})[0], KNOWS)) == expected
    )
    for limit, most in (("TABLE_CELLS", 5), ("TABLE_ROWS", 1)):
        monkeypatch.setattr(limits, limit, most)
        with pytest.raises(InputError, match=f"over the limit of {most}"):
            read_table(path, KNOWS)


def test_joined_tables_are_judged_together_and_keep_their_places(tmp_path):
    files = {"a.csv": b"date;quantity\n03/04/2024;1.234\n", "b.csv": b"Title\nQuantity;Date\n1,5;13/04/2024\nx;\n"}
    first, second = saved(tmp_path, files)
    table = concatenated(read_tables(tmp_path, KNOWS))
    assert table.dates("date").tolist() == [datetime(2024, 4, 3), datetime(2024, 4, 13), None]
    assert table.numbers("quantity")[:2].tolist() == [1234, 1.5]
    labels, numbers = concatenated([table, table]).places(np.array([0, 5]))
    assert (labels.tolist(), numbers.tolist()) == ([str(first), str(second)], [2, 4])
    with pytest.raises(InputError, match=r"b.csv, line 4, quantity: 'x'"):
        table.required_numbers("quantity")


@pytest.mark.parametrize(("other", "column"), [(b"date\n2024-01-01\n", "quantity"), (b"date,quantity,x\n,1,2\n", "x")])
def test_tables_with_other_columns_are_not_joined(tmp_path, other, column):
    with pytest.raises(InputError, match=f"b.csv, line 1: has .* column '{column}', which .*a.csv"):
        concatenated(read_tables(saved(tmp_path, {"a.csv": CSV, "b.csv": other}), KNOWS))


def test_a_sheet_for_each_year(tmp_path):
    path = tmp_path / "years.xlsx"
    with pd.ExcelWriter(path, engine="xlsxwriter") as writer:
        for units, name in enumerate(["2023", "2024", "old"], 1):
            pd.DataFrame({"product": ["a"], "quantity": [units]}).to_excel(writer, sheet_name=name, index=False)
        writer.sheets["old"].hide()
    with pytest.warns(InputWarning, match="sheets 2023, 2024 have the same columns"):
        assert concatenated(read_tables(path, KNOWS)).numbers("quantity").tolist() == [1, 2]
    assert [table.numbers("quantity")[0] for table in read_tables(path, KNOWS, TableOptions(sheet="2024"))] == [2]
    with pytest.raises(InputError, match="any of the sheets"):
        read_table(path, KNOWS)


def test_the_kinds_of_column_in_a_frame():
    frame = pd.DataFrame(
        {
            "date": pd.to_datetime(["2024-01-31 23:30", None]).tz_localize("Europe/Berlin"),
            "paid": [True, False],
            "product": pd.Categorical([None, " a"]),
            "code": [2**60 + 1, 7],
            "packs": pd.array([1, None], "Int64"),
            pd.Timestamp("2024-01-08"): np.array([0.1, np.nan], np.float32),
            pd.Period("2024-02"): [[1], None],
        }
    )
    (table,) = read_tables(frame, KNOWS)
    assert cells_of(table) == {
        "date": ["2024-01-31T23:30:00", ""],
        "paid": ["true", "false"],
        "product": ["", "a"],
        "code": [str(2**60 + 1), "7"],
        "packs": ["1", ""],
        "2024-01-08": ["0.1", ""],
        "2024-02-01": ["[1]", ""],
    }
    assert table.dates("date").tolist() == [datetime(2024, 1, 31, 23, 30), None]


def test_the_index_of_a_frame():
    days = pd.date_range("2024-01-01", periods=2)
    frame = pd.DataFrame({"site": "N", "product": "a", "date": days, "quantity": [1, 2]})
    pivot = frame.pivot_table(["quantity"], ["site", "product"], "date")
    expected = {"site": ["N"], "product": ["a"], "2024-01-01": ["1"], "2024-01-02": ["2"]}
    assert cells_of(read_tables(pivot, KNOWS)[0]) == expected
    assert list(table_from_frame(pivot).columns) == ["2024-01-01", "2024-01-02"]
    assert list(read_tables(pd.DataFrame({"a": [1, 2]}, days), KNOWS)[0].columns) == ["date", "a"]
    for same in (frame.iloc[[1, 0]], frame.set_index("date", drop=False), frame.iloc[:0]):
        table = read_tables(same, KNOWS)[0]
        assert (list(table.columns), len(table.dates("date"))) == (list(frame), len(same))
