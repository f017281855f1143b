"""A market laid out on a calendar and in a currency that are passed to it. Prices and rates are synthetic."""

from datetime import date

import pandas as pd
import pytest

from madad.domain.calendar import TradingCalendar
from madad.ledger.store import Store
from madad.ledger.view import Log, View
from madad.projections.market import Market
from tests.support import MON, SUN, TUE, WED, closes


@pytest.fixture
def view(book, path):
    rates = pd.DataFrame({"date": [SUN, MON, TUE, WED], "currency": "USD", "rate": [4, 4, 5, 5]})
    abroad = closes(B=[10, 10, 10, 12]).assign(unit="USD")
    book.import_([closes(A=[1000, 1200, 1500, 2000]), abroad, rates])
    store = Store(str(path))
    return View(Log(store, store.head(None)))


def closes_on(market, day):
    return market.prices.close[market.prices.row(date.fromisoformat(day))].tolist()


def test_prices_are_in_hundredths_of_the_markets_currency(view):
    assert closes_on(Market(view), WED) == [2000, 6000]
    assert closes_on(Market(view, currency="USD"), WED) == [400, 1200]


def test_a_base_price_is_the_close_of_the_calendars_own_previous_day(view):
    days = tuple(date(2024, 1, day) for day in (4, 7, 8, 10, 11))
    market = Market(view, calendar=TradingCalendar(days[0], days[-1], days, {}))
    assert market.prices.row(date.fromisoformat(TUE)) is None
    assert market.prices.base[market.prices.row(date.fromisoformat(WED)), 0] == 1200
