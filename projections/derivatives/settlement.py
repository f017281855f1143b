"""The settlement price of every contract that the text defines (ch. A, 1 and 2.b.6; ch. B, 1)."""

from calendar import SUNDAY
from datetime import date
from typing import NamedTuple

import numpy as np

from madad.domain.derivatives import settlement as formulas
from madad.domain.derivatives.rules import DERIVATIVES, VTA35, SettlementRules
from madad.domain.errors import InputError, NoAnswerError, counted, listed
from madad.domain.kinds.bonds import BOND_TERMS
from madad.domain.kinds.derivatives import CONTRACTS, EURO_SAMPLES, FUTURES_PRICES, FUTURES_TRADES, has_underlying
from madad.domain.kinds.funds import CPI
from madad.domain.kinds.market import INTRADAY_PRICES
from madad.domain.messages import Message
from madad.domain.names import loosely, security_id
from madad.domain.notes import Note
from madad.domain.numbers import AGOROT_PER_SHEKEL, Ints, plain, round_half_up
from madad.domain.times import add_months, end_of, moment, start_of
from madad.ledger import columns
from madad.ledger.statements import Statements
from madad.ledger.view import Citation
from madad.projections.derivatives.euro import sampling
from madad.projections.derivatives.steps import Step, cite_close
from madad.projections.index.indices import Indices
from madad.projections.index.intraday import Intraday
from madad.projections.index.levels import Levels
from madad.projections.index.span_notes import index_notes
from madad.projections.market.dated import NO_DAY, pick

AS_RECORDED = "as recorded"
"""The unit of a price that is an input, and so is not worked out."""
_SETTLED_BY_TRADES = {"interest_future": "ch. B, 1.g", "cpi_future": "ch. B, 1.h"}
_DAYS_TO_WAIT = 30
_DAYS_BACK_FOR_A_RATE = 5
_DAYS_BETWEEN_BILLS = 31
_PLAUSIBLE_YIELD = (-5, 30)
"""In percent. A bill's price in the wrong unit gives a yield outside these."""


def contract_named(given: str) -> str | None:
    return next((each for each in CONTRACTS if loosely(each) == loosely(given)), None)


class Price(NamedTuple):
    value: float
    unit: str
    section: str


