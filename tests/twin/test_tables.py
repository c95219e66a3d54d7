"""Every way of saving a table gives the same cells, or an error that names what settles it."""

from datetime import date, datetime

import pandas as pd
import pytest
import xlsxwriter
import xlwt

from stocktwin import InputError, InputWarning
from twin.files.dates import parse_date
from twin.files.options import TableOptions
from twin.files.reading import read_table
from twin.files.table import header_key
from twin.files.writing import replacing, write_csv
from twin.scenario.rows import recognizer

pytestmark = pytest.mark.filterwarnings("ignore::stocktwin.InputWarning")
KNOWS = recognizer(["name", "amount", "date"])
CLEAN = "name,amount,date\nNA,1234.5,2024-01-31\n007,2,2024-03-04\nZürich,-0.25,2024-12-01\n"
EXPECTED = {
    "name": ["NA", "007", "Zürich"],
    "amount": [1234.5, 2, -0.25],
    "date": ["2024-01-31", "2024-03-04", "2024-12-01"],
}
CELLS = [["NA", 1234.5, date(2024, 1, 31)], ["007", 2, date(2024, 3, 4)], ["Zürich", -0.25, date(2024, 12, 1)]]


def read(path, **options):
    table = read_table(path, KNOWS, TableOptions(**options))
    readers = {
        "name": table.text,
        "amount": table.required_numbers,
        "date": lambda header: table.dates(header).astype("datetime64[D]").astype(str),
    }
    return {header_key(header): readers[header_key(header)](header).tolist() for header in table.columns}


def saved(tmp_path, text, encoding="utf-8"):
    (tmp_path / "table.csv").write_bytes(text.encode(encoding))
    return tmp_path / "table.csv"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(tmp_path, encoding):
    assert read(saved(tmp_path, CLEAN, encoding)) == EXPECTED


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("cp1251", ["Москва", "Санкт-Петербург", "Новосибирск"]), ("cp1250", ["Łódź", "Wrocław", "Białystok", "Gdańsk"])],
)
def test_other_code_pages_are_detected_and_announced(tmp_path, encoding, names):
    path = saved(tmp_path, "name;amount\n" + "".join(f"{name};1\n" for name in names), encoding)
    with pytest.warns(InputWarning, match=f"{encoding}.*--encoding"):
        assert read(path)["name"] == names
    assert read(path, encoding=encoding)["name"] == names


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";"),
        CLEAN.replace("ü", "u\u0308").replace("007,2,", "007,２,"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("name,amount", " NAME ,Amount "),
        "Orders, all of them\nExported today\n\n" + CLEAN.replace("\n", "\n\n,,\n"),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("1234.5", '"1,234.50"'),
        CLEAN.replace("1234.5", '"$1,234.50"').replace("-0.25", "(0.25)"),
        CLEAN.replace("1234.5", '"1234,5"').replace("-0.25", '"-0,25"'),
        "name;amount;date\nNA;1.234,5;31.01.2024\n007;2;04.03.2024\nZürich;-0,25;01.12.24\n",
        "name;amount;date\nNA;1\u00a0234,5 €;1/31/2024 1:05 PM\n007;2;3/4/24\nZürich;−0,25;12/1/2024\n",
        "name;amount;date\nNA;1'234.5;31/01/2024\n007;2;4 Mar 2024\nZürich;-25%;2024/12/01 10:00\n",
        'name,amount,date\nNA,1.2345e3,"January 31, 2024"\n007,2.,20240304\nZürich,-.25,45627\n',
    ],
)
def test_layouts_numbers_and_dates(tmp_path, text):
    assert read(saved(tmp_path, text)) == EXPECTED


@pytest.mark.parametrize("ending", ["xlsx", "ods", "xls"])
def test_workbooks_with_a_title_and_date_cells(tmp_path, ending):
    path = tmp_path / f"table.{ending}"
    if ending == "xls":
        book = xlwt.Workbook()
        sheet = book.add_sheet("orders")
        for row, cells in enumerate([["Orders"], [], list(EXPECTED), *CELLS]):
            for column, cell in enumerate(cells):
                sheet.write(row, column, cell, xlwt.easyxf(num_format_str="DD/MM/YY" if column == 2 else "General"))
        book.save(path)
    else:
        with pd.ExcelWriter(path, engine={"xlsx": "xlsxwriter", "ods": "odf"}[ending]) as writer:
            pd.DataFrame(["Read me"]).to_excel(writer, sheet_name="cover", header=False, index=False)
            pd.DataFrame(CELLS, columns=list(EXPECTED)).to_excel(
                writer, sheet_name="orders", startrow=2, startcol=1, index=False
            )
    assert read(path) == EXPECTED


