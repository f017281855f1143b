"""A table of returns that may lawfully be published, for any number of funds at once."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
import pandas as pd

from madad.domain.errors import InputError, NoAnswerError, counted, listed, suggestion
from madad.domain.funds.advertisement import PAST_RETURNS_WARNING
from madad.domain.funds.periods import Period, Publishing, calendar_year
from madad.domain.kinds.funds import RETURNS
from madad.domain.names import plainly_typed
from madad.domain.notes import Note
from madad.domain.numbers import Days, Ints, Mask, round_half_up
from madad.domain.times import add_months
from madad.projections.answers.result import Result
from madad.projections.funds.book import Book
from madad.projections.funds.calculation import Calculation
from madad.projections.funds.caveats import strays
from madad.projections.funds.missing import lacking_unit_prices
from madad.projections.market.dated import NO_DAY, pick


def chosen_funds(book: Book, funds: Sequence[str | int], heading: str | None, day: date) -> Ints:
    """Those named, those under a heading, or else all."""
    numbers = [book.fund(each) for each in funds]
    if heading is not None:
        headings = book.attribute("heading", day)
        under = [
            at
            for at, each in enumerate(headings)
            if each and plainly_typed(each).casefold() == plainly_typed(heading).casefold()
        ]
        if not under:
            raise NoAnswerError(
                f'No fund has the heading "{heading}" on {day}.{suggestion(heading, set(filter(None, headings)))}'
            )
        numbers += under
    elif not funds and not book.names:
        raise NoAnswerError(f"The ledger holds no funds{book.market.as_seen}. Import their prices.")
    return np.array(list(dict.fromkeys(numbers)) or range(len(book.names)), dtype=np.int64)


def _periods(publishing: Publishing, years: int) -> tuple[dict[str, Period], int]:
    """The periods by label, and how many of the first form a chain in which each needs all before it (2(a)(3))."""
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
    for fund in chosen & book.changes.keys() if publishing.is_current else ():
        last_day = book.days(fund).calendar.on_or_before(publishing.month_end)
        offer = earliest[fund].item() or date.min
        if past := [each.made for each in book.changes[fund] if offer < each.made <= last_day]:
            earliest[fund], has_changed[fund] = past[-1], True
    return earliest[funds], has_changed[funds]


def _periods_of_peers(
    book: Book, funds: Ints, publishing: Publishing, start: Days, end: Days, is_lawful: Mask, has_own_period: Mask
) -> Days:
    """Fund x period: the first days of more periods to last month's end, padded with NaT.

    A period from one fund's first offer or change of policy may be lawful for its peers too, as one from 1 January is.
    They must then show it (3a(2)). The last column of `start` holds those own periods.
    """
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


def standard_table(
    book: Book, funds: Ints, day: date, medium: str, text: str | None, years: int, report_end: date | None
) -> Result:
    publishing = book.publishing(None, day, medium, text, report_end)
    if not 1 <= years < day.year - book.market.calendar.first.year:
        raise InputError(f"--years {years} is under 1, or reaches back before the trading calendar.")
    if medium == "prospectus":
        start, end = (np.full((len(funds), 1), each, "datetime64[D]") for each in publishing.prospectus_period)
        start, labels, chained = (
            np.fmax(start, book.first_offer[funds, None]),
            np.full(start.shape, "annual report", np.object_),
            0,
        )
        is_lawful = is_long = np.ones(start.shape, dtype=np.bool_)
    else:
        periods, chained = _periods(publishing, years)
        earliest, has_changed = _earliest_starts(book, funds, publishing)
        start = np.c_[
            np.tile(np.array([each.start for each in periods.values()], "datetime64[D]"), (len(funds), 1)), earliest
        ]
        end = np.tile(
            np.array([*(each.end for each in periods.values()), publishing.month_end], "datetime64[D]"), (len(funds), 1)
        )
        labels = np.tile(np.array([*periods, "since the first offer"], dtype=np.object_), (len(funds), 1))
        labels[has_changed, -1] = "since the change of policy"
        is_lawful = ~(book.market.calendar.morrows(start - 1) < earliest[:, None])
        # A start just before the earliest may still lead to the same trading day of the fund.
        for at, column in np.argwhere(~is_lawful & (earliest[:, None] - start <= np.timedelta64(7, "D"))):
            first_day = book.days(int(funds[at])).calendar.on_or_after(start[at, column].item())
            is_lawful[at, column] = first_day >= earliest[at].item()
        # The period since the offer or the change is given only where the others reach back less far than asked.
        is_lawful[:, -1] = (earliest > start[:, :-1].min()) & (earliest <= end[:, -1])
        is_long = np.tile([*(not publishing.is_short(each) for each in periods.values()), False], (len(funds), 1))
        for at in np.flatnonzero(is_lawful[:, -1]):
            own = book.publishing(int(funds[at]), day, medium, text)
            is_long[at, -1] = not own.is_short(Period(earliest[at].item(), publishing.month_end))
        if publishing.is_online:
            shared = _periods_of_peers(book, funds, publishing, start, end, is_lawful, is_long[:, -1])
            start, end = np.c_[start, shared], np.c_[end, np.full(shared.shape, end[0, -1])]
            labels = np.c_[labels, np.full(shared.shape, "as shown for a peer", np.object_)]
            is_lawful, is_long = np.c_[is_lawful, ~np.isnat(shared)], np.c_[is_long, np.zeros(shared.shape, np.bool_)]
    fund = np.broadcast_to(funds[:, None], start.shape)
    calculation = Calculation(book, fund[is_lawful], start[is_lawful], end[is_lawful], publishing.text == "1999")
    shown = is_lawful.copy()
    shown[is_lawful] = ~np.isnan(calculation.nominal.percent)
    shown[:, :chained] = np.logical_and.accumulate(shown[:, :chained], axis=1)
    shown &= (shown & is_long).any(axis=1, keepdims=True)
    left_out = book.ids[funds[~shown.any(axis=1)]].tolist()
    if not shown.any():
        whys = [why for why in calculation.nominal.why if why] or ["no lawful period is long enough yet"]
        raise NoAnswerError(
            f"No return of {listed(left_out)} can be given for a publication of {day}: {whys[0]}. "
            "`madad periods` lists a fund's lawful periods."
        )
    return _result(calculation, publishing, labels[shown], shown[is_lawful], left_out)


def _caveats(calculation: Calculation, shown: Mask) -> Iterator[Note]:
    """How many rows `madad returns` would warn about, with the first of each kind."""
    book, payments = calculation.book, calculation.payments
    rate_days = book.market.rates.statements.dates
    dollars = (np.where(np.isnan(calculation.dollar.percent), -1, each) for each in calculation.dollar_at)
    rates = zip(
        (calculation.rate_before_at, calculation.last_rate_at, *dollars),
        (calculation.rated_day, calculation.last_priced, calculation.before_day, calculation.last_priced),
        strict=True,
    )
    stands_in = (calculation.before_day != calculation.eve) | (calculation.last_priced != calculation.last_day)
    stands_in[payments.period[book.prices.dates[payments.price] != payments.due]] = True
    jumps = [np.searchsorted(book.jumps, each, side="right") for each in (calculation.opening, calculation.last)]
    lacks_unit_price, doubts_currency = np.zeros((2, len(shown)), dtype=np.bool_)
    if not np.isnan(book.stated_unit_price).all():
        for at in np.unique(payments.period[np.isnan(book.stated_unit_price[payments.price])]).tolist():
            lacks_unit_price[at] = bool(lacking_unit_prices(calculation, at))
    for at in np.flatnonzero(shown).tolist() if len(book.currencies) > 1 else ():
        ends = (calculation.opening[at], calculation.last[at])
        has_changed = calculation.currency_before[at] != book.currency[calculation.last[at]]
        doubts_currency[at] = has_changed or any(map(book.doubted_currency, ends))
    kinds = {
        "a payment with no unit price to divide it": lacks_unit_price,
        "a currency that changes, or is not on record": doubts_currency,
        "a fund's price from another day than the rule names": stands_in,
        "an exchange rate from an earlier day": np.any(
            [pick(rate_days, at, NO_DAY) < day for at, day in rates], axis=0
        ),
        "a price that jumps in a day, perhaps by a slip": jumps[1] > jumps[0],
    }
    for what, among in kinds.items():
        if len(rows := np.flatnonzero(among & shown)):
            name, start, end = (
                book.names[calculation.fund[rows[0]]],
                calculation.start[rows[0]],
                calculation.end[rows[0]],
            )
            yield Note.legacy(
                f"{what}, in {counted(len(rows), 'row')}. See `madad returns {name} --from {start} --to {end}`"
            )
    yield from strays(book)


def _result(
    calculation: Calculation, publishing: Publishing, labels: np.ndarray, shown: Mask, left_out: list[str]
) -> Result:
    book, decimals = calculation.book, publishing.rules.return_decimals
    figures = {name: calculation.measure(name).percent for name in (*RETURNS, "standard_deviation")}
    month = calculation.first_month.astype(np.int64) % 12 + 1
    may_average = (calculation.years > 1) & np.isin(month, (1, publishing.day.month))
    figures["nominal_annual_average"] = np.where(
        may_average, calculation.measure("nominal_annual_average").percent, np.nan
    )
    fund = calculation.fund[shown]
    frame = pd.DataFrame(
        {
            "fund": book.ids[fund],
            "name": book.attribute("name", publishing.day)[fund],
            "period": labels,
            "from": calculation.start[shown].astype("datetime64[s]"),
            "to": calculation.end[shown].astype("datetime64[s]"),
            **{name: round_half_up(values[shown], decimals) for name, values in figures.items()},
        }
    )
    notes = (
        [Note.legacy(f"no return may be published, or none can be worked out, for {listed(left_out)}")]
        if left_out
        else []
    )
    for name, among in (("nominal", ~shown), ("real", shown), ("dollar", shown), ("standard_deviation", shown)):
        whys = calculation.measure(name).why
        lacking = np.flatnonzero(among & np.isnan(figures[name]))
        cases = (f"{book.names[calculation.fund[at]]} from {calculation.start[at]} ({whys[at]})" for at in lacking[:2])
        more = f", and {len(lacking) - 2:,} more" if len(lacking) > 2 else ""
        notes += (
            [Note.legacy(f"no {name.replace('_', ' ')} figure for {', '.join(cases)}{more}")] if len(lacking) else []
        )
    notes += _caveats(calculation, shown)
    summary = [
        f"Returns in percent that may be published on {publishing.day} ({publishing.medium}), "
        f"under the {publishing.text} text."
    ]
    summary += [f'They must come with these words in bold: "{PAST_RETURNS_WARNING}".'] if publishing.is_current else []
    return Result(frame, notes, summary, decimals=dict.fromkeys(figures, decimals))
