"""Answers as CSV, JSON and Parquet, and files that are written whole or not at all."""

import csv
import io
import json
import math
import os
import tempfile
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from madad.domain.errors import InputError
from madad.ledger.signing import PRIVATE
from madad.output.text import cells, for_spreadsheet, is_figure

_SQLITE = b"SQLite format 3"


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


def provenance_sheet(about: Mapping[Any, Any]) -> pd.DataFrame:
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
                if existing.read(len(_SQLITE)).startswith((_SQLITE, PRIVATE.encode())):
                    raise InputError(f"{path} is a database or a key, and is never overwritten. Give another name.")
        if path.exists() and not path.is_file():
            path.write_bytes(content)
            return
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            Path(scratch, path.name).write_bytes(content)
            Path(scratch, path.name).replace(path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None


def save_tables(
    folder: Path, tables: Mapping[str, pd.DataFrame], form: str, check: Callable[[Collection[str]], None]
) -> None:
    """None of the files is put in place until all are written. `check` is first shown the tables that are there."""
    names = [f"{name}.{form}" for name in tables]
    try:
        check([each.stem for each in folder.glob(f"*.{form}")])
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            for name, frame in zip(names, tables.values(), strict=True):
                if form == "csv":
                    Path(scratch, name).write_bytes(as_csv(frame).encode())
                else:
                    days = (column for column in frame if pd.api.types.is_datetime64_dtype(frame[column]))
                    frame.astype(dict.fromkeys(days, "date32[pyarrow]")).to_parquet(Path(scratch, name), index=False)
            for name in names:
                Path(scratch, name).replace(folder / name)
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror or error}.") from None
