"""Bonds on each side of the conditions on value, maturity, rating and kind."""

from tests.oracle.dates import DAY, months_later
from tests.oracle.markets.tables import number
from tests.oracle.multi_asset.markets.market import BILLION, MILLION


def arrange(market):
    for plot in (_values, _maturities, _last_trading_days, _ratings, _kinds):
        plot(market)


def _values(market):
    for issuer in (market.bank(), market.landlords[0]):
        bond = market.bond(issuer, 120 * MILLION - 1, steady=True)
        pars = (120 * MILLION, 100 * MILLION, 100 * MILLION - 1, 110 * MILLION, 130 * MILLION)
        for review, par in enumerate(pars, market.random.randint(1, 3)):
            market.row("capital", market.before(review), bond, listed_shares=par)
        # Too late for the ninth review, and corrected after the tenth.
        day = market.before(9)
        market.row("capital", day, bond, listed_shares=90 * MILLION, known_at=market.shift(market.records[9], 1))
        market.row("capital", day, bond, listed_shares=125 * MILLION, known_at=market.before(11))


def _maturities(market):
    records = market.records
    for short in (0, 1):
        maturity = months_later(records[0], 12) - short * DAY
        last_day = market.shift(maturity, -8)
        bond = market.bond(market.bank(), maturity_date=maturity, last_trading_day=last_day)
        market.end(bond, last_day, "final_redemption")

        maturity = months_later(records[2], 24) - short * DAY
        market.bond(market.landlord(), listing=market.before(2), maturity_date=maturity)
        called = market.bond(market.landlord())
        market.set_terms(called, market.before(3), maturity_date=months_later(records[6], 12) - short * DAY)


def _last_trading_days(market):
    for early in (0, 1):
        bond, last_day = market.bond(market.bank()), market.shift(market.updates[5].update, -early)
        market.set_terms(bond, market.before(2), maturity_date=last_day + 12 * DAY, last_trading_day=last_day)
        market.end(bond, last_day, "final_redemption")
    bond, maturity = market.bond(market.bank()), market.before(10)
    market.set_terms(bond, market.before(8), maturity_date=maturity)
    market.end(bond, maturity, "final_redemption")


def _ratings(market):
    rate, before = market.rate, market.before
    bond = market.bond(market.bank(), ratings=("ilBBB-", "Baa3.il"))
    rate(bond, before(2), "Ba1.il")
    rate(bond, before(4), "withdrawn", "midroog")
    rate(bond, market.records[6], "ilBB+")
    rate(bond, market.shift(market.records[8], 1), "ilA")
    rate(bond, before(11), "withdrawn", "maalot")

    bond = market.bond(market.landlord(), ratings=())
    rate(bond, before(2), "Baa3.il")
    rate(bond, before(4), "ilBB+")
    rate(bond, before(6), "ilBBB-")
    rate(bond, before(8), "Caa1.il", known_at=market.shift(market.records[8], 2))
    rate(bond, before(10), "ilD")


def _kinds(market):
    either = (market.bank, market.landlord)
    for turn, terms in enumerate(({"rate_type": "floating"}, {"linkage": "dollar"}), market.seed):
        market.bond(either[turn % 2](), **terms)
    market.bond(market.landlord(), steady=True, rate_type="zero")
    market.bond(market.bank(), structure="coco")
    kind = market.random.choice(("convertible_bond", "corporate_bond"))
    market.bond(market.landlord(), type=kind, structure="convertible")
    market.bond(market.issuer("government"), 15 * BILLION, type="government_bond")
    closely_held = market.bond(market.landlord(), 2 * BILLION)
    for review, percent in ((3, 9.99), (5, 10)):
        market.row("free_float", market.before(review), closely_held, free_float=number(percent))
