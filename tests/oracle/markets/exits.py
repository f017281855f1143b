"""Takeovers, suspensions, the maintenance list and other removals."""

from tests.oracle.markets.actions import add_beside
from tests.oracle.markets.tables import number


def arrange(market):
    _takeovers(market)
    _suspensions(market)
    _other_removals(market)


def _member(market, best=30, worst=135):
    return market.pick(best, worst, quiet=True, silent=set())


def set_status(market, share, day, status):
    market.row("trading_status", day, share, status=status)


def delist(market, share, last):
    share.last = last
    set_status(market, share, market.shift(last, 1), "delisted")


def take_over(market, share, day, unit=None, buyer=None):
    market.on(day, deal, share, unit, buyer)
    delist(market, share, day)


def deal(market, day, share, unit, buyer):
    part, terms = share.price * 1.04 / (2 if unit and buyer else 1), {}
    if unit:
        agorot = {"agorot": 1, "ILS": 100, "USD": 100 * market.rates[day]}[unit]
        terms |= {"amount": number(part / agorot, 4), "unit": unit}
    if buyer:
        terms |= {"ratio": number(part / buyer.price, 6), "other_security": buyer.security}
    market.row("corporate_actions", day, share, action="takeover", **terms)


def _takeovers(market):
    u, shift = market.updates, market.shift
    buyer = market.by_size[2]
    take_over(market, _member(market, 10, 30), market.after(4), "agorot")
    take_over(market, _member(market), market.after(1), buyer=buyer)
    take_over(market, _member(market), market.after(5), "USD", buyer)
    take_over(market, _member(market), shift(u[4].record, market.random.choice((0, 4))), "ILS")
    take_over(market, _member(market), u[5].update, "agorot")
    halted, day = _member(market), market.after(0)
    halted.silent = {shift(day, -1), day}
    take_over(market, halted, day, "USD")

    merged, day = _member(market, 60, 100), market.after(2)
    absorbing = market.new_share(market.value_at(80), day, free_float=55)
    take_over(market, merged, day, buyer=absorbing)
    add_beside(market, shift(day, 1), absorbing, merged, 1)

    approved = _member(market)
    market.row("notices", market.after(1), approved, notice="merger_approved")
    take_over(market, approved, market.after(3), "agorot")
    abandoned = _member(market, 8, 30)
    market.row("notices", market.after(0), abandoned, notice="merger_approved")
    market.row("notices", market.after(2), abandoned, notice="called_off")
    leaving = _member(market, 4, 15)
    market.row("notices", u[2].record, leaving, notice="delisting_announced")
    delist(market, leaving, market.after(4))
    unheard = _member(market)
    market.row("notices", shift(u[2].record, -1), unheard, notice="merger_approved", known_at=u[2].update)
    market.row("notices", market.after(1), _member(market), notice="tender_offer_made")


def _suspend(market, day, length, closes):
    share = _member(market, 40, 190)
    set_status(market, share, day, "suspended")
    set_status(market, share, market.shift(day, length), "main")
    share.silent = {market.shift(day, n) for n in range(1 if closes else 0, length)}
    return share


def _suspensions(market):
    u, shift = market.updates, market.shift
    _suspend(market, market.after(0), 8, closes=True)
    _suspend(market, market.after(1), 70, closes=False)
    _suspend(market, shift(u[2].record, 3), 30, closes=True)
    day = market.after(2)
    market.decide("revoke_removal", day, _suspend(market, day, 4, closes=False), urgent=True)
    for length in (3, 12):
        day = market.after(3)
        share = _suspend(market, day, length, closes=False)
        market.decide("postpone_removal", day, share, urgent=True, new_date=shift(day, 6))


def _other_removals(market):
    u, shift = market.updates, market.shift
    share = _member(market, 60, 190)
    set_status(market, share, market.after(0), "maintenance")
    set_status(market, share, shift(u[1].record, 5), "main")
    share = _member(market, 60, 190)
    set_status(market, share, shift(u[0].record, -20), "maintenance")
    set_status(market, share, shift(u[2].record, 2), "main")
    share = _member(market, 150, 280)
    set_status(market, share, market.after(1), "illiquid")
    set_status(market, share, market.after(3), "main")

    share, day = _member(market, 60, 190), market.after(1)
    market.decide("remove", day, share, ground="crypto")
    market.decide("exclude", day, share, until=u[4].effective)
    market.decide("remove", u[4].effective, _member(market, 60, 190), ground="other")
    market.decide("remove", market.after(2), market.by_size[5], ground="other", index="TA-BlueChip15Price")
    share, day = _member(market, 60, 190), market.after(4)
    market.decide("remove", shift(day, 5), share, ground="other")
    market.decide("revoke_removal", shift(day, 3), share, ground="other")
    # Of two grounds the earlier one counts (6.b).
    share, day = _member(market, 60, 190), market.after(4)
    market.decide("remove", day, share, ground="delisting")
    delist(market, share, shift(day, 7))
