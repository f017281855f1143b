"""The periods of a standard table of returns, and for which funds each is lawful."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from madad.domain.funds.periods import Period, Publishing, calendar_year
from madad.domain.names import plainly_typed
from madad.domain.numbers import Days, Ints, Mask, Texts
from madad.domain.times import add_months
from madad.projections.funds.book import Book
from madad.projections.market.dated import NO_DAY


class Candidates(NamedTuple):
    """Arrays are fund x period."""

    labels: Texts
    start: Days
    end: Days
    is_lawful: Mask
    is_long: Mask
    """Whether it is long enough that shorter ones may be shown with it (2(b)(2))."""
    chained: int = 0
    """How many of the first periods form a chain in which each needs all before it (2(a)(3))."""


def standard_periods(book: Book, funds: Ints, publishing: Publishing, years: int) -> Candidates:
    if publishing.medium == "prospectus":
        return _of_the_report(book, funds, publishing)
    candidates = _of_each_fund(book, funds, publishing, years)
    if not publishing.is_online:
        return candidates
    shared = _periods_of_peers(book, funds, publishing, candidates)
    return Candidates(
        np.c_[candidates.labels, np.full(shared.shape, "as shown for a peer", np.object_)],
        np.c_[candidates.start, shared],
        np.c_[candidates.end, np.full(shared.shape, np.datetime64(publishing.month_end))],
        np.c_[candidates.is_lawful, ~np.isnat(shared)],
        np.c_[candidates.is_long, np.zeros(shared.shape, np.bool_)],
        candidates.chained,
    )


def _of_the_report(book: Book, funds: Ints, publishing: Publishing) -> Candidates:
    shape = len(funds), 1
    start, end = (np.full(shape, each, "datetime64[D]") for each in publishing.prospectus_period)
    start = np.fmax(start, book.first_offer[funds, None])
    always = np.ones(shape, dtype=np.bool_)
    return Candidates(np.full(shape, "annual report", np.object_), start, end, is_lawful=always, is_long=always)


def _of_each_fund(book: Book, funds: Ints, publishing: Publishing, years: int) -> Candidates:
    """The periods that all funds share, and last each fund's own, since its first offer or its change of policy."""

    def for_each_fund(row: Sequence[object], dtype: str) -> np.ndarray:
        return np.tile(np.array(row, dtype), (len(funds), 1))

    periods, chained = _periods(publishing, years)
    earliest, has_changed = _earliest_starts(book, funds, publishing)
    start = np.c_[for_each_fund([each.start for each in periods.values()], "datetime64[D]"), earliest]
    end = for_each_fund([*(each.end for each in periods.values()), publishing.month_end], "datetime64[D]")
    labels = for_each_fund([*periods, "since the first offer"], "object")
    labels[has_changed, -1] = "since the change of policy"

    # Negated, so that a fund with no earliest start (NaT) passes.
    is_lawful = ~(book.market.calendar.morrows(start - 1) < earliest[:, None])
    # A start just before the earliest may still lead to the same trading day of the fund.
    for at, column in np.argwhere(~is_lawful & (earliest[:, None] - start <= np.timedelta64(7, "D"))):
        first_day = book.days(int(funds[at])).calendar.on_or_after(start[at, column].item())
        is_lawful[at, column] = first_day >= earliest[at].item()
    # The period since the offer or the change is given only where the others reach back less far than asked.
    is_lawful[:, -1] = (earliest > start[:, :-1].min()) & (earliest <= end[:, -1])

    is_long = for_each_fund([*(not publishing.is_short(each) for each in periods.values()), False], "bool")
    for at in np.flatnonzero(is_lawful[:, -1]):
        own = book.publishing(int(funds[at]), publishing.day, publishing.medium, publishing.text)
        is_long[at, -1] = not own.is_short(Period(earliest[at].item(), publishing.month_end))
    return Candidates(labels, start, end, is_lawful, is_long, chained)


def _periods(publishing: Publishing, years: int) -> tuple[dict[str, Period], int]:
    """The periods by label, and how many of the first are chained."""
    year = publishing.day.year
    chain = {"year to date": publishing.year_to_date} if publishing.year_to_date else {}
    chain |= {str(each): calendar_year(each) for each in range(year - 1, year - 1 - years, -1)}
    trailing = {
        f"{months} months": Period(add_months(publishing.month, -months), publishing.month_end)
        for months in (12, 36, 60)
        if months <= 12 * years
    }
    return chain | {"last month": Period(add_months(publishing.month, -1), publishing.month_end)} | trailing, len(chain)


def _earliest_starts(book: Book, funds: Ints, publishing: Publishing) -> tuple[Days, Mask]:
    """The first offer or the last material change: no period up to last month's end may start before it."""
    earliest, chosen = book.first_offer.copy(), set(funds.tolist())
    has_changed = np.zeros(len(earliest), dtype=np.bool_)
    changed = chosen & book.changes.keys() if publishing.is_current else set()
    for fund in changed:
        last_day = book.days(fund).calendar.on_or_before(publishing.month_end)
        offer = earliest[fund].item() or date.min
        if past := [each.made for each in book.changes[fund] if offer < each.made <= last_day]:
            earliest[fund], has_changed[fund] = past[-1], True
    return earliest[funds], has_changed[funds]


def _periods_of_peers(book: Book, funds: Ints, publishing: Publishing, candidates: Candidates) -> Days:
    """Fund x period: the first days of more periods to last month's end, padded with NaT.

    A period from one fund's first offer or change of policy may be lawful for its peers too, as one from 1 January is.
    They must then show it (3a(2)). The last of the candidates are those own periods.
    """
    start, end, is_lawful = candidates.start, candidates.end, candidates.is_lawful
    has_own_period = candidates.is_long[:, -1]
    headings, managers = (book.attribute(column, publishing.day)[funds] for column in ("heading", "manager"))
    groups: dict[str, list[int]] = {}
    for at, heading in enumerate(headings):
        if heading:
            groups.setdefault(plainly_typed(heading).casefold(), []).append(at)
    added: dict[int, list[date]] = {}
    for peers in groups.values():
        owners = [at for at in peers if has_own_period[at]]
        if not owners or len(set(filter(None, managers[peers]))) < 2:
            continue
        each = {at: book.publishing(int(funds[at]), publishing.day, publishing.medium, publishing.text) for at in peers}
        periods = {each[at].named(Period(start[at, -1].item(), publishing.month_end)) for at in owners}
        for at, peer in each.items():
            given = zip(start[at, is_lawful[at]].tolist(), end[at, is_lawful[at]].tolist(), strict=True)
            spans = {peer.span(Period(*period)) for period in given}
            for period in sorted(periods, reverse=True):
                if peer.span(period) not in spans and peer.stands(period):
                    spans.add(peer.span(period))
                    added.setdefault(at, []).append(peer.named(period).start)
    shared = np.full((len(funds), max(map(len, added.values()), default=0)), NO_DAY, "datetime64[D]")
    for at, days in added.items():
        shared[at, : len(days)] = days
    return shared
