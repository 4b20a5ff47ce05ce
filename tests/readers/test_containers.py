import gzip
import io
import sys
import zipfile

import openpyxl
import pandas as pd
import pytest

from l1port.model.errors import InputError
from l1port.readers import messages
from l1port.readers.meaning.returns import read_returns


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def workbook(sheets, **options):
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="openpyxl") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, **options)
    return content.getvalue()


def test_zip_and_gzip(read, clean, same):
    text = clean.to_csv()
    same(read(zipped({"__MACOSX/._a.CSV": b"\0\5", "notes.pdf": "%PDF", "a.CSV": text})), clean)
    same(read(zipped({"a.csv": (2 * clean).to_csv(), "b.csv": text}), table="b"), clean)
    same(read(gzip.compress(text.encode())), clean)


def test_sheets(read, clean, same, notices):
    cover = pd.DataFrame({"weight": [0.2, 0.3, 0.5]}, index=["A", "B", "C"])
    book = workbook({"Cover": cover, "Net": clean, "Gross": 2 * clean}, startrow=2, startcol=1)
    same(read(book), clean)
    assert "'Gross'" in notices.text
    same(read(book, table="gross"), 2 * clean)
    with pytest.raises(InputError, match=r"No table matches 'x'.*'Net', 'Gross'"):
        read(book, table="x")


def test_workbook_numbers_need_no_decimal_mark(read, clean, same):
    frame = clean.set_axis([7203, 6758, "NA", "x"], axis=1)
    same(read(workbook({"a": frame}), decimal="comma"), frame.rename(columns=str))


def test_merged_header_cells(read, prices, clean, same):
    frame = pd.concat({"Open": prices + 1, "Close": prices}, axis=1)
    same(read(workbook({"a": frame})), clean)
    same(read(workbook({"a": frame.swaplevel(axis=1).sort_index(axis=1)})), clean)


def test_csv_in_the_first_column_of_a_workbook(read, clean, same):
    lines = pd.DataFrame(clean.to_csv().splitlines())
    same(read(workbook({"a": lines}, index=False, header=False)), clean)


def test_parquet(read, clean, prices, same):
    pytest.importorskip("pyarrow")
    same(read(clean.to_parquet()), clean)
    same(read(clean.tz_localize("Asia/Tokyo").reset_index().to_parquet()), clean)
    same(read(clean.to_period("M").to_parquet()), clean)
    same(read(clean.reset_index(drop=True).to_parquet()), clean, dated=False)
    same(read(prices.stack().to_frame("close").to_parquet()), clean)
    same(read(pd.concat({"Close": prices, "Low": prices - 1}, axis=1).to_parquet()), clean)


def test_parquet_without_pyarrow(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match="pip install pyarrow"):
        read(b"PAR1 PAR1")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no table of numbers"),
        (b"Date,A,B\n", "no table of numbers"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\x1f\x8b\x08 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0 cut short", "damaged"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        (b"<!DOCTYPE html><p>404</p>", "not a table"),
        (zipped({"a.pdf": "x"}), "holds no CSV"),
        (zipped({"[Content_Types].xml": "x"}), "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unreadable_content(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match=r"No such file: .*absent\.csv"):
        read_returns(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="Cannot read"):
        read_returns(tmp_path)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda data: zipped({"a.csv": data})])
def test_size_limit_counts_unpacked_bytes(read, monkeypatch, pack):
    monkeypatch.setattr(messages, "MAX_BYTES", 5000)
    with pytest.raises(InputError, match="size limit of 5,000 bytes"):
        read(pack(b"0.1,0.2\n" * 1000))


def test_workbook_with_a_far_cell_is_refused_before_it_expands(read):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(content)
    with pytest.raises(InputError, match=r"size limit of .* cells"):
        read(content.getvalue())


def test_too_many_rows(read, monkeypatch):
    monkeypatch.setattr(messages, "MAX_ROWS", 100)
    with pytest.raises(InputError, match="size limit of 100 rows"):
        read("0.1,0.2\r" * 200)
