"""Every way of saving a table gives the same cells, or an error that names what settles it."""

from datetime import date, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
import xlwt

from stocktwin import InputError, InputWarning
from twin.files.dates import month_number, parse_date, parse_period
from twin.files.numbers import marks_shown, parse_number, parse_numbers
from twin.files.options import TableOptions
from twin.files.reading import read_table
from twin.files.table import header_key, plain_name
from twin.files.writing import replacing, write_csv
from twin.scenario.rows import recognizer

pytestmark = pytest.mark.filterwarnings("ignore::stocktwin.InputWarning")
EXPORTS = Path(__file__).parents[1] / "faults" / "exports"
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


def cells_of(table):
    return {header: table.text(header).tolist() for header in table.columns}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2024-01-31 10:00:00+01", "2024-01-31T10:00"),
        ("2024-01-31T23:30:00.123456-08:00", "2024-01-31T23:30"),
        ("2024-01-31 10:00:00 CET", "2024-01-31T10:00"),
        ("2024-01-31 10:00:00 +0100 CET", "2024-01-31T10:00"),
        ("Jan 31, 2024 1:05:09 PM PST", "2024-01-31T13:05:09"),
        ("31/01/2024 12:05 a. m.", "2024-01-31T00:05"),
        ("31.01.2024 10:00 Uhr", "2024-01-31T10:00"),
        ("Wed Jan 31 10:00:00 2024", "2024-01-31T10:00"),
        ("31 de enero de 2024", "2024-01-31"),
        ("5 de março de 2024 às 10:00", "2024-03-05T10:00"),
        ("1er févr. 2024", "2024-02-01"),
        ("Montag, 2. Dezember 2024", "2024-12-02"),
        ("05-OUT-24", "2024-10-05"),
    ],
)
def test_zones_and_month_names(tmp_path, text, expected):
    expected = datetime.fromisoformat(expected)
    assert parse_date(text, "dmy") == expected
    assert read_table(saved(tmp_path, f'date\n"{text}"\n'), KNOWS).dates("date").tolist() == [expected]


def test_the_year_before_a_month_name():
    table = read_table(EXPORTS / "ymd-month.csv", KNOWS, TableOptions(date_order="ymd"))
    assert table.dates("order date").tolist() == [datetime(2024, 1, day) for day in (5, 12, 19)]
    with pytest.raises(InputError, match=r"line 2.*--date-order ymd"):
        read_table(EXPORTS / "ymd-month.csv", KNOWS).dates("order date")


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (
            "2024-01|Jan 2024|Jan-24|01/2024|2024M01|enero 2024|2024 Jan|janeiro de 2024",
            (datetime(2024, 1, 1), "month"),
        ),
        ("2024-W05|2024W05|W05 2024|KW 05/2024", (datetime(2024, 1, 29), "week")),
        ("2024-Q2|Q2 2024", (datetime(2024, 4, 1), "quarter")),
        ("2024-01-05|5 Jan 2024|24-Jan|2024|2024-13|2024-W54|Q5 2024|2024-Q0|12.5|2024.05|A-2024-1|", None),
    ],
)
def test_periods(texts, expected):
    assert {text: parse_period(text) for text in texts.split("|")} == dict.fromkeys(texts.split("|"), expected)


def test_month_numbers():
    assert [month_number(text) for text in ("Enero", "FÉVR.", "März", "04", "5.0", 6.0, "dez")] == [
        1,
        2,
        3,
        4,
        5,
        6,
        12,
    ]
    assert [month_number(text) for text in ("13", "0", "", "Marble", "1.5", "May 2024")] == [None] * 6


@pytest.mark.parametrize("mark", ["point", "comma"])
def test_a_column_is_parsed_like_its_cells(mark):
    cells = ["1", "-0.5", "1,5", "1.234", "1,234", "0,123", "1234.567", "1.234,5", "$3", "", "x", 2.5, "1e3", "007"]
    np.testing.assert_array_equal(parse_numbers(cells, mark), np.array([parse_number(c, mark) for c in cells], float))
    proofs = [cell for cell in cells if marks_shown([cell]) == {mark}]
    assert proofs == {"point": ["-0.5", "1234.567"], "comma": ["1,5", "0,123", "1.234,5"]}[mark]


