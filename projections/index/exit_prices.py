"""The price at which a member leaves an index between reviews (ch. A, 7.e.2)."""

from dataclasses import dataclass, field

import numpy as np

from madad.domain.actions import INCOME, Action, deal_value
from madad.domain.errors import NoAnswerError
from madad.domain.notes import Note
from madad.domain.times import ONE_DAY
from madad.projections.index.dividends import Dividends
from madad.projections.market import Market
from madad.projections.market.removals import DAYS_AHEAD_OF_A_DEAL, Exit


def income_due(market: Market, exit: Exit) -> list[Action]:
    """What goes ex after the last day in the index, and is paid to whoever gets the deal's price all the same.

    That is all income up to the deal's own date, and a coupon that goes ex as a bond is redeemed.
    """
    deal, actions = exit.deal, market.actions
    if deal is None or not deal.has_terms:
        return []
    last = market.calendar.after(deal.day) if deal.name == "final_redemption" else deal.day
    income = (a for a in actions.of(exit.security) if a.name in INCOME and exit.first_day_out <= a.day <= last)
    return [each for each in income if actions.statements.stood(each.statement, None)]


@dataclass
class Leaving:
    """One member's last close in one index."""

    market: Market
    exit: Exit
    row: int
    formula: str
    has_divisor: bool
    notes: list[Note] = field(default_factory=list)

    def price(self) -> float | None:
        """Its deal's value, or zero if it did not trade, or None for the ordinary close. Raises if a deal has none."""
        exit, prices = self.exit, self.market.prices
        if exit.deal and exit.deal.has_terms:
            return self._by_deal(exit.deal)
        if exit.ground in ("merger", "tender_offer"):
            self.note(
                "no_deal_terms", "{name} is removed ({ground}), and no deal terms are on record", ground=exit.ground
            )
        zero_grounds = self.market.rulebook.exchange(prices.days[self.row]).zero_exit_grounds
        if self.has_divisor or exit.ground not in zero_grounds or prices.has_traded(self.row, exit.security):
            return None
        lacking = "close" if np.isnan(prices.close[self.row, exit.security]) else "trades"
        template = "{name} is removed ({ground}) on a day with no {lacking}, so it leaves at zero (7.e.2.a)"
        self.note("exit_at_zero", template, ground=exit.ground, lacking=lacking)
        for later in self.market.actions.named("takeover"):
            if later.security == exit.security and 0 <= (later.day - exit.first_day_out).days <= DAYS_AHEAD_OF_A_DEAL:
                template = "the takeover of {name} on {deal_date} comes after that removal, so it is not counted"
                self.note("deal_too_late", template, deal_date=later.day)
        return 0.0

    def note(self, code: str, template: str, **fields: object) -> None:
        security, day = self.exit.security, self.market.prices.days[self.row]
        self.notes.append(
            Note(code, template, day=day, security=security, name=self.market.securities.names[security], **fields)
        )

    def _by_deal(self, deal: Action) -> float:
        market, day = self.market, self.market.prices.days[self.row]
        cash = market.rates.converted(deal.amount or 0.0, deal.unit, day)
        # The terms are in the shares of the deal's own date, and either company may have split since or be about to.
        price = deal_value(cash, *self._buyers_shares(deal)) / market.actions.ratio_of(
            deal.security, deal.day - ONE_DAY, day
        )
        price += (income := self._income())
        section = "" if self.has_divisor else " (7.e.2)"
        if deal.name == "takeover":
            template = "{name} is taken over, and leaves at the deal's value of {price} agorot"
        else:
            self._note_late_coupons(deal)
            paid = "last coupon and payment" if income else "payment"
            template = "{name} is redeemed, and leaves at its " + paid + " of {price} agorot"
        self.note("exit_at_deal", template + section, price=price)
        return price

    def _buyers_shares(self, deal: Action) -> tuple[float, float]:
        """How many are paid, and their price."""
        if deal.other is None or not deal.ratio:
            return 0.0, 0.0
        prices, row, buyer = self.market.prices, self.row, self.market.securities.names[deal.other]
        if deal.other in prices.no_rate.get(row, ()):
            raise NoAnswerError(prices.why_no_close(row, deal.other))
        if np.isnan(prices.price[row, deal.other]):
            raise NoAnswerError(f"{buyer}, which pays for it, has no close")
        if np.isnan(prices.close[row, deal.other]):
            self.note("buyer_without_close", "no close for {buyer}, so its base price values the deal", buyer=buyer)
        return deal.ratio * self.market.actions.ratio_of(deal.other, deal.day, prices.days[row]), prices.price[
            row, deal.other
        ]

    def _income(self) -> float:
        """What the index keeps of the income that it has not had yet, for one share of its last day."""
        market, security, day = self.market, self.exit.security, self.market.prices.days[self.row]
        paid = np.zeros(1)
        for each in income_due(market, self.exit):
            shares = market.actions.ratio_of(security, day, each.day - ONE_DAY)
            paid += shares * market.rates.converted(each.amount or 0.0, each.unit, each.day)
        return float((paid - Dividends(market).not_kept(paid, self.row, np.array([security]), self.formula))[0])

    def _note_late_coupons(self, redemption: Action) -> None:
        in_time = self.market.calendar.after(redemption.day)
        for each in self.market.actions.named("coupon"):
            is_near = in_time < each.day and (each.day - redemption.day).days <= DAYS_AHEAD_OF_A_DEAL
            if each.security == redemption.security and is_near:
                template = (
                    "the coupon of {name} on {dated} is after its redemption, and is not counted: "
                    "if it came with the principal, date it {in_time}"
                )
                self.note("coupon_too_late", template, dated=each.day, in_time=in_time)
