"""Cells as text. Whatever a user's file said stays text wherever it is written."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_NUMBER = re.compile(r"[-+]?[\d,.]+")


def for_terminal(text: str) -> str:
    """Without the characters that a terminal would obey rather than show."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def for_spreadsheet(text: str) -> str:
    """With an apostrophe before anything that a spreadsheet would run as a formula."""
    return (
        "'" + text
        if text[:1] in ("=", "+", "-", "@", "\t", "\r") and len(text) > 1 and not _NUMBER.fullmatch(text)
        else text
    )


def is_figure(column: "pd.Series[Any]") -> bool:
    return pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)


def cells(frame: pd.DataFrame, decimals: Mapping[str, int], brief: bool = False) -> dict[str, list[str]]:
    """Each column's values. `brief` cuts times to the second, for a reader."""
    return {str(name): _texts(column, decimals.get(str(name)), brief) for name, column in frame.items()}


def for_reading(frame: pd.DataFrame) -> pd.DataFrame:
    """An audit's range beside its other figures. In a file it comes last, where it moves no older column."""
    if not {"low", "high", "note"} <= set(frame.columns):
        return frame
    return frame[[*frame.columns.drop("note"), "note"]]


def _texts(column: "pd.Series[Any]", decimals: int | None, brief: bool) -> list[str]:
    present = column.notna().tolist()
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        texts = [f"{each:%Y-%m-%d %H:%M:%S}" if brief else pd.Timestamp(each).isoformat() for each in column.dropna()]
    elif pd.api.types.is_datetime64_dtype(column):
        texts = np.datetime_as_string(column.dropna().to_numpy(), unit="D").tolist()
    elif pd.api.types.is_float_dtype(column):
        texts = [_number(each) if decimals is None else f"{each:z.{decimals}f}" for each in column.dropna().tolist()]
    else:
        texts = [str(each) for each in column.dropna().tolist()]
    remaining = iter(texts)
    return [next(remaining) if is_present else "" for is_present in present]


def _number(value: float) -> str:
    text = repr(value)
    return np.format_float_positional(value, trim="-") if "e" in text else text.removesuffix(".0")
