"""Every fund's prices and events, sorted so that any period of any fund is a few look-ups."""

from copy import copy
from datetime import date
from functools import cached_property

import numpy as np

from madad.domain.calendar import FRIDAY
from madad.domain.errors import InputError, NoAnswerError, suggestion
from madad.domain.funds import formulas
from madad.domain.funds.periods import MEDIA, Change, Publishing, change_date
from madad.domain.funds.rules import FUNDS_SCOPE, FundRules
from madad.domain.funds.trading_days import FundDays
from madad.domain.kinds import funds as kinds
from madad.domain.messages import Message
from madad.domain.names import security_id, security_order
from madad.domain.numbers import Days, Floats, Ints, Mask, Texts
from madad.domain.schema import SHEKEL, Kind
from madad.projections.funds.cpi import Cpi
from madad.projections.market import Market
from madad.projections.market.dated import NO_DAY, Dated, pick

_DAYS_A_FUND = 2**18
_LARGE_DAY = 0.3
"""A day's return, as a fraction, beyond which a price is doubted."""


def _keys(fund: Ints, day: Days) -> Ints:
    """One number that sorts by fund and then by day, so that a single search finds both."""
    return fund * _DAYS_A_FUND + day.astype(np.int64) + _DAYS_A_FUND // 2


class Series:
    """One kind's statements in order of fund and date. A place is a position in that order."""

    def __init__(self, market: Market, kind: Kind, numbers: dict[str, int]) -> None:
        self.kind, self.statements = kind, market.view.current(kind)
        fund = self.statements.numbered("fund", numbers)
        keys = _keys(fund, self.statements.dates)
        self.statement = np.argsort(keys, kind="stable")
        """For each place, its statement."""
        self._keys = keys[self.statement]
        self.fund = fund[self.statement]
        self.dates = self.statements.dates[self.statement]

    def where(self, is_kept: Mask) -> "Series":
        kept = copy(self)
        kept.statement, kept._keys = self.statement[is_kept], self._keys[is_kept]
        kept.fund, kept.dates = self.fund[is_kept], self.dates[is_kept]
        return kept

    def numbers(self, column: str) -> Floats:
        return self.statements.numbers(column)[self.statement]

    def days(self, column: str) -> Days:
        return self.statements.days(column)[self.statement]

    def count_before(self, fund: Ints, day: Days) -> Ints:
        """The place of the fund's first statement on or after the day, or of the next fund's first."""
        return np.searchsorted(self._keys, _keys(fund, day))

    def last(self, fund: Ints, day: Days) -> Ints:
        """The place of the fund's last statement on or before the day, or -1."""
        return self._own(self.count_before(fund, day + 1) - 1, fund)

    def first(self, fund: Ints, day: Days) -> Ints:
        """The place of the fund's first statement on or after the day, or -1."""
        return self._own(self.count_before(fund, day), fund)

    def of(self, fund: int) -> slice:
        return slice(*np.searchsorted(self.fund, [fund, fund + 1]).tolist())

    def day(self, place: Ints) -> Days:
        return pick(self.dates, place, NO_DAY)

    def _own(self, place: Ints, fund: Ints) -> Ints:
        place = np.where(place < len(self.fund), place, -1)
        return np.where(pick(self.fund, place, -2) == fund, place, -1)


def _funds_in(market: Market, *of_kinds: Kind) -> set[str]:
    return {name for kind in of_kinds for name in market.view.current(kind).distinct("fund")}


