"""Published figures beside recomputed ones."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike

from madad.domain.errors import NoAnswerError, counted
from madad.domain.messages import Message
from madad.domain.numbers import Floats, is_within, round_half_up
from madad.projections.answers.result import Result
from madad.projections.market import Market


class _Rows(NamedTuple):
    """One day's figures of one sort. A single value stands for every security."""

    date: date
    figure: str
    security: Sequence[str] | np.ndarray | None
    published: Floats | float
    recomputed: Floats | float
    tolerance: Floats | float
    note: str
    low: float
    high: float


class Comparison:
    def __init__(self) -> None:
        self._parts: list[_Rows] = []

    def add(
        self,
        day: date,
        figure: str,
        published: Floats | float,
        recomputed: Floats | float,
        tolerance: Floats | float,
        securities: Sequence[str] | np.ndarray | None = None,
        note: str = "",
        allowed: tuple[float, float] = (np.nan, np.nan),
    ) -> None:
        """A figure that could not be recomputed is NaN, and a gap.

        `allowed` is the range of unrounded values that earlier publications leave, where one is carried.
        """
        self._parts.append(_Rows(day, figure, securities, published, recomputed, tolerance, note, *allowed))

    def frame(self, decimals: int = 5) -> pd.DataFrame:
        """The status is settled before anything is rounded for show."""
        sizes = [1 if part.security is None else len(part.security) for part in self._parts]

        def column(name: str, dtype: DTypeLike = np.float64) -> np.ndarray:
            cells, start = np.empty(sum(sizes), dtype=dtype), 0
            for part, size in zip(self._parts, sizes, strict=True):
                cells[start : start + size] = getattr(part, name)
                start += size
            return cells

        published, recomputed, tolerance = column("published"), column("recomputed"), column("tolerance")
        status = np.where(is_within(recomputed - published, tolerance), "match", "break")
        status[np.isnan(recomputed)] = "gap"
        recomputed = round_half_up(recomputed, decimals)
        columns = {
            "date": column("date", "datetime64[s]"),
            "figure": column("figure", np.object_),
            "security": column("security", np.object_),
            "published": published,
            "recomputed": recomputed,
            "difference": round_half_up(recomputed - published, decimals),
            "status": status,
            "tolerance": round_half_up(tolerance, decimals + 2),
            "note": column("note", np.object_),
            "low": round_half_up(column("low"), decimals + 2),
            "high": round_half_up(column("high"), decimals + 2),
        }
        return pd.DataFrame(columns).sort_values("date", kind="stable", ignore_index=True)


class NothingPublishedError(NoAnswerError):
    pass


def tally(frame: pd.DataFrame) -> dict[str, dict[str, int]]:
    """For each kind of figure, how many match, break and are gaps."""
    counts: dict[str, dict[str, int]] = {}
    for figure in frame["figure"].unique():
        statuses = frame["status"][frame["figure"] == figure]
        counts[figure] = {status: int((statuses == status).sum()) for status in ("match", "break", "gap")}
    return counts


def conclude(result: Result, heading: str, subject: str, market: Market, may_derive: bool = False) -> Result:
    """Give a comparison its verdict. One with nothing in it must not pass.

    `may_derive` says that the subject's compositions could be checked, had its layers been derived.
    """
    if result.frame["published"].isna().all():
        template = "No publication of {subject} is on record for those days{seen}, so there is nothing to check. "
        template += "Import its published figures"
        template += "; a composition is checked with {@derive}." if may_derive else "."
        raise NothingPublishedError(Message(template, subject=subject, seen=market.as_seen))
    counts = result.facts["counts"] = tally(result.frame)
    result.ok = bool((result.frame["status"] == "match").all())
    result.decimals = {"recomputed": 5, "difference": 5}
    result.summary = [f"{heading}: {'reproduced' if result.ok else 'NOT reproduced'}."]
    for figure, each in counts.items():
        problems = "".join(f", {counted(each[kind], kind)}" for kind in ("break", "gap") if each[kind])
        title = "NAV" if figure == "nav" else figure.capitalize()
        result.summary.append(f"{title}s: {each['match']:,} of {sum(each.values()):,} match{problems}.")
    return result
