"""Shares on each side of the conditions on float, turnover, kind and trading status."""

from tests.oracle.markets.tables import number
from tests.oracle.multi_asset.markets.market import BILLION, MILLION, REAL_ESTATE


def arrange(market):
    for sector, turnover in (("banks", 50_000), (REAL_ESTATE, 10_000)):
        issuers = [market.issuer(sector, supervised=sector == "banks") for _ in range(3)]
        _floats(market, issuers[0])
        _turnovers(market, issuers[1:], turnover)
    for plot in (_dollar_threshold, _holdings, _kinds, _lists, _silences):
        plot(market)


def _floats(market, issuer):
    share = market.share(issuer, 300 * MILLION, 25, steady=True)
    for review, percent in ((1, 24.99), (2, 25.01), (4, 20), (5, 19.99), (6, 10), (7, 9.99), (9, 30)):
        market.row("free_float", market.before(review), share, free_float=number(percent))
    # From here on the float value is ample, so the percentage alone decides.
    market.row("capital", market.before(3), share, listed_shares=60 * MILLION)
    late = market.shift(market.records[10], 1)
    market.row("free_float", market.before(10), share, free_float=number(15), known_at=late)


def _turnovers(market, issuers, threshold):
    """With 45 busy days of the 90 the mean is the threshold itself. With 44 it is just under."""
    record = market.records[market.random.randint(5, 8)]
    for issuer, busy_days in zip(issuers, (45, 44), strict=True):
        share, start = market.share(issuer, steady=True), market.shift(record, -busy_days)
        share.turnover = lambda day, start=start: threshold * (9 if day >= start else 1) // 5
    # Days with no row later pull the second share's mean down again.
    share.absent = {day for n, day in enumerate(market.days) if day > market.shift(record, 5) and n % 3}


def _dollar_threshold(market):
    share = market.share(market.issuer("industry"), 80 * MILLION, 50, steady=True)
    for review, record in enumerate(market.records[1:]):
        at_threshold = 2 * MILLION * market.rates[record]
        market.row("capital", record, share, listed_shares=round(at_threshold) + (20 if review % 2 else -20))


def _holdings(market):
    share = market.share(market.issuer(REAL_ESTATE), BILLION, steady=True)
    market.row("capital", market.before(1), share, listed_shares=100 * MILLION, dormant_shares=10 * MILLION)
    for review, millions in ((3, 73), (6, 71)):
        holder = {"holder": "Parent Ltd", "holder_type": "principal", "shares": millions * MILLION}
        market.row("holdings", market.before(review), share, **holder)


def _kinds(market):
    market.share(market.bank(), type="warrant")
    market.share(market.landlord(), type=market.random.choice(("preferred_share", "participation_unit")))
    market.share(market.issuer(REAL_ESTATE), listed_in="GB")
    in_dollars = market.share(market.issuer(REAL_ESTATE))
    in_dollars.unit, in_dollars.price = "USD", in_dollars.price / 360
    market.share(market.issuer(REAL_ESTATE), 3 * BILLION, listing=market.shift(market.records[4], -3))


def _lists(market):
    share = market.share(market.issuer(REAL_ESTATE))
    for review, status in enumerate(("maintenance", "main", "illiquid", "main", "otc", "main"), 2):
        market.row("trading_status", market.before(review), share, status=status)
    market.row("notices", market.before(9), share, notice="delisting_announced")
    market.row("notices", market.before(11), share, notice="called_off")

    bond = market.bond(market.bank())
    for review, first, last in ((2, -2, 3), (5, 1, 8), (8, -4, -1)):
        start, end = (market.shift(market.records[review], days) for days in (first, last))
        market.row("trading_status", start, bond, status="suspended")
        market.row("trading_status", market.shift(end, 1), bond, status="main")
        bond.absent |= set(market.calendar.between(start, end))


def _silences(market):
    """No close for nine trading days to one record date, and for ten to another, with a dividend in each."""
    share = market.share(market.issuer(REAL_ESTATE), steady=True)
    for review, days in ((3, 9), (8, 10)):
        record = market.records[review]
        share.absent |= set(market.calendar.between(market.shift(record, 1 - days), record))
        share.plan(market.shift(record, -2), dividend=0.05)
