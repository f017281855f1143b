"""The settlement price of every contract that the text defines (ch. A, 1 and 2.b.6; ch. B, 1)."""

from calendar import SUNDAY
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from madad.domain.derivatives import settlement as formulas
from madad.domain.derivatives.rules import DERIVATIVES, VTA35, SettlementRules
from madad.domain.errors import InputError, NoAnswerError, counted, listed
from madad.domain.kinds.bonds import BOND_TERMS
from madad.domain.kinds.derivatives import CONTRACTS, EURO_SAMPLES, FUTURES_PRICES, FUTURES_TRADES, has_underlying
from madad.domain.kinds.funds import CPI
from madad.domain.kinds.market import INTRADAY_PRICES
from madad.domain.names import loosely, security_id
from madad.domain.notes import Note
from madad.domain.numbers import AGOROT_PER_SHEKEL, Ints, plain, round_half_up
from madad.domain.times import add_months, end_of, moment, start_of
from madad.ledger import columns
from madad.ledger.statements import Statements
from madad.projections.derivatives.euro import sampling
from madad.projections.index.indices import Indices
from madad.projections.index.intraday import Intraday
from madad.projections.index.levels import Levels
from madad.projections.index.span_notes import index_notes
from madad.projections.market.dated import NO_DAY, pick

_DAYS_TO_WAIT = 30
_DAYS_BETWEEN_BILLS = 31
_PLAUSIBLE_YIELD = (-5, 30)
"""In percent. A bill's price in the wrong unit gives a yield outside these."""


def contract_named(given: str) -> str | None:
    return next((each for each in CONTRACTS if loosely(each) == loosely(given)), None)


