"""Corporate events around the updates, exits, and the moves that call for a special update."""

from tests.oracle.markets.tables import number
from tests.oracle.multi_asset.committee import UNIVERSE
from tests.oracle.multi_asset.markets.market import BILLION, REAL_ESTATE


def arrange(market):
    for plot in (_quantities, _redemptions, _takeovers, _removals, _shocks):
        plot(market)


def _around(market, review):
    u = market.updates[review]
    return market.before(review), u.record, market.shift(u.record, 2), u.update, u.effective


def _quantities(market):
    rng = market.random
    shares = [s for s in market.securities if s.group == "shares" and s.issuer in market.banks + market.landlords]
    bonds = [s for s in market.securities if s.group == "bonds" and s.count > BILLION]
    changes = ({"split": 3}, {"bonus": 0.07}, {"split": 0.1}, {"split": 2, "dividend": 0.02}, {"bonus": 0.25})
    for share, day, change in zip(rng.sample(shares, 5), _around(market, 4), rng.sample(changes, 5), strict=True):
        share.plan(day, **change)
    for review in (2, 9):
        for bond, day in zip(rng.sample(bonds, 5), _around(market, review), strict=True):
            bond.plan(day, partial_redemption=rng.choice((0.1, 0.1667, 0.25)), coupon=0.015)


def _redemptions(market):
    either = (market.bank, market.landlord)
    for turn, day in enumerate(_around(market, 6), market.seed):
        terms = {"amount": number(108.5), "unit": "agorot"} if turn % 3 else {}
        market.end(market.bond(either[turn % 2]()), day, "final_redemption", **terms)


def _takeovers(market):
    buyer = market.securities[0]
    target = market.share(market.issuer("banks", supervised=True), steady=True)
    ratio = number(800 / buyer.price, 4)
    terms = {"amount": number(3), "unit": "ILS", "ratio": ratio, "other_security": buyer.security}
    market.end(target, market.before(2), "takeover", **terms)
    target = market.share(market.issuer(REAL_ESTATE), steady=True)
    market.end(target, market.shift(market.records[9], 3), "takeover", amount=number(1150), unit="agorot")


def _removals(market):
    delisted = market.share(market.issuer(REAL_ESTATE))
    delisted.last_day = market.before(11)
    delisted.absent.add(delisted.last_day)
    market.row("trading_status", market.shift(delisted.last_day, 1), delisted, status="delisted")

    bond, u = market.bond(market.bank()), market.updates
    for day, index in ((market.before(1), "3101"), (u[4].record, UNIVERSE), (u[8].effective, "3101")):
        market.decide("remove", day, bond, index=index, ground="other")


def _shocks(market):
    u, shift, shocks = market.updates, market.shift, market.shocks
    shocks["shares", shift(u[0].effective, 2)] = 0.92
    shocks["shares", shift(u[2].effective, 1)] = 0.84
    shocks["shares", shift(u[2].effective, 4)] = 1.19
    for group in ("shares", "bonds"):
        shocks[group, shift(u[4].effective, 2)] = 1.125
    # Seen at the open on the update date, so the monthly update overtakes it.
    shocks["shares", shift(u[8].update, -1)] = 1.2
    shocks["bonds", shift(u[10].effective, 3)] = 0.87
