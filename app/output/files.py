"""Answers as CSV, JSON, workbooks and Parquet."""

import csv
import io
import json
import math
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from madad.domain.errors import InputError
from madad.output.text import cells, for_spreadsheet, is_figure

_SHEET_ROWS = 1_048_575
_SQLITE, _PRIVATE_KEY = b"SQLite format 3", b"PRIVATE+KEY+"


def as_csv(frame: pd.DataFrame, separator: str = ",") -> str:
    texts = cells(frame, frame.attrs.get("decimals", {}))
    safe = [each if is_figure(frame[name]) else list(map(for_spreadsheet, each)) for name, each in texts.items()]
    out = io.StringIO()
    csv.writer(out, delimiter=separator, lineterminator="\n").writerows([texts, *zip(*safe, strict=True)])
    return out.getvalue()


def as_records(frame: pd.DataFrame) -> list[dict[str, object]]:
    """Numbers stay numbers, dates become ISO text, and an empty cell is None."""
    texts = cells(frame, {})
    columns = [
        [None if pd.isna(each) or not math.isfinite(each) else each for each in frame[name].tolist()]
        if pd.api.types.is_numeric_dtype(frame[name])
        else [each or None for each in texts[name]]
        for name in texts
    ]
    return [dict(zip(texts, row, strict=True)) for row in zip(*columns, strict=True)]


def as_json(frame: pd.DataFrame) -> str:
    rows = ",\n ".join(json.dumps(record, ensure_ascii=False) for record in as_records(frame))
    return f"[{rows}]\n"


def as_workbook(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    import xlsxwriter

    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        bold, day = (
            book.add_format({"bold": True, "bottom": 1}),
            book.add_format({"num_format": "yyyy-mm-dd"}),
        )
        for title, frame in sheets.items():
            if len(frame) > _SHEET_ROWS:
                raise InputError(f"{len(frame):,} rows do not fit in a sheet. Write .csv or .parquet.")
            sheet, texts = book.add_worksheet(title), cells(frame, {})
            sheet.freeze_panes(1, 0)
            for at, (name, column) in enumerate(texts.items()):
                digits = frame.attrs.get("decimals", {}).get(name)
                style = (
                    None if digits is None else book.add_format({"num_format": "0." + "0" * digits if digits else "0"})
                )
                sheet.write_string(0, at, name, bold)
                sheet.set_column(at, at, min(max(map(len, [name, *column[:200]])) + 2, 90))
                is_number, is_day = is_figure(frame[name]), pd.api.types.is_datetime64_dtype(frame[name])
                for row, (text, value) in enumerate(zip(column, frame[name], strict=True), 1):
                    if text and is_number and math.isfinite(value):
                        sheet.write_number(row, at, value, style)
                    elif text and is_day:
                        sheet.write_datetime(row, at, value, day)
                    elif text:
                        sheet.write_string(row, at, text)
    return out.getvalue()


def provenance_sheet(frame: pd.DataFrame) -> pd.DataFrame:
    about = frame.attrs
    rows = [
        (name, str(about[name])) for name in ("position", "root", "known_at", "engine", "synthetic") if about.get(name)
    ]
    rows += [*about["layers"].items(), *(("summary", line) for line in about["summary"] if line)]
    return pd.DataFrame([*rows, *(("note", note) for note in about["notes"])], columns=["item", "value"])


def save(name: str | os.PathLike[str], content: bytes) -> None:
    """The whole file or none of it. A device or a pipe is written to as it is."""
    path = Path(name)
    try:
        if path.is_file():
            with path.open("rb") as existing:
                if existing.read(len(_SQLITE)).startswith((_SQLITE, _PRIVATE_KEY)):
                    raise InputError(f"{path} is a database or a key, and is never overwritten. Give another name.")
        if path.exists() and not path.is_file():
            path.write_bytes(content)
            return
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            Path(scratch, path.name).write_bytes(content)
            Path(scratch, path.name).replace(path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