@dataclass
class Settlement:
    """One price, with the steps that gave it."""

    indices: Indices
    contract: str
    day: date
    expiry: date
    underlying: str | None
    steps: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    layers: dict[str, str] = field(default_factory=dict)
    bounds: tuple[float, float] | None = None
    """The least and the most that the price can be, where it starts from a close that was rounded."""
    missing: str = ""
    """An input that was due and is not on record. Another stood in, so a published price that differs may be right."""

    def __post_init__(self) -> None:
        self.market = self.indices.market
        self.rules = self.market.rulebook.at(
            DERIVATIVES, self.market.calendar.require_covered(self.day), SettlementRules
        )
        self.eve = self.market.calendar.before(self.day)
        if has_underlying(self.contract) != bool(self.underlying):
            raise InputError(f"{self.contract} {'takes no' if self.underlying else 'needs'} --underlying.")
        if self.expiry < self.day or (self.expiry > self.day and self.contract.endswith("option")):
            raise InputError(
                "--expiry is for a future that has not yet expired. Give an exercise or expiration date as --on."
            )

    def settle(self) -> tuple[float, str, str]:
        """The price, its unit and its section."""
        rules, kind = self.rules, self.contract.partition("_")[0]
        if self.expiry > self.day:
            self.market.calendar.require_open(self.day)
            if kind in ("interest", "cpi"):
                price, clause = self._from_trades()
                if (known_at := self.market.view.known_at) is not None and known_at < end_of(self.day):
                    text = f"as known at {moment(known_at):%Y-%m-%d %H:%M} the day is not over"
                    self.notes.append(Note.legacy(f"{text}, and a later trade would change the price", self.day))
                return price, "points", f"ch. B, 1.{'g' if kind == 'interest' else 'h'}.{clause}"
            return self._recorded_daily_price(), "as recorded", "Third Part, ch. 6, 4"
        ways: dict[str, tuple[Callable[[], float], str, str]] = {
            "index_option": (lambda: self._opening_index(1), "shekels", "ch. A, 1 and 2.b.6.b"),
            "index_future": (
                lambda: self._opening_index(rules.index_contract_size),
                "shekels a contract",
                "ch. A, 1 and 2.b.6",
            ),
            "share_option": (self._opening_price, "agorot", "ch. B, 1.a"),
            "bond_option": (self._opening_price, "agorot", "ch. B, 1.d"),
            "dollar_option": (lambda: self._dollar()[0] * AGOROT_PER_SHEKEL, "agorot", "ch. B, 1.b"),
            "dollar_future": (
                lambda: self._dollar()[0] * AGOROT_PER_SHEKEL * rules.currency_multiplier,
                "agorot a contract",
                "ch. B, 1.e.1 and 2",
            ),
            "euro_option": (self._euro, "agorot", "ch. B, 1.c"),
            "euro_future": (self._euro, "agorot", "ch. B, 1.f.1"),
            "interest_future": (self._bill, "points", "ch. B, 1.g.1"),
            "cpi_future": (self._cpi, "points", "ch. B, 1.h.1"),
        }
        way, unit, section = ways[self.contract]
        if not self.market.calendar.is_open(self.day):
            text = f"this is not a trading day. If it is the right date, the price is set on {self.eve}"
            self.notes.append(Note.legacy(text, self.day))
        return round_half_up(way(), 5), unit, section

    def _step(self, text: str, statements: Statements, *at: int) -> None:
        self.steps.append(f"{text}; {listed(self.market.view.cite(statements, at), 3)}")

    def _lacks(self, what: str) -> NoAnswerError:
        return NoAnswerError(f"The {self.contract} of {self.day} lacks {what}{self.market.as_seen}. Import it.")

    def _opening_index(self, size: float) -> float:
        name = self.indices.named(self.underlying or "")
        if name in (VTA35, DERIVATIVES):
            raise NoAnswerError(f"The regulations define no settlement price for a derivative on {name}.")
        if name not in self.rules.rimon_series:
            self.notes.append(
                Note.legacy(f"{name} is not of the Rimon series, which alone underlies derivatives (2.b.6.a)")
            )
        levels = Levels(self.indices.returns(name))
        intraday, published = Intraday(levels), levels.anchor_on(self.market.calendar.before(self.eve))
        published = None if published and published.is_own else published
        start = published.level if published else intraday.previous_close(self.eve)
        if not published and any(note.day is None for note in levels.anchor_notes(self.eve, self.eve)):
            raise self._lacks(f"a published close of {name} to start from")
        opening = [tick.level for tick in intraday.ticks(self.eve, start) if tick.phase == "opening"]
        if not opening:
            raise self._lacks(f"the opening prices of the members of {name} on {self.eve}")
        notes, self.layers = index_notes(self.indices, name, self.eve, self.eve)
        self.notes += [note for note in notes if not note.is_of_the_close] + intraday.notes
        self.steps.append(
            f"The opening index of {name} on {self.eve} is {plain(opening[0])}, from a previous close of {plain(start)}"
        )
        if published:
            doubt = published.rounding * opening[0] / start
            low, high = (round_half_up(round_half_up(opening[0] + each, 2) * size, 5) for each in (-doubt, doubt))
            self.bounds = low, high
            if low != high:
                self.steps.append(f"That close is rounded, so the price may be from {plain(low)} to {plain(high)}")
        return round_half_up(opening[0], 2) * size

    def _price_on(self, security: int, day: date, column: str) -> float | None:
        """The opening or closing price. None if the security did not trade on a day that has prices."""
        market, name = self.market, self.market.securities.names[security]
        row, prices = market.prices.row(day), market.prices
        at = -1 if row is None else int(prices.origin[row, security])
        # The exchange sets an opening price for a security that then does not trade, too.
        may_have_traded = row is None or at < 0 or self._has_traded(security, row)
        if column == "open" and may_have_traded and (opening := self._opening_tick(name, day, at)):
            return opening
        if row is None or (prices.origin[row] < 0).all():
            raise self._lacks(f"the prices of {day}")
        if not self._has_traded(security, row):
            self.notes.append(
                Note.legacy(f"no trade in {name} is on record, so the next trading day's price is taken", day)
            )
            return None
        if not (price := prices.statements.numbers(column)[at]) > 0:
            raise self._lacks(f"the opening price of {name} on {day}")
        self._step(
            f"{name} {'opened' if column == 'open' else 'closed'} on {day} at {plain(price)}", prices.statements, at
        )
        return market.rates.converted(price, prices.statements.table["unit"][at].as_py(), day)

    def _opening_tick(self, name: str, day: date, daily: int) -> float | None:
        """The day's last opening price among the intraday prices, as the opening index takes it.

        `daily` is the statement of the day's row of prices, or -1.
        """
        market = self.market
        ticks = market.view.current(INTRADAY_PRICES).about("security", name).about("phase", "opening")
        own = np.flatnonzero(ticks.dates == np.datetime64(day))
        if not len(own):
            return None
        at = int(own[columns.moments(ticks.table["time"])[own].argmax()])
        price, stated = ticks.numbers("price")[at], set(ticks.numbers("price")[own].tolist())
        if daily >= 0 and (in_prices := market.prices.statements.numbers("open")[daily]) > 0:
            stated.add(in_prices)
        if len(stated) > 1:
            text = f"{name} has several opening prices on record ({listed(map(plain, sorted(stated)))})"
            self.notes.append(Note.legacy(f"{text}, and the last intraday one is taken", day))
        self._step(f"{name} opened on {day} at {plain(price)}", ticks, at)
        return market.rates.converted(price, ticks.texts("unit")[at], day)

    def _has_traded(self, security: int, row: int) -> bool:
        """By the first of volume, turnover and trades that the day's row states. A close alone counts as a trade."""
        at = int(self.market.prices.origin[row, security])
        if at < 0:
            return False
        for column in ("volume", "turnover", "trades"):
            if not np.isnan(amount := self.market.prices.statements.numbers(column)[at]):
                return bool(amount > 0)
        return True

    def _first_price(self, security: int, first: str, later: str) -> tuple[float, date]:
        """The `first` price of the trading day before, or else the `later` price of the next day on which it traded."""
        for wait in range(_DAYS_TO_WAIT):
            day = self.market.calendar.after(self.eve, wait) if wait else self.eve
            if price := self._price_on(security, day, later if wait else first):
                return price, day
        raise self._lacks(f"a trade in {self.market.securities.names[security]} within {_DAYS_TO_WAIT} trading days")

    def _opening_price(self) -> float:
        security = self.market.securities.find(self.underlying or "", self.eve)
        kind = self.market.securities.attribute("type", self.eve)[security]
        if kind and (kind != "government_bond" if self.contract == "bond_option" else kind.endswith(("bond", "bill"))):
            raise InputError(
                f"{self.market.securities.names[security]} is a {kind}, so it underlies no {self.contract}."
            )
        price, day = self._first_price(security, "open", "open")
        for action in self.market.actions.current:
            if action.security == security and self.eve < action.day <= day:
                text = f"the price taken is after the {action.name} of {self.market.securities.names[security]}"
                self.notes.append(Note.legacy(f"{text}, and is not adjusted for it", action.day))
        return price

    def _dollar(self) -> tuple[float, date]:
        """The last rate before the day that was set on a trading day."""
        rates = self.market.rates
        days = self.market.calendar.array[: self.market.calendar.place(self.day)][:-6:-1]
        found = rates.find("USD", days)
        for at in found[pick(rates.statements.dates, found, NO_DAY) == days][:1].tolist():
            day = rates.statements.dates[at].item()
            self._step(
                f"The reference dollar rate is that of {day}, {rates.statements.table['rate'][at]}",
                rates.statements,
                at,
            )
            self.notes += (
                [Note.legacy(f"no dollar rate is on record, so that of {day} is taken", self.eve)]
                if day != self.eve
                else []
            )
            if due := self._rates_due_after(day):
                self.missing = f"no USD rate is on record for {listed(due)}"
            return rates.statements.numbers("rate")[at], day
        raise self._lacks(f"the dollar's representative rate of {self.eve}")

    def _rates_due_after(self, day: date) -> list[date]:
        """The trading days up to the eve on which the Bank of Israel usually sets a rate: all but Sundays."""
        return [each for each in self.market.calendar.between(day, self.eve)[1:] if each.weekday() != SUNDAY]

    def _euro(self) -> float:
        dollar, day = self._dollar()
        taken = sampling(self.market, day, self.rules.euro_samples)
        if due := self._rates_due_after(day):
            # The exchange samples only on a day that has a rate, so samples show that the rate is what is missing.
            sampled = [each for each in due if np.datetime64(each) in self.market.view.current(EURO_SAMPLES).dates]
            if sampled or taken.vendor is None:
                raise self._lacks(f"the dollar's representative rate of {(sampled or due)[-1]}")
            self.notes.append(Note.legacy(f"the dollar/euro samples of {day} are taken with that day's rate", self.eve))
        if taken.vendor is None:
            raise NoAnswerError(
                f"The {self.contract} of {self.day} lacks exactly {self.rules.euro_samples} samples of the dollar/euro "
                f"rate on {day}{self.market.as_seen}. On record: {'; '.join(taken.remarks)}. Import them."
            )
        self.notes += [Note.legacy(remark, day) for remark in taken.remarks]
        cross = formulas.dollars_per_euro(taken.samples.numbers("dollars_per_euro"))
        self._step(
            f"The samples of {day} from {taken.vendor}, less the highest and the lowest, average {cross:.4f}",
            taken.samples,
            *range(len(taken.samples)),
        )
        return formulas.euro_in_agorot(dollar, cross)

    def _bill(self) -> float:
        market, terms = self.market, self.market.securities.dated(BOND_TERMS)
        maturity = pick(terms.statements.days("maturity_date"), terms.latest(self.eve, None), NO_DAY)
        is_bill, row = market.securities.attribute("type", self.eve) == "treasury_bill", market.prices.row(self.eve)
        if row is not None and (unknown := is_bill & np.isnat(maturity) & ~np.isnan(market.prices.close[row])).any():
            raise self._lacks(f"the maturity of the treasury bill {listed(market.securities.ids[unknown])}")
        bills = np.flatnonzero(is_bill & (maturity > np.datetime64(self.day)))
        if not len(bills):
            raise self._lacks("a treasury bill with its bond terms")
        distance = np.abs(maturity[bills] - np.datetime64(add_months(self.eve, self.rules.bill_months)))
        bill = int(bills[np.lexsort((maturity[bills], distance))[0]])
        if (off := int(distance.min().astype(np.int64))) > _DAYS_BETWEEN_BILLS:
            self.notes.append(
                Note.legacy(
                    f"the nearest bill on record is {off} days from {self.rules.bill_months} months: is one missing?"
                )
            )
        price, day = self._first_price(bill, "close" if self._missed_last_trading_day(bill) else "open", "close")
        days = max((maturity[bill].item() - day).days, 1)
        self.steps.append(
            f"It is the bill nearest to {self.rules.bill_months} months, with {days} days to run; "
            f"its yield is {self.rules.bill_yield}"
        )
        settled = formulas.interest_future(price, days, self.rules)
        if not _PLAUSIBLE_YIELD[0] <= 100 - settled <= _PLAUSIBLE_YIELD[1]:
            text = f"a price of {plain(price)} agorot gives {market.securities.names[bill]} an implausible yield"
            self.notes.append(Note.legacy(f"{text}: check its unit", day))
        return settled

    def _missed_last_trading_day(self, bill: int) -> bool:
        """The futures' last trading day is the one before the day on which their price is set (1.g.1)."""
        prices, name, day = (
            self.market.prices,
            self.market.securities.names[bill],
            self.market.calendar.before(self.eve),
        )
        row = prices.row(day)
        if row is None or (prices.origin[row] < 0).all():
            self.notes.append(Note.legacy(f"no prices are on record, so {name} is taken to have traded", day))
            return False
        if has_missed := not self._has_traded(bill, row):
            self.notes.append(
                Note.legacy(f"no trade in {name} is on record, so the next trading day's close is taken", day)
            )
        return has_missed

    def _cpi(self) -> float:
        readings = self.market.view.statements(CPI)
        known = np.flatnonzero(readings.standing(start_of(self.day)))
        month = np.datetime64(self.day, "M") - (1 if self.day.day > 15 else 2)
        if not len(known) or readings.dates[at := int(known[readings.dates[known].argmax()])] < month:
            raise self._lacks(f"the CPI for {month}, as known at the start of that day")
        if not readings.stood(at, None):
            self.notes.append(
                Note.legacy("that CPI has since been corrected or retracted; --hindsight takes a correction")
            )
            if self.indices.method.hindsight:
                corrected = np.flatnonzero(readings.standing(None) & (readings.dates == readings.dates[at]))
                if not len(corrected):
                    raise self._lacks(f"the CPI for {readings.dates[at].item():%Y-%m}, which was retracted")
                at = int(corrected[0])
        self._step(
            f"The last CPI known is that for {readings.dates[at].item():%Y-%m}, "
            f"on the base {readings.table['base'][at]}",
            readings,
            at,
        )
        return float(round_half_up(readings.numbers("cpi")[at], 2))

    def _from_trades(self) -> tuple[float, int]:
        """The price and its clause: 2 on a day with trades, and 3 where an earlier day's price stands."""
        trades = self.market.view.current(FUTURES_TRADES).about("contract", self.contract).about("expiry", self.expiry)
        earlier = np.flatnonzero(trades.dates <= np.datetime64(self.day))
        recorded, own = self._recorded_daily_prices()
        own = own[recorded.dates[own] < np.datetime64(self.day)]
        if len(own) and not (trades.dates[earlier] >= recorded.dates[own].max()).any():
            at = int(own[recorded.dates[own].argmax()])
            self.notes.append(
                Note.legacy(f"no trade is on record, so the price of {recorded.dates[at]} stands", self.day)
            )
            self._step(f"The daily price of {recorded.dates[at]} is on record", recorded, at)
            return float(recorded.numbers("daily_price")[at]), 3
        if not len(earlier):
            raise self._lacks(f"any trade, or an earlier daily price, in the series that expires on {self.expiry}")
        day = trades.dates[earlier].max()
        if day != np.datetime64(self.day):
            self.notes.append(Note.legacy(f"no trade is on record, so the price of {day} stands", self.day))
        own = earlier[trades.dates[earlier] == day]
        numbers = np.array([int(each or 0) for each in trades.texts("trade")[own]])
        own = own[np.lexsort((numbers, columns.moments(trades.table["time"])[own]))]
        own = own[-formulas.trades_that_count(trades.numbers("quantity")[own], self.rules) :]
        prices, quantities = trades.numbers("price")[own], trades.numbers("quantity")[own]
        self._step(
            f"The last {counted(len(own), 'trade')} of {day}, in {plain(quantities.sum())} contracts", trades, *own
        )
        price = formulas.daily_price(prices, quantities, self.contract == "interest_future", self.rules)
        return price, 2 if day == np.datetime64(self.day) else 3

    def _recorded_daily_prices(self) -> tuple[Statements, Ints]:
        prices = self.market.view.current(FUTURES_PRICES).about("contract", self.contract).about("expiry", self.expiry)
        named = np.array(
            [
                loosely(security_id(each or "")) == loosely(security_id(self.underlying or ""))
                for each in prices.texts("underlying")
            ],
            dtype=np.bool_,
        )
        return prices, np.flatnonzero(named)

    def _recorded_daily_price(self) -> float:
        prices, own = self._recorded_daily_prices()
        for at in own[prices.dates[own] == np.datetime64(self.day)].tolist():
            self._step("The Third Part of the Rules sets this price, so it is an input", prices, at)
            return float(prices.numbers("daily_price")[at])
        raise self._lacks("its daily price, which the Third Part of the Rules sets")
