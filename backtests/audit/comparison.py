"""Published figures beside recomputed ones."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from madad.domain.errors import NoAnswerError, counted
from madad.domain.messages import Message
from madad.domain.numbers import Floats, round_half_up
from madad.projections.answers.result import Result
from madad.projections.families.tase.ties import is_reviewed
from madad.projections.market import Market

COLUMNS = (
    "date",
    "figure",
    "security",
    "published",
    "recomputed",
    "difference",
    "status",
    "tolerance",
    "note",
    "low",
    "high",
)
_FLOAT_NOISE = 1e-9


class Comparison:
    def __init__(self) -> None:
        self._parts: list[list[Any]] = []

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
        self._parts.append([day, figure, securities, published, recomputed, tolerance, note, *allowed])

    def frame(self, decimals: int = 5) -> pd.DataFrame:
        sizes = [1 if part[2] is None else len(part[2]) for part in self._parts]

        def column(at: int, dtype: Any) -> np.ndarray:
            out, start = np.empty(sum(sizes), dtype=dtype), 0
            for part, size in zip(self._parts, sizes, strict=True):
                out[start : start + size], start = part[at], start + size
            return out

        published, recomputed, tolerance = (column(at, np.float64) for at in (3, 4, 5))
        difference = recomputed - published
        status = np.where(
            np.isnan(recomputed),
            "gap",
            np.where(np.abs(difference) <= tolerance + _FLOAT_NOISE, "match", "break"),
        )
        recomputed = round_half_up(recomputed, decimals)
        values = (
            column(0, "datetime64[s]"),
            column(1, np.object_),
            column(2, np.object_),
            published,
            recomputed,
            round_half_up(recomputed - published, decimals),
            status,
            round_half_up(tolerance, decimals + 2),
            column(6, np.object_),
            round_half_up(column(7, np.float64), decimals + 2),
            round_half_up(column(8, np.float64), decimals + 2),
        )
        return pd.DataFrame(dict(zip(COLUMNS, values, strict=True))).sort_values(
            "date", kind="stable", ignore_index=True
        )


class NothingPublishedError(NoAnswerError):
    pass


def tally(frame: pd.DataFrame) -> dict[str, dict[str, int]]:
    """For each kind of figure, how many match, break and are gaps."""
    counts: dict[str, dict[str, int]] = {}
    for figure in frame["figure"].unique():
        statuses = frame["status"][frame["figure"] == figure]
        counts[figure] = {status: int((statuses == status).sum()) for status in ("match", "break", "gap")}
    return counts


def conclude(result: Result, heading: str, subject: str, market: Market) -> Result:
    """Give a comparison its verdict. One with nothing in it must not pass."""
    if result.frame["published"].isna().all():
        template = "No publication of {subject} is on record for those days{seen}, so there is nothing to check. "
        template += "Import its published figures"
        template += "; a composition is checked with {@derive}." if is_reviewed(market.rulebook, subject) else "."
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
