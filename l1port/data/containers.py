"""A file to its sheets. The content, not the extension, tells the kind of container."""

from __future__ import annotations

import gzip
import io
import os
import re
import zipfile
import zlib
from pathlib import Path, PurePosixPath

import pandas as pd
import python_calamine as calamine

from l1port.data.messages import check_size
from l1port.data.numbers import Cell
from l1port.data.sheets import Sheet, without_margin
from l1port.data.text import read_text, text_sheet
from l1port.model.errors import InputError

_ZIP, _GZIP, _XLS, _PARQUET = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"PAR1"
_TABLE_SUFFIXES = {"", ".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".parquet"}
_FILLED_CELL = re.compile(rb""" r=["']([A-Z]{1,7})(\d{1,10})["'][^>/]*>""")
_CHUNK = 2**22


def open_sheets(file: str | os.PathLike[str], encoding: str | None) -> list[Sheet]:
    path = Path(os.path.expanduser(file))
    try:
        check_size(size=path.stat().st_size)
        with path.open("rb") as stream:
            data = stream.read() if path.is_file() else _read_limited(stream)
    except FileNotFoundError as error:
        raise InputError(f"No such file: {os.fspath(file)}. Check the path.") from error
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from error
    try:
        return _unpack(path.stem, data, encoding)
    except (zipfile.BadZipFile, zlib.error, calamine.CalamineError, EOFError, OSError) as error:
        raise InputError(f"The file is damaged or locked ({error}). Save it again.") from error


def _read_limited(stream: io.BufferedIOBase) -> bytes:
    """All of a stream whose length is not known beforehand."""
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        check_size(size=content.tell() + len(chunk))
        content.write(chunk)
    return content.getvalue()


def _unpack(name: str, data: bytes, encoding: str | None, *, inside: bool = False) -> list[Sheet]:
    if data.startswith(_GZIP) and not inside:
        content = _read_limited(gzip.GzipFile(fileobj=io.BytesIO(data)))
        return _unpack(PurePosixPath(name).stem, content, encoding, inside=True)
    if data.startswith(_ZIP):
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                return _zip_sheets(archive, data, encoding, inside)
        except (RuntimeError, UnicodeError) as error:
            raise InputError(f"Cannot unpack the zip ({error}). Unpack it first.") from error
    if data.startswith(_XLS):
        return _workbook_sheets(data)
    if data.startswith(_PARQUET) and data.endswith(_PARQUET):
        return [_parquet_sheet(name, data)]
    return [read_text(name, data, encoding)]


def _zip_sheets(
    archive: zipfile.ZipFile, data: bytes, encoding: str | None, inside: bool
) -> list[Sheet]:
    check_size(size=sum(member.file_size for member in archive.infolist()))
    if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
        for member in archive.infolist():
            _check_extent(archive, member)
        return _workbook_sheets(data)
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
        for sheet in _unpack(name, _member_bytes(archive, member), encoding, inside=True)
    ]


def _member_bytes(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)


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


def _workbook_sheets(data: bytes) -> list[Sheet]:
    """Every worksheet, the hidden ones last."""
    workbook = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = []
    for about in sorted(
        workbook.sheets_metadata, key=lambda a: a.visible != calamine.SheetVisibleEnum.Visible
    ):
        if about.typ != calamine.SheetTypeEnum.WorkSheet:
            continue
        content = workbook.get_sheet_by_name(about.name)
        values = content.to_python(skip_empty_area=False) if content.height else []
        rows = [[_cell(value) for value in row] for row in values]
        if rows and all(len(row) == 1 and isinstance(row[0], str) for row in rows):
            # A CSV opened under another locale lands whole in the first column.
            sheets.append(text_sheet(about.name, [str(row[0]) for row in rows]))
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
