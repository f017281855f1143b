"""The facts that VTA35 and settlement prices rest on."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from madad.backtests.audit.corrections import Correction
from madad.backtests.audit.index_inputs import IndexInputs
from madad.backtests.audit.inputs import Inputs, Published, Test, dated_within, days_of, in_force, published_layers
from madad.domain.derivatives.rules import DERIVATIVES, VTA35
from madad.domain.errors import NoAnswerError
from madad.domain.kinds import derivatives as kinds
from madad.domain.kinds.bonds import BOND_TERMS
from madad.domain.kinds.funds import CPI
from madad.domain.kinds.governance import AMENDMENTS
from madad.domain.kinds.market import CALENDAR, EXCHANGE_RATES, INTRADAY_PRICES, PRICES
from madad.domain.kinds.publications import PUBLISHED_INTRADAY_LEVELS, PUBLISHED_LEVELS
from madad.domain.numbers import Mask
from madad.projections.derivatives.volatility import Volatility
from madad.projections.engine import Engine
from madad.projections.index.span_notes import index_notes


class VolatilityInputs(Inputs):
    has_own_range = True

    def __init__(self, index: Volatility) -> None:
        published = [
            Published("level", kind, ("index", VTA35)) for kind in (PUBLISHED_LEVELS, PUBLISHED_INTRADAY_LEVELS)
        ]
        super().__init__(index.market, published)
        self.index = index

    def extent(self) -> tuple[date, date]:
        return self.index.quotes.days[0], self.index.quotes.days[-1]

    def trusted(self, figures: pd.DataFrame, layers: Mapping[str, str]) -> list[str]:
        underlyings = {self.index.rules(day).underlying for day in days_of(figures).tolist()}
        return [f"the levels of {name}" for name in sorted(underlyings)]

    def tests(self, figures: pd.DataFrame) -> Iterator[Test]:
        day = days_of(figures)
        eve = self.market.calendar.eves(day)
        underlying = np.array([self.index.rules(each).underlying for each in day.tolist()], dtype=np.object_)
        # Only a fallback reaches back to the day before, and each one leaves a note.
        falls_back = np.array([self._has_notes(each) for each in day.tolist()], dtype=np.bool_)
        first = np.where(falls_back, eve, day)

        def close(correction: Correction) -> Mask:
            name = correction.row["index"]
            is_read: Mask = (underlying == name) | (name == VTA35)
            return falls_back & is_read & dated_within(correction, eve, eve)

        yield kinds.OPTION_QUOTES, lambda each: dated_within(each, first, day)
        yield kinds.INTEREST, lambda each: self.stands_on(each, day, day)
        yield PUBLISHED_INTRADAY_LEVELS, lambda each: (underlying == each.row["index"]) & dated_within(each, day, day)
        yield PUBLISHED_LEVELS, close
        yield CALENDAR, lambda each: dated_within(each, eve, day)
        yield AMENDMENTS, lambda each: in_force(each, day, day) & (each.row["scope"] == VTA35)

    def _has_notes(self, day: date) -> bool:
        try:
            return any(True for _ in self.index.notes(self.index.on(day)))
        except NoAnswerError:
            return False


class SettlementInputs(Inputs):
    def __init__(self, engine: Engine, contract: str | None) -> None:
        owner = ("contract", contract) if contract else None
        series = ("contract", "underlying", "expiry")
        super().__init__(engine.market, [Published("settlement", kinds.PUBLISHED_SETTLEMENTS, owner, series)])
        self.engine = engine

    def trusted(self, figures: pd.DataFrame, layers: Mapping[str, str]) -> list[str]:
        prices, trusted = _Settlements(self, figures), []
        for name, rows in prices.indices().items():
            for eve in np.unique(prices.eve[rows]).tolist():
                with suppress(NoAnswerError):
                    own = published_layers(index_notes(self.engine, name, eve, eve)[1])
                    trusted += [f"{each} of {name}" for each in (*own, "the previous close")]
        if (prices.is_daily & ~np.isin(prices.asset, ["interest", "cpi"])).any():
            trusted.append("the futures' daily prices")
        return list(dict.fromkeys(trusted))

    def tests(self, figures: pd.DataFrame) -> Iterator[Test]:
        return _Settlements(self, figures).tests()


class _Settlements:
    """Each array has a value for each published price. A final price is set on the trading day before its date."""

    def __init__(self, inputs: SettlementInputs, figures: pd.DataFrame) -> None:
        self.inputs, self.market = inputs, inputs.market
        self.day, self.expiry = days_of(figures), days_of(figures, "expiry")
        self.eve, self.is_daily = self.market.calendar.eves(self.day), self.expiry > self.day
        self.contract = figures["contract"].to_numpy()
        self.underlying = figures["underlying"].astype("string").fillna("").to_numpy(dtype=np.object_)
        self.asset = np.array([each.partition("_")[0] for each in self.contract], dtype=np.object_)

    def tests(self) -> Iterator[Test]:
        yield kinds.FUTURES_PRICES, self._daily
        yield kinds.FUTURES_TRADES, self._daily
        yield CALENDAR, lambda each: dated_within(each, self.eve, self.day)
        yield AMENDMENTS, lambda each: in_force(each, self.day, self.day) & (each.row["scope"] == DERIVATIVES)
        if self._final("dollar", "euro").any():
            yield EXCHANGE_RATES, self._dollar
            yield kinds.EURO_SAMPLES, lambda each: self._final("euro") & self.inputs.stands_on(each, self.eve, self.eve)
        if self._final("share", "bond", "interest").any():
            yield PRICES, self._price
            yield INTRADAY_PRICES, lambda each: self._price(each) & (each.row["phase"] == "opening")
            yield BOND_TERMS, lambda each: self._is_bill(each) & (np.datetime64(each.day) <= self.eve)
        if self._final("cpi").any():
            # The last reading out: that of the month before from the 16th, and until then of the one before that.
            month = (self.day - 15).astype("datetime64[M]") - 1
            yield CPI, lambda each: self._final("cpi") & (month == np.datetime64(each.day, "M"))
        yield from self._opening_indices()

    def indices(self) -> dict[str, Mask]:
        found: dict[str, Mask] = {}
        for given in sorted(set(self.underlying[self._final("index")])):
            with suppress(NoAnswerError):
                self.inputs.engine.returns(name := self.inputs.engine.named(given))
                found[name] = found.get(name, False) | (self._final("index") & (self.underlying == given))
        return found

    def _opening_indices(self) -> Iterator[Test]:
        """The opening index is an intraday level of the day on which the price is set."""
        for name, rows in self.indices().items():
            levels = pd.DataFrame({"date": self.eve[rows], "figure": "level", "kind": PUBLISHED_INTRADAY_LEVELS.name})
            for test in IndexInputs(self.inputs.engine, name).tests(levels):
                yield test[0], partial(_spread, test, rows)

    def _final(self, *assets: str) -> Mask:
        return np.asarray(np.isin(self.asset, assets) & ~self.is_daily)

    def _daily(self, correction: Correction) -> Mask:
        row = correction.row
        is_own = self.is_daily & (self.contract == row["contract"]) & (self.expiry == np.datetime64(row["expiry"]))
        is_own &= self.underlying == (row.get("underlying") or "")
        return np.asarray(is_own & self.inputs.stands_on(correction, self.day, self.day, "contract", "expiry"))

    def _dollar(self, correction: Correction) -> Mask:
        is_in_dollars = self._final("dollar", "euro") & (correction.row["currency"] == "USD")
        return np.asarray(is_in_dollars & self.inputs.stands_on(correction, self.eve, self.eve, "currency"))

    def _is_bill(self, correction: Correction) -> Mask:
        securities = self.market.securities
        number = securities.numbers.get(correction.row["security"])
        is_bill = number is not None and securities.attribute("type", correction.day)[number] == "treasury_bill"
        return self._final("interest") & is_bill

    def _price(self, correction: Correction) -> Mask:
        """That of the day on which the price is set, or of a later day if the security did not trade until then."""
        security, found = correction.row["security"], self._is_bill(correction)
        if not found.any() and not correction.touches("open", "price", "unit", "volume"):
            return found
        for at in np.flatnonzero(self._final("share", "bond")).tolist():
            with suppress(NoAnswerError):
                underlying = self.market.securities.find(self.underlying[at], self.eve[at].item())
                found[at] = self.market.securities.names[underlying] == security
        if not found.any():
            return found
        own = self.market.view.current(PRICES).about("security", security)
        traded = np.r_[np.sort(own.dates[own.numbers("volume") != 0]), np.datetime64(date.max)]
        return found & dated_within(correction, self.eve, traded[np.searchsorted(traded, self.eve)])


def _spread(test: Test, rows: Mask, correction: Correction) -> Mask:
    """A test of some of the figures, as a test of them all."""
    found = rows.copy()
    found[rows] = test[1](correction)
    return found
