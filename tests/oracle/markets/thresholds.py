"""Shares on either side of Tamar's and the indices' thresholds, and facts that arrive late."""

from tests.oracle.dates import DAY

STILL = {"quiet": True, "volatility": 0, "files_holdings": False}


def arrange(market):
    _floats(market)
    _prices_and_values(market)
    _capital_jumps(market)
    _late_facts(market)


def refloat(market, day, share, free_float, known_at=None):
    share.free_float = free_float
    share.file_float(market, day, known_at)


def reprice(market, day, share, price):
    share.closes[day] = price


def _floats(market):
    for best, worst, first, later in (
        (60, 100, 15, 10),
        (60, 100, 14.99, 15),
        (60, 100, 20, 9.99),
        (60, 100, 19.99, 37.5),
        (14, 30, 30, 29.99),
    ):
        share = market.pick(best, worst, quiet=True, files_holdings=False, free_float=first)
        market.on(market.after(market.random.choice((0, 2))), refloat, share, later)
    # Filed between the float record date and the record date.
    share = market.pick(100, 130, quiet=True, free_float=45)
    market.on(market.shift(market.updates[2].float_record, 1), refloat, share, 9)


def _prices_and_values(market):
    for value, first, later in (
        (400e6, 50, 30),
        (400e6, 49.99, 50),
        (400e6, 60, 29.99),
        (80e6, 1000, 500),
        (80e6, 1000, 499.9),
        (79.9e6, 1000, 1200),
    ):
        share = market.pick(200, 350, free_float=50, **STILL)
        share.resize(value, first)
        share.silent = set()
        market.on(market.after(1), reprice, share, later)
    for update, close in ((1, 9.9), (2, 9.9), (3, 10)):
        share = market.pick(200, 350, free_float=50, **STILL)
        share.resize(300e6, 70)
        share.silent = set()
        record = market.updates[update].record
        share.closes = {record: close, market.shift(record, 1): 70}


def _issue(market, day, share, multiple):
    share.count = round(share.count * multiple)
    share.file_capital(market, day)
    refloat(market, day, share, 55)


def _capital_jumps(market):
    for multiple, waived in ((2, False), (3, True), (1.99, False)):
        share = market.pick(180, 280, quiet=True, free_float=12, dormant=0)
        market.on(market.after(1), _issue, share, multiple)
        if waived:
            market.decide("waive_capital_jump", market.updates[2].record, share)


def _correct_capital(market, day, share, corrected):
    true_count, share.count = share.count, share.count * 3
    share.file_capital(market, day, day)
    share.count = true_count
    share.file_capital(market, day, corrected)


def _late_facts(market):
    u = market.updates
    share = market.pick(40, 120, quiet=True)
    market.on(market.shift(u[2].float_record, -2), refloat, share, 8, known_at=u[2].record + DAY)
    share = market.pick(40, 120, quiet=True)
    market.on(market.shift(u[4].float_record, -2), refloat, share, 8, known_at=u[4].record)
    market.on(market.after(3), _correct_capital, market.pick(50, 120, quiet=True), u[4].effective)
    share = market.pick(1, 5, quiet=True)
    share.misprints[u[2].record] = 1.2, market.shift(u[2].record, 3)
    share.misprints[market.shift(u[4].record, -4)] = 0.8, market.shift(u[4].record, -1)
    market.pick(100, 125, quiet=True).misprints[market.shift(u[4].record, -2)] = 10, u[5].record