class Settlement:
    """One price, with the steps that gave it. `day` is an exercise or expiration date, unless `expiry` is later."""

    def __init__(self, indices: Indices, contract: str, day: date, expiry: date, underlying: str | None) -> None:
        self.indices, self.market = indices, indices.market
        self.contract, self.day, self.expiry, self.underlying = contract, day, expiry, underlying
        self.rules = self.market.rulebook.at(DERIVATIVES, self.market.calendar.require_covered(day), SettlementRules)
        self.eve = self.market.calendar.before(day)
        """The trading day before, on which most prices are set."""
        self.steps: list[Step] = []
        self.notes: list[Note] = []
        self.layers: dict[str, str] = {}
        self.bounds: tuple[float, float] | None = None
        """The least and the most that the price can be, where it starts from a close that was rounded."""
        self.missing = ""
        """An input that was due and is not on record. Another stood in, so a published price may rightly differ."""
        if has_underlying(contract) and not underlying:
            raise InputError(Message("{contract} needs {@underlying}.", contract=contract))
        if underlying and not has_underlying(contract):
            raise InputError(Message("{contract} takes no {@underlying}.", contract=contract))
        if expiry < day or (expiry > day and contract.endswith("option")):
            template = (
                "{@expiry} is for a future that has not yet expired. Give an exercise or expiration date as {@on}."
            )
            raise InputError(Message(template))

    def settle(self) -> Price:
        if self.expiry > self.day:
            return self._daily_price()
        if not self.market.calendar.is_open(self.day):
            template = "this is not a trading day. If it is the right date, the price is set on {set_on}"
            self.notes.append(Note("not_a_trading_day", template, day=self.day, set_on=self.eve))
        value, unit, section = self._final_price()
        return Price(round_half_up(value, 5), unit, section)

    def _final_price(self) -> Price:
        match self.contract:
            case "index_option":
                return Price(self._opening_index(1), "shekels", "ch. A, 1 and 2.b.6.b")
            case "index_future":
                value = self._opening_index(self.rules.index_contract_size)
                return Price(value, "shekels a contract", "ch. A, 1 and 2.b.6")
            case "share_option":
                return Price(self._opening_price(), "agorot", "ch. B, 1.a")
            case "bond_option":
                return Price(self._opening_price(), "agorot", "ch. B, 1.d")
            case "dollar_option":
                return Price(self._dollar()[0] * AGOROT_PER_SHEKEL, "agorot", "ch. B, 1.b")
            case "dollar_future":
                value = self._dollar()[0] * AGOROT_PER_SHEKEL * self.rules.currency_multiplier
                return Price(value, "agorot a contract", "ch. B, 1.e.1 and 2")
            case "euro_option":
                return Price(self._euro(), "agorot", "ch. B, 1.c")
            case "euro_future":
                return Price(self._euro(), "agorot", "ch. B, 1.f.1")
            case "interest_future":
                return Price(self._bill(), "points", "ch. B, 1.g.1")
            case "cpi_future":
                return Price(self._cpi(), "points", "ch. B, 1.h.1")
        raise KeyError(self.contract)

    def _daily_price(self) -> Price:
        self.market.calendar.require_open(self.day)
        section = _SETTLED_BY_TRADES.get(self.contract)
        if section is None:
            return Price(self._recorded_daily_price(), AS_RECORDED, "Third Part, ch. 6, 4")
        value, clause = self._from_trades()
        known_at = self.market.view.known_at
        if known_at is not None and known_at < end_of(self.day):
            template = "as known at {time:%Y-%m-%d %H:%M} the day is not over, and a later trade would change the price"
            self.notes.append(Note("day_not_over", template, day=self.day, time=moment(known_at)))
        return Price(value, "points", f"{section}.{clause}")

    def _cite(self, statements: Statements, *at: int) -> list[Citation]:
        return self.market.view.cite(statements, at)

    def _lacks(self, what: str) -> NoAnswerError:
        return NoAnswerError(f"The {self.contract} of {self.day} lacks {what}{self.market.as_seen}. Import it.")

    def _opening_index(self, size: float) -> float:
        """In shekels, for a contract of `size` shekels a point."""
        name, eve = self.indices.named(self.underlying or ""), self.eve
        if name in (VTA35, DERIVATIVES):
            raise NoAnswerError(f"The regulations define no settlement price for a derivative on {name}.")
        if name not in self.rules.rimon_series:
            template = "{index} is not of the Rimon series, which alone underlies derivatives (2.b.6.a)"
            self.notes.append(Note("not_rimon_series", template, index=name))
        levels = Levels(self.indices.returns(name))
        intraday = Intraday(levels)
        published = levels.anchor_on(self.market.calendar.before(eve))
        if published and published.is_own:
            published = None
        start = published.level if published else intraday.previous_close(eve)
        is_notional = not published and any(note.day is None for note in levels.anchor_notes(eve, eve))
        if is_notional:
            raise self._lacks(f"a published close of {name} to start from")
        opening = next((tick.level for tick in intraday.ticks(eve, start) if tick.phase == "opening"), None)
        if opening is None:
            raise self._lacks(f"the opening prices of the members of {name} on {eve}")
        notes, self.layers = index_notes(self.indices, name, eve, eve)
        self.notes += [note for note in notes if not note.is_of_the_close] + intraday.notes
        close = Step("previous_close", "The previous close", start, "points", cite_close(self.market, published))
        label = f"The opening index of {name} on {eve} is {plain(opening)}, from a previous close of {plain(start)}"
        self.steps.append(Step("opening_index", label, opening, "points", terms=[close]))
        if published:
            doubt = published.rounding * opening / start
            low, high = (round_half_up(round_half_up(opening + each, 2) * size, 5) for each in (-doubt, doubt))
            self.bounds = low, high
            if low != high:
                label = f"That close is rounded, so the price may be from {plain(low)} to {plain(high)}"
                self.steps.append(Step("bounds", label))
        return round_half_up(opening, 2) * size

    def _price_on(self, security: int, day: date, column: str) -> float | None:
        """The opening or closing price, in agorot. None if the security did not trade on a day that has prices."""
        prices, name = self.market.prices, self.market.securities.names[security]
        row = prices.row(day)
        at = -1 if row is None else int(prices.origin[row, security])
        # The exchange sets an opening price for a security that then does not trade, too.
        may_have_traded = row is None or at < 0 or self._has_traded(security, row)
        if column == "open" and may_have_traded and (opening := self._opening_tick(name, day, at)):
            return opening
        if row is None or (prices.origin[row] < 0).all():
            raise self._lacks(f"the prices of {day}")
        if not self._has_traded(security, row):
            template = "no trade in {security_id} is on record, so the next trading day's price is taken"
            self.notes.append(Note("underlying_not_traded", template, day=day, security_id=name))
            return None
        price, unit = prices.statements.numbers(column)[at], prices.statements.table["unit"][at].as_py()
        if not price > 0:
            raise self._lacks(f"the opening price of {name} on {day}")
        label = f"{name} {'opened' if column == 'open' else 'closed'} on {day} at {plain(price)}"
        self.steps.append(Step("price", label, price, unit, self._cite(prices.statements, at)))
        return self.market.rates.converted(price, unit, day)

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
        price, unit = ticks.numbers("price")[at], ticks.texts("unit")[at]
        stated = set(ticks.numbers("price")[own].tolist())
        if daily >= 0 and (in_prices := market.prices.statements.numbers("open")[daily]) > 0:
            stated.add(in_prices)
        if len(stated) > 1:
            template = (
                "{security_id} has several opening prices on record ({prices}), and the last intraday one is taken"
            )
            written = [plain(each) for each in sorted(stated)]
            self.notes.append(Note("several_opening_prices", template, day=day, security_id=name, prices=written))
        self.steps.append(
            Step("price", f"{name} opened on {day} at {plain(price)}", price, unit, self._cite(ticks, at))
        )
        return market.rates.converted(price, unit, day)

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
        if price := self._price_on(security, self.eve, first):
            return price, self.eve
        for wait in range(1, _DAYS_TO_WAIT):
            day = self.market.calendar.after(self.eve, wait)
            if price := self._price_on(security, day, later):
                return price, day
        raise self._lacks(f"a trade in {self.market.securities.names[security]} within {_DAYS_TO_WAIT} trading days")

    def _opening_price(self) -> float:
        securities = self.market.securities
        security = securities.find(self.underlying or "", self.eve)
        name, kind = securities.names[security], securities.attribute("type", self.eve)[security]
        if kind and not _may_underlie(kind, self.contract):
            raise InputError(f"{name} is a {kind}, so it underlies no {self.contract}.")
        price, day = self._first_price(security, "open", "open")
        for action in self.market.actions.current:
            if action.security == security and self.eve < action.day <= day:
                template = "the price taken is after the {action} of {security_id}, and is not adjusted for it"
                self.notes.append(
                    Note("price_after_action", template, day=action.day, action=action.name, security_id=name)
                )
        return price

    def _dollar(self) -> tuple[float, date]:
        """The last rate before the day that was set on a trading day, in shekels, and the day of that rate."""
        calendar, rates = self.market.calendar, self.market.rates.statements
        days = calendar.array[: calendar.place(self.day)][-_DAYS_BACK_FOR_A_RATE:]
        found = self.market.rates.find("USD", days)
        of_those_days = found[pick(rates.dates, found, NO_DAY) == days]
        if not len(of_those_days):
            raise self._lacks(f"the dollar's representative rate of {self.eve}")
        at = int(of_those_days[-1])
        rate, day = rates.numbers("rate")[at], rates.dates[at].item()
        label = f"The reference dollar rate is that of {day}, {rates.table['rate'][at]}"
        self.steps.append(Step("dollar_rate", label, rate, "shekels", self._cite(rates, at)))
        if day != self.eve:
            template = "no dollar rate is on record, so that of {taken} is taken"
            self.notes.append(Note("earlier_dollar_rate", template, day=self.eve, taken=day))
        if due := self._rates_due_after(day):
            self.missing = f"no USD rate is on record for {listed(due)}"
        return rate, day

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
            template = "the dollar/euro samples of {taken} are taken with that day's rate"
            self.notes.append(Note("earlier_euro_samples", template, day=self.eve, taken=day))
        if taken.vendor is None:
            on_record = "; ".join(note.text for note in taken.notes)
            raise NoAnswerError(
                f"The {self.contract} of {self.day} lacks exactly {self.rules.euro_samples} samples of the dollar/euro "
                f"rate on {day}{self.market.as_seen}. On record: {on_record}. Import them."
            )
        self.notes += taken.notes
        cross = formulas.dollars_per_euro(taken.samples.numbers("dollars_per_euro"))
        label = f"The samples of {day} from {taken.vendor}, less the highest and the lowest, average {cross:.4f}"
        sources = self._cite(taken.samples, *range(len(taken.samples)))
        self.steps.append(Step("euro_samples", label, cross, "dollars", sources))
        return formulas.euro_in_agorot(dollar, cross)

    def _bill(self) -> float:
        rules = self.rules
        bill, maturity = self._nearest_bill()
        first = "close" if self._missed_last_trading_day(bill) else "open"
        price, day = self._first_price(bill, first, "close")
        days = max((maturity - day).days, 1)
        label = f"It is the bill nearest to {rules.bill_months} months, with {days} days to run"
        self.steps.append(Step("days_to_run", f"{label}; its yield is {rules.bill_yield}", days, "days"))
        settled = formulas.interest_future(price, days, rules)
        if not _PLAUSIBLE_YIELD[0] <= 100 - settled <= _PLAUSIBLE_YIELD[1]:
            template = "a price of {price} agorot gives {security_id} an implausible yield: check its unit"
            name = self.market.securities.names[bill]
            self.notes.append(Note("implausible_yield", template, day=day, price=price, security_id=name))
        return settled

    def _nearest_bill(self) -> tuple[int, date]:
        """The treasury bill whose maturity is nearest to the future's term, the earlier of two, and that maturity."""
        securities, prices, months = self.market.securities, self.market.prices, self.rules.bill_months
        terms = securities.dated(BOND_TERMS)
        maturity = pick(terms.statements.days("maturity_date"), terms.latest(self.eve, None), NO_DAY)
        is_bill = securities.attribute("type", self.eve) == "treasury_bill"
        if (row := prices.row(self.eve)) is not None:
            lacks_terms = is_bill & np.isnat(maturity) & ~np.isnan(prices.close[row])
            if lacks_terms.any():
                raise self._lacks(f"the maturity of the treasury bill {listed(securities.ids[lacks_terms])}")
        bills = np.flatnonzero(is_bill & (maturity > np.datetime64(self.day)))
        if not len(bills):
            raise self._lacks("a treasury bill with its bond terms")
        distance = np.abs(maturity[bills] - np.datetime64(add_months(self.eve, months)))
        bill = int(bills[np.lexsort((maturity[bills], distance))[0]])
        days_off = int(distance.min().astype(np.int64))
        if days_off > _DAYS_BETWEEN_BILLS:
            template = "the nearest bill on record is {days} days from {months} months: is one missing?"
            self.notes.append(Note("distant_bill", template, days=days_off, months=months))
        return bill, maturity[bill].item()

    def _missed_last_trading_day(self, bill: int) -> bool:
        """The futures' last trading day is the one before the day on which their price is set (1.g.1)."""
        prices, name = self.market.prices, self.market.securities.names[bill]
        day = self.market.calendar.before(self.eve)
        row = prices.row(day)
        if row is None or (prices.origin[row] < 0).all():
            template = "no prices are on record, so {security_id} is taken to have traded"
            self.notes.append(Note("bill_taken_as_traded", template, day=day, security_id=name))
            return False
        if self._has_traded(bill, row):
            return False
        template = "no trade in {security_id} is on record, so the next trading day's close is taken"
        self.notes.append(Note("bill_not_traded", template, day=day, security_id=name))
        return True

    def _cpi(self) -> float:
        readings = self.market.view.statements(CPI)
        known = np.flatnonzero(readings.standing(start_of(self.day)))
        # A month's index comes out on the 15th of the next, after trading.
        due = np.datetime64(self.day, "M") - (1 if self.day.day > 15 else 2)
        if not len(known) or readings.dates[known].max() < due:
            raise self._lacks(f"the CPI for {due}, as known at the start of that day")
        at = int(known[readings.dates[known].argmax()])
        month = f"{readings.dates[at].item():%Y-%m}"
        if not readings.stood(at, None):
            template = "that CPI has since been corrected or retracted; {@hindsight:True} takes a correction"
            self.notes.append(Note("cpi_since_corrected", template, month=month))
            if self.indices.method.hindsight:
                corrected = np.flatnonzero(readings.standing(None) & (readings.dates == readings.dates[at]))
                if not len(corrected):
                    raise self._lacks(f"the CPI for {month}, which was retracted")
                at = int(corrected[0])
        cpi = readings.numbers("cpi")[at]
        label = f"The last CPI known is that for {month}, on the base {readings.table['base'][at]}"
        self.steps.append(Step("cpi", label, cpi, "points", self._cite(readings, at)))
        return float(round_half_up(cpi, 2))

    def _from_trades(self) -> tuple[float, int]:
        """The price and its clause: 2 on a day with trades, and 3 where an earlier day's price stands."""
        trades = self.market.view.current(FUTURES_TRADES).about("contract", self.contract).about("expiry", self.expiry)
        last_traded = max(trades.dates[trades.dates <= np.datetime64(self.day)].tolist(), default=None)
        recorded, own = self._recorded_daily_prices()
        earlier = own[recorded.dates[own] < np.datetime64(self.day)]
        if len(earlier) and (last_traded is None or last_traded < recorded.dates[earlier].max()):
            at = int(earlier[recorded.dates[earlier].argmax()])
            day, price = recorded.dates[at].item(), float(recorded.numbers("daily_price")[at])
            label = f"The daily price of {day} is on record"
            self.steps.append(Step("daily_price", label, price, "points", self._cite(recorded, at)))
        elif last_traded:
            day, price = last_traded, self._mean_of_last_trades(trades, last_traded)
        else:
            raise self._lacks(f"any trade, or an earlier daily price, in the series that expires on {self.expiry}")
        if day == self.day:
            return price, 2
        template = "no trade is on record, so the price of {taken} stands"
        self.notes.append(Note("earlier_daily_price", template, day=self.day, taken=day))
        return price, 3

    def _mean_of_last_trades(self, trades: Statements, day: date) -> float:
        own = np.flatnonzero(trades.dates == np.datetime64(day))
        numbers = np.array([int(each or 0) for each in trades.texts("trade")[own]])
        in_order = own[np.lexsort((numbers, columns.moments(trades.table["time"])[own]))]
        last = in_order[-formulas.trades_that_count(trades.numbers("quantity")[in_order], self.rules) :]
        prices, quantities = trades.numbers("price")[last], trades.numbers("quantity")[last]
        price = formulas.daily_price(prices, quantities, self.contract == "interest_future", self.rules)
        label = f"The last {counted(len(last), 'trade')} of {day}, in {plain(quantities.sum())} contracts"
        self.steps.append(Step("last_trades", label, price, "points", self._cite(trades, *last)))
        return price

    def _recorded_daily_prices(self) -> tuple[Statements, Ints]:
        """The daily prices on record for the contract and expiry, and the places of those of this underlying."""
        prices = self.market.view.current(FUTURES_PRICES).about("contract", self.contract).about("expiry", self.expiry)
        wanted = loosely(security_id(self.underlying or ""))
        is_own = [loosely(security_id(each or "")) == wanted for each in prices.texts("underlying")]
        return prices, np.flatnonzero(is_own)

    def _recorded_daily_price(self) -> float:
        prices, own = self._recorded_daily_prices()
        of_the_day = own[prices.dates[own] == np.datetime64(self.day)]
        if not len(of_the_day):
            raise self._lacks("its daily price, which the Third Part of the Rules sets")
        at = int(of_the_day[0])
        price = float(prices.numbers("daily_price")[at])
        label = "The Third Part of the Rules sets this price, so it is an input"
        self.steps.append(Step("daily_price", label, price, AS_RECORDED, self._cite(prices, at)))
        return price


def _may_underlie(kind: str, contract: str) -> bool:
    if contract == "bond_option":
        return kind == "government_bond"
    return not kind.endswith(("bond", "bill"))
