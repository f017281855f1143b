"""What each subject of an audit publishes, and which facts each of its figures rests on.

A subject gives a test for each kind of fact that it reads. The test takes one correction, and marks the figures that
rest on that fact. `figures` is always a table with a row for each day's figures of one sort: `date`, `figure`, the
`kind` of the publication, and the columns that tell two of them apart.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from madad.backtests.audit.corrections import Correction
from madad.domain.kinds.market import PRICES
from madad.domain.numbers import Days, Mask
from madad.domain.schema import Kind
from madad.projections.market import Market

Test = tuple[Kind, Callable[[Correction], Mask]]


@dataclass(frozen=True)
class Published:
    """Where the publications of one sort of figure are recorded."""

    figure: str
    kind: Kind
    owner: tuple[str, str] | None = None
    """The column that names the subject, and its value."""
    told_apart_by: tuple[str, ...] = ()
    column: str | None = None
    """Where set, only the rows that have this number publish the figure."""
    is_always_due: bool = True
    """False for a layer, which is checked only where it is derived, and is otherwise an input."""
    is_input: bool = False
    """True for a fact that calls for a check and feeds it, as a valuation does. Retracting it drops the check."""


class Inputs:
    unit = "trading day"
    has_own_range = False
    """Whether the audit covers the days that have inputs, rather than all that have publications."""

    prices = PRICES
    """The kind without which no figure can be checked."""

    def __init__(self, market: Market, publications: Sequence[Published]) -> None:
        self.market, self.publications = market, publications
        self._series: dict[tuple[object, ...], Days] = {}

    def tests(self, figures: pd.DataFrame) -> Iterator[Test]:
        raise NotImplementedError

    def trusted(self, figures: pd.DataFrame, layers: Mapping[str, str]) -> list[str]:
        """What somebody else worked out, and the audit took as given."""
        raise NotImplementedError

    def changes_nothing(self, correction: Correction, column: str) -> bool:
        """Whether an empty cell was filled with the very value that was in effect."""
        if correction.kind is not PRICES or column != "base":
            return False
        prices = self.market.prices
        row, security = prices.row(correction.day), self.market.securities.numbers.get(correction.row["security"])
        if not row or security is None:
            return False
        derived = prices.settled.by_action.get((row, security), prices.price[row - 1, security])
        # Another statement may have replaced this one since, and is then counted itself.
        return bool(np.isclose(prices.stated_base[row, security], derived, rtol=1e-12, atol=0))

    def extent(self) -> tuple[date, date] | None:
        """The first and the last day that have inputs, where the audit has a range of its own."""
        return None

    def days_between(self, first: date, last: date) -> Days:
        days = self.market.calendar.array
        return days[(days >= np.datetime64(first)) & (days <= np.datetime64(last))]

    def counted_as(self, dates: Days) -> Days:
        """A period may end on a closed day. It counts on its last trading day."""
        return self.market.calendar.eves(dates + 1)

    def stands_on(self, correction: Correction, first: Days, last: Days, *series: str) -> Mask:
        """Whether the fact is the latest of its series on some day from `first` to `last`, or was until retracted.

        `series` are the columns that its statements share, such as the currency.
        """
        kind, day = correction.kind, np.datetime64(correction.day)
        key = (kind, *((name, correction.row[name]) for name in series))
        if key not in self._series:
            statements = self.market.view.current(kind)
            for name in series:
                if correction.row[name] is not None:
                    statements = statements.about(name, correction.row[name])
            if "close" in kind.by_name:
                statements = statements.where(~np.isnan(statements.numbers("close")))
            self._series[key] = np.r_[np.unique(statements.dates), np.datetime64(date.max)]
        days = self._series[key]
        return np.asarray((day <= last) & (first < days[np.searchsorted(days, day, side="right")]))


def days_of(figures: pd.DataFrame, column: str = "date") -> Days:
    return np.array(figures[column].to_numpy(), dtype="datetime64[D]")


def dated_within(correction: Correction, first: Days, last: Days) -> Mask:
    day = np.datetime64(correction.day)
    return (first <= day) & (day <= last)


def in_force(correction: Correction, first: Days, last: Days) -> Mask:
    """For a decision or an amendment, before the correction or after it."""
    until = max(each or date.max for each in correction.values("until"))
    return (np.datetime64(correction.day) <= last) & (first <= np.datetime64(until))


def published_layers(layers: Mapping[str, str]) -> list[str]:
    trusted = []
    for layer, basis in layers.items():
        if basis == "published":
            trusted.append(f"the {layer}")
        elif "published" in basis:
            trusted.append(f"part of the {layer}")
    return trusted
