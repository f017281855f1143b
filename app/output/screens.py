"""What a terminal shows of an answer. A file always has all of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from madad.backtests.research.backtest import measures_table

_OF_AN_EVENT = ["position", "kind", "operation", "rows", "known_at", "recorded_at", "backdated_days", "actor"]
_OF_A_VARIANT = ["return_difference", "tracking_error", "volatility", "annual_turnover", "largest_weight", "reason"]

Part = Callable[[pd.DataFrame, Mapping[str, Any]], pd.DataFrame]
"""From an answer, and the arguments that were given, the table to show."""


@dataclass(frozen=True)
class Screen:
    part: Part = lambda frame, _: frame
    most_rows: int = 500
    fails: str = ""
    """Ends the help's sentence "Exits with 1 ...", for an answer that may not be `ok`."""


PLAIN = Screen()
SUMMARY_ONLY = Screen(lambda frame, _: frame.head(0))


def only(*columns: str) -> Part:
    return lambda frame, _: frame[list(columns)]


def without(*columns: str) -> Part:
    return lambda frame, _: frame.drop(columns=list(columns))


def exceptions(audit: pd.DataFrame, _: Mapping[str, Any]) -> pd.DataFrame:
    return audit[audit["status"] != "match"]


def events(log: pd.DataFrame, given: Mapping[str, Any]) -> pd.DataFrame:
    return log if "event" in given else log[[*_OF_AN_EVENT, "source", "reason"]]


def measures(backtest: pd.DataFrame, given: Mapping[str, Any]) -> pd.DataFrame:
    """Unless another table was asked for."""
    backtest.attrs["decimals"] |= dict.fromkeys(("baseline", "variant", "difference"), 2)
    if "show" in given or "measures" not in backtest.attrs:
        return backtest
    return measures_table(backtest.attrs["measures"])


def variants(sweep: pd.DataFrame, given: Mapping[str, Any]) -> pd.DataFrame:
    return sweep[[*given["grid"], *_OF_A_VARIANT]]