@pytest.mark.parametrize(
    ("text", "headers", "rows"),
    [
        (
            "Date,Name,In,,Out,\n,,Qty,Value,Qty,Value\n2024-01-02,a,1,2,3,4",
            "Date|Name|In Qty|In Value|Out Qty|Out Value",
            1,
        ),
        (
            ",,In,,Out,\nDate,Name,Qty,Value,Qty,Value\n2024-01-02,a,1,2,3,4",
            "Date|Name|In Qty|In Value|Out Qty|Out Value",
            1,
        ),
        (",2023,,2024,\nName,Nov,Dec,Jan,Feb\na,5,2,3,4", "Name|2023 Nov|2023 Dec|2024 Jan|2024 Feb", 1),
        ("Name,In,In\n,Qty,Value\na,5,2", "Name|In Qty|In Value", 1),
        ("name,amount,note\na,n/a,n/a\nb,2,x\nc,3,y", "name|amount|note", 3),
        ("name,amount,note\n,none,x\nb,2,x", "name|amount|note", 2),
        (",name,amount\n0,a,1\n1,b,2", "(column 1)|name|amount", 2),
        ("Exported by,Bob\nname,amount,cost\na,1,2", "name|amount|cost", 1),
        ("Amount\ndatum,DrugA,DrugB\n2024-01-01,3,10\n2024-01-02,4,1", "datum|DrugA|DrugB", 2),
        ("Amount, by day\ndatum;DrugA;DrugB\n2024-01-01;3;10\n2024-01-02;4;1", "datum|DrugA|DrugB", 2),
        (
            "Date:,2024-05-01,Name:,all\nsite,product,2024-01-01,2024-01-08\nN,a,3,1",
            "site|product|2024-01-01|2024-01-08",
            1,
        ),
        ("Date,2024-05-01\n,DrugA,DrugB\n2024-01-01,3,10\n2024-01-02,4,1", "(column 1)|DrugA|DrugB", 2),
        ("Amount\n,2024-01,2024-02\na,3,10\nName,4,1", "(column 1)|2024-01|2024-02", 2),
        (",2023,2024\na,3,10\nName,4,1", "(column 1)|2023|2024", 2),
        ("Amount\nname,1,2,3\na,3,0,7\nb,4,1,1", "name|1|2|3", 2),
        ("name,amount\na,1\nname,amount\nb,2\n\ufeffName,Amount\nTotal,3", "name|amount", 3),
        ("Date,In,\n,Qty,Value\n2024-01-02,1,2\nDate,In,\n,Qty,Value\n2024-01-03,1,2", "Date|In Qty|In Value", 2),
        ("name\nname\nb", "name", 2),
    ],
)
def test_headers(tmp_path, text, headers, rows):
    table = read_table(saved(tmp_path, text), KNOWS)
    assert ("|".join(table.columns), len(table)) == (headers, rows)


def test_two_header_rows():
    table = read_table(EXPORTS / "two-row-header.csv", KNOWS)
    assert list(table.columns) == ["Date", "Particulars", "Vch Type", "Inwards Qty", "Outwards Qty"]
    assert np.nansum(table.numbers("Outwards Qty")) == 13


def test_a_header_repeated_in_another_order_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 3: repeats the header in another order"):
        read(saved(tmp_path, "name,amount\n7,1\namount,name\n2,8\n"))


def test_merged_titles_headers_and_cells(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "table.xlsx") as book:
        sheet = book.add_worksheet()
        for cells, text in {"A1:D1": "Amount", "A2:A3": "Name", "B2:C2": "Out", "A4:A6": "tea"}.items():
            sheet.merge_range(cells, text)
        for cell, values in {"B3": ["Qty", "Value", "Rest"], "B4": [1, 2, 3], "B5": [4, 5, 6]}.items():
            sheet.write_row(cell, values)
    assert cells_of(read_table(tmp_path / "table.xlsx", KNOWS)) == {
        "Name": ["tea", "tea"],
        "Out Qty": ["1", "4"],
        "Out Value": ["2", "5"],
        "Rest": ["3", "6"],
    }


def test_merged_cells_in_ods(tmp_path):
    with pd.ExcelWriter(tmp_path / "table.ods", engine="odf") as writer:
        pd.DataFrame({"name": ["tea", ""], "amount": [1, 2]}).to_excel(writer, sheet_name="orders", index=False)
        _, first, second = writer.sheets["orders"].childNodes
        first.firstChild.setAttribute("numberrowsspanned", 2)
        second.setAttribute("visibility", "filter")
    with pytest.warns(InputWarning, match="filtered-out rows.*row 3"):
        assert read(tmp_path / "table.ods") == {"name": ["tea", "tea"], "amount": [1, 2]}


def test_hidden_sheets_and_rows():
    table = read_table(EXPORTS / "hidden-sheet.xlsx", lambda header: True, usual_sheet="old")
    assert (len(table), table.label.endswith("sheet Orders 2025")) == (28, True)
    assert len(read_table(EXPORTS / "hidden-sheet.xlsx", KNOWS, TableOptions(sheet="old"))) == 2
    with pytest.warns(InputWarning, match="filtered-out rows.*row 3"):
        assert len(read_table(EXPORTS / "hidden-rows.xlsx", KNOWS)) == 3


def test_merged_and_uncalculated_holding_costs():
    merged, formula = (read_table(EXPORTS / name, KNOWS, None, "inventory") for name in ("merged.xlsx", "formula.xlsx"))
    header = list(merged.columns)[-1]
    assert merged.required_numbers(header).tolist() == [0.5, 0.5]
    with pytest.raises(InputError, match=r"row 3.*FORMULA NOT CALCULATED"):
        formula.required_numbers(header)


def test_a_far_cell_is_refused():
    with pytest.raises(InputError, match="sheet notes: reaches to row 1,048,576"):
        read_table(EXPORTS / "far-cell.xlsx", KNOWS)


def test_plain_names(tmp_path):
    names = ["Green\u00a0Tea", "Green  Tea", "Gre\u200ben Tea\ufeff", "Ｇｒｅｅｎ\u3000Ｔｅａ"]
    assert {plain_name(name) for name in names} == {"Green Tea"}
    assert plain_name("m² ½") == "m² ½"
    assert read(saved(tmp_path, "\n".join(["name", *names])))["name"] == names