@pytest.mark.parametrize(("value", "shown"), [("#DIV/0!", "#DIV/0!"), ("", "#FORMULA NOT CALCULATED")])
def test_a_formula_without_a_number_is_not_taken_for_an_empty_cell(tmp_path, value, shown):
    with xlsxwriter.Workbook(tmp_path / "table.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["name", "amount"])
        sheet.write(1, 0, "tea")
        sheet.write_formula(1, 1, "=1/0", None, value)
    with pytest.raises(InputError, match=f"row 2, amount: '{shown}'"):
        read(tmp_path / "table.xlsx")


@pytest.mark.parametrize(
    ("text", "message", "option", "expected"),
    [
        ("date\n03/04/2024\n", "line 2.*--date-order", {"date_order": "mdy"}, {"date": ["2024-03-04"]}),
        (
            "date\n13/04/2024\n04/13/2024\n",
            "line 3.*--date-order",
            {"date_order": "dmy"},
            {"date": ["2024-04-13", "NaT"]},
        ),
        (
            "date\n24-01-05\n24-03-28\n",
            "line 2.*--date-order ymd",
            {"date_order": "ymd"},
            {"date": ["2024-01-05", "2024-03-28"]},
        ),
        ("name;amount\na;1.234\n", "line 2.*--decimal", {"decimal": "comma"}, {"name": ["a"], "amount": [1234]}),
        ("name\tamount\na\t1,234\n", "line 2.*--decimal", {"decimal": "comma"}, {"name": ["a"], "amount": [1.234]}),
    ],
)
def test_ambiguity_stops_until_an_option_settles_it(tmp_path, text, message, option, expected):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, text))
    assert read(saved(tmp_path, text), **option) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("name,amount\na,1,5\n", "line 2: has more cells"),
        ('name,amount\n"a,1\nb,2\n', "line 2: broken CSV"),
        ("name,amount,amount\na,1,2\n", "twice"),
        ("name;amount\na;1,5\nb;2.5\n", "mixes decimal"),
        ("PK\x03\x04 cut short", "not a readable workbook"),
    ],
)
def test_damaged_tables(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, text))


def test_a_stray_byte_does_not_turn_utf8_into_a_code_page(tmp_path):
    (tmp_path / "table.csv").write_bytes("name\nZürich\nGenève\n".encode() + b"Caf\xe9\n")
    with pytest.raises(InputError, match="line 4: mixes UTF-8"):
        read(tmp_path / "table.csv")


def test_a_stray_quote_that_swallows_a_row_is_noticed(tmp_path):
    with pytest.warns(InputWarning, match="line 2 to 3"):
        read(saved(tmp_path, 'name,amount\n"Big pipe,1\nPipe 2",2\n'))


def test_a_date_must_be_whole():
    assert [parse_date(text, "dmy") for text in ("March 2024", "31.02.2024", "12")] == [None] * 3
    assert parse_date("1/2/2024 12:30 am", "dmy") == datetime(2024, 2, 1, 0, 30)


def test_names_never_become_formulas_and_read_back(tmp_path):
    names = ["=1+1", "+x", "-y", "@z", "'=quoted", "'plain"]
    write_csv(tmp_path / "out.csv", pd.DataFrame({"name": names, "amount": -1.5}))
    assert not any(line[0] in "=+-@" for line in (tmp_path / "out.csv").read_text().splitlines())
    assert read(tmp_path / "out.csv") == {"name": names, "amount": [-1.5] * 6}


def test_an_interrupted_write_leaves_the_earlier_file(tmp_path):
    path = saved(tmp_path, "earlier")
    with pytest.raises(KeyboardInterrupt), replacing(path) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]