class Book:
    """A fund is known by its number, which is its place in `names`, and a price by its place in `prices`."""

    def __init__(self, market: Market) -> None:
        self.market = market
        self._described = _funds_in(market, kinds.FUNDS, kinds.FUND_PRICES)
        # A fund known only from its publications is a fund too: the audit must say that they cannot be checked.
        published = _funds_in(market, kinds.PUBLISHED_RETURNS, kinds.FUND_VALUATIONS)
        self.names = sorted(self._described | published, key=security_order)
        self.numbers = {name: number for number, name in enumerate(self.names)}
        self.ids = np.array(self.names, dtype=np.object_)
        self._series: dict[Kind, Series] = {}
        self._days: dict[int, FundDays] = {}

    def series(self, kind: Kind) -> Series:
        if kind not in self._series:
            self._series[kind] = Series(self.market, kind, self.numbers)
        return self._series[kind]

    def fund(self, given: str | int) -> int:
        if (number := self.numbers.get(security_id(str(given).strip()))) is None:
            hint = suggestion(str(given), self.names) or " Import its prices."
            raise NoAnswerError(f'No fund "{given}" is known{self.market.as_seen}.{hint}')
        return number

    def rules(self, day: date) -> FundRules:
        return self.market.rulebook.at(FUNDS_SCOPE, day, FundRules)

    def text(self, day: date, chosen: str | int | None) -> str:
        """The text asked for, or else the one in force on the day."""
        if chosen is not None and str(chosen) not in kinds.TEXTS:
            raise InputError(Message('{@text:"{given}"} is neither current nor 1999.', given=chosen))
        return str(chosen or self.rules(day).text)

    @cached_property
    def _terms(self) -> Dated:
        statements = self.market.view.current(kinds.FUNDS)
        return Dated(statements, statements.numbered("fund", self.numbers), len(self.names))

    def attribute(self, column: str, day: date) -> Texts:
        return self._terms.attribute(column, day, None)

    @cached_property
    def first_offer(self) -> Days:
        return np.array(self.attribute("first_offer", date.max), dtype="datetime64[D]")

    @cached_property
    def prices(self) -> Series:
        """A price dated on a closed day is left out where the trading day before has its own (4(a))."""
        stated, calendar = self.series(kinds.FUND_PRICES), self.market.calendar
        is_open = np.isin(stated.dates.astype(np.int64), calendar.array.astype(np.int64))
        is_covered = (stated.dates > calendar.array[0]) & (stated.dates <= np.datetime64(calendar.last))
        closed = np.flatnonzero(~is_open & is_covered)
        if not len(closed):
            return stated
        eves = calendar.eves(stated.dates[closed])
        is_kept = np.ones(len(stated.dates), dtype=np.bool_)
        is_kept[closed] = stated.day(stated.last(stated.fund[closed], eves)) != eves
        return stated.where(is_kept)

    def closing(self, fund: Ints, days: Days) -> Ints:
        """The place of the price that stands at the end of each day, or -1.

        One dated on a closed day stands for the trading day before it, and so for every day until the next one.
        """
        return self.prices.last(fund, np.maximum(days, self.market.calendar.morrows(days) - 1))

    def days(self, fund: int) -> FundDays:
        if fund not in self._days:
            priced = self.prices.dates[self.prices.of(fund)]
            self._days[fund] = FundDays(self.market.calendar, priced, self.rules(date.max).max_price_age_days)
        return self._days[fund]

    @cached_property
    def price(self) -> Floats:
        """The redemption price, in percent of the unit's nominal value."""
        return self.prices.numbers("redemption_price")

    @cached_property
    def stated_unit_price(self) -> Floats:
        """NaN where none is on record."""
        return self.prices.numbers("unit_price")

    def unit_price(self, places: Ints) -> Floats:
        """What divides a payment (4(b)): the price at which units were sold, or else the redemption price."""
        stated = self.stated_unit_price[places]
        return np.where(np.isnan(stated), self.price[places], stated)

    def net_asset_values(self, fund: int) -> tuple[Days, Floats, Ints]:
        """The days of the fund's valuations, the value of a unit on each, and the place of that day's price or -1."""
        valuations = self.series(kinds.FUND_VALUATIONS)
        own = valuations.of(fund)
        assets, liabilities, units = (valuations.numbers(column)[own] for column in ("assets", "liabilities", "units"))
        days = valuations.dates[own]
        price = self.prices.last(valuations.fund[own], days)
        price[self.prices.day(price) != days] = -1
        return days, formulas.net_asset_value(assets, liabilities, units), price

    @cached_property
    def half_corrected(self) -> set[tuple[str, date]]:
        """The funds and days whose redemption price was corrected while the unit price beside it stayed as it was."""
        history = self.market.view.statements(kinds.FUND_PRICES)
        found = set()
        for row in history.where(~history.standing(None) & ~np.isnan(history.numbers("unit_price"))).records():
            fund, day = np.array([self.numbers.get(row["fund"], -1)]), np.array([row["date"]], "datetime64[D]")
            place = self.prices.last(fund, day)
            if self.prices.day(place)[0] != day[0]:
                continue
            is_corrected = self.price[place[0]] != row["redemption_price"]
            if is_corrected and self.stated_unit_price[place[0]] == row["unit_price"]:
                found.add((row["fund"], row["date"]))
        return found

    @cached_property
    def currencies(self) -> list[str]:
        named = (*self.prices.statements.distinct("currency"), *self._terms.statements.distinct("currency"))
        return list(dict.fromkeys([SHEKEL, *named]))

    def _currency_cells(self, series: Series) -> Ints:
        numbers = {name: at for at, name in enumerate(self.currencies)}
        return series.statements.numbered("currency", numbers)[series.statement]

    @cached_property
    def _currency_terms(self) -> tuple[Series, Ints]:
        """The rows of `funds` that state a currency, and that currency."""
        terms = self.series(kinds.FUNDS)
        stated = self._currency_cells(terms)
        return terms.where(stated >= 0), stated[stated >= 0]

    @cached_property
    def _stated_currency(self) -> Ints:
        """For each price: its own row's, or else its fund's on that day, or else -1."""
        own = self._currency_cells(self.prices)
        if len(self.currencies) > 1:
            terms, stated = self._currency_terms
            own = np.where(own >= 0, own, pick(stated, terms.last(self.prices.fund, self.prices.dates), -1))
        return own

    @cached_property
    def currency(self) -> Ints:
        """For each price, its currency's place in `currencies`. With none stated, it is in shekels."""
        return np.maximum(self._stated_currency, 0)

    def currency_at_offer(self, fund: Ints, first_price: Ints) -> Ints:
        """That of the first price on record, unless the fund took another currency between its offer and that price."""
        terms, stated = self._currency_terms
        offer, priced = self.first_offer[fund], self.prices.day(first_price)
        at_offer = terms.last(fund, offer)
        has_changed = at_offer != terms.last(fund, np.fmax(priced, offer))
        return np.where(has_changed, pick(stated, at_offer, 0), pick(self.currency, first_price, 0))

    def doubted_currency(self, price: int) -> str | None:
        """For a price that is in shekels only because none is stated, the foreign currency that it may be in.

        That is the currency of the fund's earlier prices, or of its first row in `funds`, which is dated later.
        """
        if len(self.currencies) == 1 or self._stated_currency[price] >= 0:
            return None
        fund, terms = int(self.prices.fund[price]), self.series(kinds.FUNDS)
        earlier = self._stated_currency[self.prices.of(fund).start : price]
        hints = [*earlier[earlier >= 0][-1:], *self._currency_cells(terms)[terms.of(fund)][:1]]
        return next((self.currencies[each] for each in hints if each > 0), None)

    @cached_property
    def has_friday_rates(self) -> bool:
        return any(day.weekday() == FRIDAY for day in np.unique(self.market.rates.statements.dates).tolist())

    def rate(self, currency: Ints, days: Days) -> tuple[Floats, Ints]:
        """Shekels for one unit of each currency, and the statement of each rate or -1."""
        rates, found = np.ones(len(days)), np.full(len(days), -1)
        for number in np.unique(currency[currency > 0]):
            own = currency == number
            found[own] = self.market.rates.find(self.currencies[number], days[own])
            rates[own] = pick(self.market.rates.statements.numbers("rate"), found[own], np.nan)
        return rates, found

    @cached_property
    def cpi(self) -> Cpi:
        return Cpi(self.market.view.current(kinds.CPI), self.market.view.current(kinds.CPI_LINKS))

    @cached_property
    def daily(self) -> Floats:
        """For each price, the return in shekels since the one before, as a fraction. NaN across a hole."""
        prices, limit = self.prices, np.timedelta64(self.rules(date.max).max_price_age_days, "D")
        value = self.price * self.rate(self.currency, prices.dates)[0]
        growth = np.r_[np.nan, value[1:] / value[:-1]][: len(value)]
        eves = self.market.calendar.eves(prices.dates[1:])
        is_first_of_its_fund, follows_a_hole = prices.fund[1:] != prices.fund[:-1], eves - prices.dates[:-1] > limit
        growth[1:][is_first_of_its_fund | follows_a_hole] = np.nan
        for kind, column in ((kinds.FUND_PAYMENTS, "payment_percent"), (kinds.BONUS_UNITS, "bonus_percent")):
            events = self.series(kind)
            ex = prices.first(events.fund, events.dates + 1)
            amount, ex = events.numbers(column)[ex >= 0], ex[ex >= 0]
            if kind is kinds.BONUS_UNITS:
                factor = formulas.bonus_factor(amount)
            else:
                factor = formulas.payment_factor(amount, self.unit_price(ex))
            np.multiply.at(growth, ex, factor)
        return np.asarray(growth - 1)

    @cached_property
    def jumps(self) -> Ints:
        """The places of the prices that moved too far in a day to be taken on trust."""
        return np.flatnonzero(np.abs(self.daily) > _LARGE_DAY)

    @cached_property
    def strays(self) -> list[str]:
        """Funds known only from a payment, bonus units or a change of policy: perhaps a mistyped number."""
        events = (kinds.FUND_PAYMENTS, kinds.BONUS_UNITS, kinds.POLICY_CHANGES, kinds.ADJUSTMENT_REPORTS)
        return sorted(_funds_in(self.market, *events) - self._described, key=security_order)

    @cached_property
    def changes(self) -> dict[int, tuple[Change, ...]]:
        """By fund, its material changes of policy in the order in which they count as made."""
        found: dict[int, tuple[Change, ...]] = {}
        reports = self.market.view.current(kinds.ADJUSTMENT_REPORTS).records()
        for row in sorted(self.market.view.current(kinds.POLICY_CHANGES).records(), key=lambda each: each["date"]):
            rules = self.rules(row["date"])
            is_material = row["material"] is not False or row["substitution_percent"] >= rules.substitution_percent
            if is_material and (fund := self.numbers.get(row["fund"])) is not None:
                earlier = found.get(fund, ())
                # Work that was reported for an earlier change, and done before this one, says nothing of this one.
                spent = {each.reported for each in earlier}
                own = [
                    (each["date"], each["completed"])
                    for each in reports
                    if each["fund"] == row["fund"] and not (each["date"] in spent and each["completed"] < row["date"])
                ]
                change = change_date(row["date"], row["substitution_percent"], own, rules)
                found[fund] = tuple(sorted((*earlier, change)))
        return found

    def publishing(
        self, fund: int | None, day: date, medium: str, text: str | None, report_end: date | None = None
    ) -> Publishing:
        """With no fund, only what is the same for all funds."""
        if medium not in MEDIA:
            raise InputError(Message('{@medium:"{given}"} is not one of: {media}.', given=medium, media=MEDIA))
        if medium == "prospectus" and report_end is None:
            raise InputError(
                Message("A prospectus gives the return for its annual report's period. Give {@report_end}.")
            )
        if medium == "prospectus" and report_end and self.market.calendar.require_covered(report_end) > day:
            raise InputError(f"The annual report ends on {report_end}, after the day of publication, {day}.")
        common = (
            self.market.calendar.require_covered(day),
            medium,
            self.text(day, text),
            self.rules(day),
            self.market.calendar if fund is None else self.days(fund).calendar,
        )
        if fund is None:
            return Publishing(*common, report_end=report_end)
        dates = self.prices.dates[self.prices.of(fund)]
        latest = dates[dates <= np.datetime64(day)][-2:][::-1].tolist()
        # The day's own price may have been set after the publication, so the one before it may be the last too.
        last_priced = tuple(latest if day in latest else latest[:1])
        return Publishing(*common, self.first_offer[fund].item(), self.changes.get(fund, ()), last_priced, report_end)
