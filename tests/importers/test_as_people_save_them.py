"""One table, saved in many ways, gives the same events."""

import io
from datetime import date

import pandas as pd
import pytest
import xlsxwriter

import madad
from madad import InputError
from tests.support import facts, notes_of

CLEAN = "date,security,close,unit,volume\n2024-01-14,230011,4600.5,agorot,1200300\n2024-02-01,טבע,46.25,ILS,7\n"
LOCAL = "date;security;close;unit;volume\n14.01.2024;230011;4.600,5;agorot;1.200.300\n01.02.2024;טבע;46,25;ILS;7\n"
ROWS = [
    {
        "date": pd.Timestamp("2024-01-14"),
        "security": "230011",
        "close": "4600.5",
        "unit": "agorot",
        "volume": "1200300",
    },
    {"date": pd.Timestamp("2024-02-01"), "security": "טבע", "close": "46.25", "unit": "ILS", "volume": "7"},
]


def workbook():
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"default_date_format": "dd/mm/yy"}) as file:
        sheet = file.add_worksheet()
        sheet.write("A1", "Prices for the audit")
        sheet.write_row("A3", ["Date", "Security", "Close", "Unit", "Volume"])
        sheet.write_row("A4", [date(2024, 1, 14), 230011, 4600.5, "agorot", 1200300])
        sheet.write_row("A5", [date(2024, 2, 1), "טבע", 46.25, "ILS", 7])
    return out.getvalue()


TYPED = pd.read_csv(io.StringIO(CLEAN), parse_dates=["date"])
SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "windows-1255": CLEAN.replace("\n", "\r\n").encode("cp1255"),
    "old mac": CLEAN.replace("\n", "\r"),
    "decimal commas": LOCAL,
    "sep line": "sep=;\n" + LOCAL,
    "thousands": CLEAN.replace("4600.5", '"4,600.5"').replace("1200300", '"1,200,300"'),
    "spaces as thousands": CLEAN.replace("1200300", "1\u00a0200\u00a0300"),
    "titles and footnotes": "Prices, January\n\n"
    + CLEAN
    + "\n,,,,\n* Source: the exchange, 2024\nAll prices are final\n",
    "headers": CLEAN.replace("date,security,close", " DATE , Security,CLOSE "),
    "direction marks": CLEAN.replace("טבע", "\u200fטבע\u200e").replace("46.25", "\u202a46.25\u202c"),
    "padded number": CLEAN.replace("230011", "00230011"),
    "day first": CLEAN.replace("2024-01-14", "14/01/2024").replace("2024-02-01", "01/02/2024"),
    "month first": CLEAN.replace("2024-01-14", "1/14/24").replace("2024-02-01", "2/1/24"),
    "month names": CLEAN.replace("2024-01-14", "14-Jan-2024").replace("2024-02-01", '"February 1, 2024"'),
    "midnight": CLEAN.replace("2024-01-14", "2024-01-14 00:00:00").replace("2024-02-01", "20240201"),
    "two files joined": CLEAN.replace("\n2024-02", "\ndate,security,close,unit,volume\n2024-02"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "no last line end": CLEAN.strip(),
    "xlsx": workbook(),
    "parquet": TYPED.to_parquet(),
    "json lines": TYPED.to_json(orient="records", lines=True, date_format="iso"),
    "json": TYPED.to_json(orient="records", date_format="iso", indent=2),
}


def load(book, folder, content, name="prices.csv", **options):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return book.import_(folder / name, **options)


@pytest.mark.parametrize("way", SAVED)
def test_the_events_are_those_of_the_clean_file(way, book, tmp_path):
    load(book, tmp_path, SAVED[way], "any name")
    [(kind, rows)] = facts(book)
    assert (kind, [{name: row[name] for name in ROWS[0]} for row in rows]) == ("prices", ROWS)


def test_a_dataframe_gives_the_same_events_even_with_the_date_as_its_index(book, tmp_path):
    other = madad.open(tmp_path / "other.db")
    load(other, tmp_path, CLEAN, actor="test")
    book.import_(TYPED.set_index("date"))
    assert facts(book) == facts(other)


def test_an_event_names_its_file_its_hash_and_each_line(book, tmp_path):
    event = load(book, tmp_path, "a title\n\ndate,security,close,unit\n\n2024-01-14,A,46.10,ILS\n").iloc[0]
    # From sha256sum.
    assert (event.source, event.sha256[:16]) == ("prices.csv", "13f33ccd700c3541")
    assert book.log(event=1)[["line", "close"]].to_numpy().tolist() == [[5, "46.10"]]


