"""A file to its sheets. The content, not the extension, tells the kind of container."""

from __future__ import annotations

import gzip
import io
import os
import re
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO, BinaryIO, NamedTuple

import pandas as pd
import python_calamine as calamine

from l1port.model.errors import InputError
from l1port.readers.cells.numbers import Cell, DecimalMark
from l1port.readers.containers.grid import Sheet, without_margin
from l1port.readers.containers.text import read_text, text_sheet
from l1port.readers.messages import assume, check_size

_ZIP, _GZIP, _XLS, _PARQUET = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"PAR1"
_TABLE_SUFFIXES = {"", ".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".parquet"}
_FILLED_CELL = re.compile(rb""" r=["']([A-Z]{1,7})(\d{1,10})["'][^>/]*>""")
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, calamine.CalamineError)
_CHUNK = 2**22
_LARGE = 2 * 10**7  # bytes that take long enough to be worth a notice


File = str | os.PathLike[str]


class Spelling(NamedTuple):
    """How numbers and text are written, in every file that one command reads."""

    decimal: DecimalMark = "auto"
    encoding: str | None = None


USUAL = Spelling()


def open_sheets(file: File, encoding: str | None) -> list[Sheet]:
    path = Path(os.path.expanduser(file))
    try:
        check_size(size=(size := path.stat().st_size))
        if size > _LARGE:
            assume(f"Reading {size / 1e6:,.0f} MB.")
        with path.open("rb", buffering=0) as stream:  # a buffer would copy it all again
            return _unpack(path.stem, stream if path.is_file() else _buffered(stream), encoding)
    except FileNotFoundError as error:
        raise InputError(f"No such file: {os.fspath(file)}. Check the path.") from error
    except _DAMAGE as error:
        raise InputError(f"The file is damaged or locked ({error}). Save it again.") from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error


def _buffered(stream: IO[bytes] | gzip.GzipFile) -> BinaryIO:
    """All of a stream whose length is not known beforehand, within the size limit."""
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        check_size(size=content.tell() + len(chunk))
        content.write(chunk)
    content.seek(0)
    return content


def _unpack(name: str, stream: BinaryIO, encoding: str | None, inside: bool = False) -> list[Sheet]:
    start = stream.read(4)
    stream.seek(0)
    if start.startswith(_GZIP) and not inside:
        content = _buffered(gzip.GzipFile(fileobj=stream))
        return _unpack(PurePosixPath(name).stem, content, encoding, inside=True)
    if start == _ZIP:
        try:
            return _zip_sheets(stream, encoding, inside)
        except (RuntimeError, UnicodeError) as error:
            raise InputError(f"Cannot unpack the zip ({error}). Unpack it first.") from error
    if start == _XLS:
        return _workbook_sheets(stream)
    if start == _PARQUET:
        return [_parquet_sheet(name, stream.read())]
    return [read_text(name, stream, encoding)]


def _zip_sheets(stream: BinaryIO, encoding: str | None, inside: bool) -> list[Sheet]:
    archive = zipfile.ZipFile(stream)
    check_size(size=sum(member.file_size for member in archive.infolist()))
    if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
        for member in archive.infolist():
            _check_extent(archive, member)
        return _workbook_sheets(stream)
    tables = [
        (path.stem, member)
        for member in archive.infolist()
        if (path := PurePosixPath(member.filename)).suffix.lower() in _TABLE_SUFFIXES
        and not (member.is_dir() or path.name.startswith("."))
    ]
    if inside or not tables:
        raise InputError("The zip holds no CSV, text, xlsx or Parquet file.")
    return [
        sheet
        for name, member in tables
        for sheet in _unpack(name, _buffered(archive.open(member)), encoding, inside=True)
    ]


def _check_extent(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> None:
    """Calamine allocates the rectangle around a sheet's cells, however few of them there are."""
    rows, columns, overlap = 0, 0, b""
    with archive.open(member) as stream:
        while chunk := stream.read(_CHUNK):
            if places := _FILLED_CELL.findall(overlap + chunk):
                letters, numbers = (set(part) for part in zip(*places, strict=True))
                last = max(letters, key=lambda name: (len(name), name))
                column = sum((code - 64) * 26**power for power, code in enumerate(last[::-1]))
                rows, columns = max(rows, *map(int, numbers)), max(columns, column)
                check_size(rows=rows, columns=columns)
            overlap = chunk[-200:]


def _cell(value: object) -> Cell:
    if isinstance(value, float | str):
        return value
    return "" if value is None or value is pd.NaT or value is pd.NA else str(value)


def _workbook_sheets(stream: BinaryIO) -> list[Sheet]:
    """Every worksheet, the hidden ones last."""
    stream.seek(0)
    workbook = calamine.CalamineWorkbook.from_filelike(stream)
    visible, sheets = calamine.SheetVisibleEnum.Visible, []
    for about in sorted(workbook.sheets_metadata, key=lambda about: about.visible != visible):
        if about.typ != calamine.SheetTypeEnum.WorkSheet:
            continue
        content = workbook.get_sheet_by_name(about.name)
        values = content.to_python(skip_empty_area=False) if content.height else []
        rows = [[_cell(value) for value in row] for row in values]
        if rows and all(len(row) == 1 and isinstance(row[0], str) for row in rows):
            # A CSV opened under another locale lands whole in the first column.
            sheets.append(text_sheet(about.name, "\n".join(str(row[0]) for row in rows).encode()))
        else:
            margin = content.start[1] if content.start else 0
            sheets.append(without_margin(Sheet(about.name, rows), margin))
    return sheets


def _parquet_sheet(name: str, data: bytes) -> Sheet:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError as error:
        raise InputError("Reading Parquet needs pyarrow: pip install pyarrow.") from error
    try:
        source = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data))
        about = source.metadata
        groups = map(about.row_group, range(about.num_row_groups))
        size = sum(group.total_byte_size for group in groups)
        check_size(size=size, rows=about.num_rows, columns=about.num_columns)
        frame = source.read().to_pandas()
    except pyarrow.ArrowException as error:
        raise InputError(f"The Parquet file is damaged ({error}). Save it again.") from error
    if frame.index.name or not isinstance(frame.index, pd.RangeIndex):
        names = [label or "" for label in frame.index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    header = [frame.columns.get_level_values(level) for level in range(frame.columns.nlevels)]
    rows = [*header, *frame.to_numpy(dtype=object).tolist()]
    return Sheet(name, [[_cell(value) for value in row] for row in rows])
