"""The price at which a member leaves an index between reviews (ch. A, 7.e.2)."""

from dataclasses import dataclass

import numpy as np

from madad.domain.actions import Action, deal_value
from madad.domain.errors import NoAnswerError
from madad.domain.numbers import plain
from madad.projections.index.dividends import Dividends
from madad.projections.market import Market
from madad.projections.market.removals import DAYS_AHEAD_OF_A_DEAL, Exit


@dataclass(frozen=True)
class LastClose:
    price: float | None
    """In agorot. None where the member leaves at the day's ordinary close."""
    remarks: list[str]


def last_close(market: Market, exit: Exit, row: int, formula: str, has_divisor: bool) -> LastClose:
    """Its deal's value, or zero if it did not trade. Raises if the deal cannot be valued."""
    name, deal = market.securities.names[exit.security], exit.deal
    if deal and (deal.amount is not None or deal.ratio):
        price, remarks = _deal_value(market, deal, row)
        how = "is taken over, and leaves at the deal's value"
        if deal.name == "final_redemption":
            coupon, more = _last_coupon(market, deal, row, formula)
            price, remarks = price + coupon, remarks + more
            how = f"is redeemed, and leaves at its {'last coupon and ' if coupon else ''}payment"
        return LastClose(price, [*remarks, f"{name} {how} of {plain(price)} agorot{'' if has_divisor else ' (7.e.2)'}"])
    remarks = []
    if exit.ground in ("merger", "tender_offer"):
        remarks.append(f"{name} is removed ({exit.ground}), and no deal terms are on record")
    if has_divisor or exit.moved_to or market.prices.has_traded(row, exit.security):
        return LastClose(None, remarks)
    if exit.ground not in market.rulebook.exchange(market.prices.days[row]).zero_exit_grounds:
        return LastClose(None, remarks)
    lacking = "close" if np.isnan(market.prices.close[row, exit.security]) else "trades"
    remarks = [f"{name} is removed ({exit.ground}) on a day with no {lacking}, so it leaves at zero (7.e.2.a)"]
    for later in market.actions.named("takeover"):
        if later.security == exit.security and 0 <= (later.day - exit.first_day_out).days <= DAYS_AHEAD_OF_A_DEAL:
            remarks.append(f"the takeover of {name} on {later.day} comes after that removal, so it is not counted")
    return LastClose(0.0, remarks)


def _deal_value(market: Market, deal: Action, row: int) -> tuple[float, list[str]]:
    prices, remarks = market.prices, []
    cash = market.rates.converted(deal.amount or 0.0, deal.unit, prices.days[row])
    if deal.other is None:
        return cash, []
    buyer = market.securities.names[deal.other]
    if deal.other in prices.no_rate.get(row, ()):
        raise NoAnswerError(prices.why_no_close(row, deal.other))
    if np.isnan(prices.price[row, deal.other]):
        raise NoAnswerError(f"{buyer}, which pays for it, has no close")
    if np.isnan(prices.close[row, deal.other]):
        remarks.append(f"no close for {buyer}, so its base price values the deal")
    return deal_value(cash, deal.ratio or 0.0, prices.price[row, deal.other]), remarks


def last_coupons(market: Market, redemption: Action) -> list[Action]:
    """Those that go ex as the bond leaves. Whoever is repaid gets them too."""
    actions, last = market.actions, market.calendar.after(redemption.day)
    coupons = (a for a in actions.of(redemption.security) if a.name == "coupon" and a.day == last)
    return [each for each in coupons if actions.statements.stood(each.statement, None)]


def _last_coupon(market: Market, redemption: Action, row: int, formula: str) -> tuple[float, list[str]]:
    """What the index keeps of the coupons that it has not had yet, and a remark on any that is dated too late."""
    day, security = market.prices.days[row], redemption.security
    due, remarks = last_coupons(market, redemption), []
    for each in market.actions.named("coupon"):
        if each.security != security or each in due:
            continue
        if day < each.day <= redemption.day:
            due.append(each)
        elif 0 < (each.day - redemption.day).days <= DAYS_AHEAD_OF_A_DEAL:
            remarks.append(
                f"the coupon of {market.securities.names[security]} on {each.day} is after its redemption, and is not counted: "
                f"if it came with the principal, date it {market.calendar.after(redemption.day)}"
            )
    paid = np.array([sum(market.rates.converted(each.amount or 0.0, each.unit, each.day) for each in due)], np.float64)
    return float((paid - Dividends(market).not_kept(paid, row, np.array([security]), formula))[0]), remarks