def test_an_order_of_day_and_month_that_nothing_settles_is_refused(book, tmp_path):
    text = "date,security,close,unit\n01/02/2024,A,1,agorot\n"
    with pytest.raises(InputError, match=r'line 2: date "01/02/2024".*date_order="dmy"'):
        load(book, tmp_path, text)
    assert str(load(book, tmp_path, text, date_order="mdy")["first_day"][0].date()) == "2024-01-02"


@pytest.mark.parametrize(
    ("row", "as_point", "as_comma"), [(',"4,600",', "4600", "4.600"), (";4.600;", "4.600", "4600")]
)
def test_a_mark_that_nothing_settles_is_refused(tmp_path, row, as_point, as_comma):
    text = f"date,security,close,unit\n2024-01-14,A{row}agorot\n".replace(",", row[0] if row[0] == ";" else ",")
    for decimal, expected in (("point", as_point), ("comma", as_comma)):
        book = madad.open(tmp_path / decimal, actor="test")
        with pytest.raises(InputError, match='decimal="point" or decimal="comma"'):
            load(book, tmp_path, text)
        load(book, tmp_path, text, decimal=decimal)
        assert book.log(event=1)["close"][0] == expected


def test_every_fault_of_every_file_is_reported_and_nothing_is_stored(book, tmp_path, path):
    (tmp_path / "good.csv").write_text(CLEAN, encoding="utf-8")
    (tmp_path / "bad.csv").write_text(
        'date,security,close,unit\n2024-01-14,A,"12,3.5",agorot\n2024-02-30,A,-4,pence\n2024-01-16,,5,agorot,9\n2024-01-1\n'
    )
    (tmp_path / "worse.csv").write_text("date,security,close\n2024-01-14,A,1\n")
    with pytest.raises(InputError) as refusal:
        book.import_(tmp_path)
    for fault in (
        'bad.csv line 2: close "12,3.5" is not a number.',
        'bad.csv line 3: date "2024-02-30" is not a date.',
        'bad.csv line 3: close "-4" is not above zero.',
        'bad.csv line 3: unit "pence" is neither',
        "bad.csv line 4: security is empty.",
        'bad.csv line 4: "9" is beyond the last column',
        "bad.csv line 5: close is empty.",
        "worse.csv is not in a known format. It looks like a table of prices that lacks: unit.",
        "Nothing was imported.",
    ):
        assert fault in str(refusal.value)
    assert not path.exists()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\x0dIHDR" + bytes(range(256)), "not"),
        (b"PK\x03\x04 broken", "cannot be read as an xlsx workbook"),
        (b"PAR1 broken", "cannot be read as Parquet"),
        ('{"date": "2024-01-14",', "JSON is broken"),
        (CLEAN.replace("טבע", '"A') + "2024-02-04,B,1,agorot,1\n", "line 3: a quoted value is broken"),
        (CLEAN.replace("volume", "close"), "more than one column named close"),
        (CLEAN.replace("volume", "volumes"), "Did you mean volume"),
        (CLEAN.replace("2024-01-14", "1985-01-14"), "outside the trading calendar"),
        (CLEAN.replace("230011", "2.3E+05"), "shortened by a spreadsheet"),
        ("date,security,action,amount\n2024-01-14,A,dividend,1\n", "unit is empty, but an amount needs it"),
        ("date,security,action,amount,unit,ratio\n2024-01-14,A,split,1,ILS,2\n", 'amount "1" has no meaning'),
        ("date,security,action\n2024-01-14,A,takeover\n", "needs an amount, or a ratio"),
        ("date,level\n2024-01-14,1000\n", "index="),
        ("Date,Price,Vol.,Change %\n01/14/2024,1000,1M,0%\n", "Say which with index="),
        (
            "Historical Prices - A - 1\nFrequency: Weekly\nDate,Closing Price (0.01 NIS),Base Price\n14/01/2024,1,1\n",
            "weekly export",
        ),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(book, tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        load(book, tmp_path, content)


def test_a_row_twice_counts_once_if_identical_and_is_refused_if_not(book, tmp_path):
    with pytest.raises(InputError, match=r"line 4: close .* is 47 ILS, but it is 46\.25 ILS on line 3"):
        load(book, tmp_path, CLEAN + "2024-02-01,טבע,47,ILS,7\n")
    log = load(book, tmp_path, CLEAN + "2024-02-01,טבע,46.250,ILS,7\n")
    assert log["rows"].tolist() == [2]
    assert "1 row given twice and counted once: prices.csv line 4" in notes_of(log)


def test_skipped_rows_and_ignored_columns_are_reported(book, tmp_path):
    log = load(book, tmp_path, CLEAN.replace("volume", "remark") + "* provisional\n")
    assert "skipped 1 footnote or header row (line 4)" in notes_of(log)
    assert "ignoring these columns: remark" in notes_of(log)
