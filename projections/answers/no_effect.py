"""Accepted facts that can have no effect, as the facts around them show without any review being made."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from madad.domain.actions import INCOME, LAST_DAY, PAID_OUT, Action
from madad.domain.decisions import Decision
from madad.domain.kinds.governance import DECISIONS
from madad.domain.kinds.market import CORPORATE_ACTIONS, INTRADAY_PRICES
from madad.domain.numbers import plain
from madad.domain.schema import Kind
from madad.projections.index.exit_prices import income_due
from madad.projections.index.special_updates import SpecialUpdates
from madad.projections.market import Market
from madad.projections.market.anomalies import contradicts
from madad.projections.market.removals import Exit


@dataclass(frozen=True)
class NoEffect:
    kind: Kind
    statement: int | None
    day: date
    fact: str
    """The action's, the decision's or the parameter's name."""
    subject: str
    """The security, the issuer or the index that it is about."""
    reason: str

    @classmethod
    def of(cls, market: Market, fact: Action | Decision, reason: str) -> "NoEffect":
        if isinstance(fact, Action):
            return cls(
                CORPORATE_ACTIONS, fact.statement, fact.day, fact.name, market.securities.names[fact.security], reason
            )
        security = None if fact.security is None else market.securities.names[fact.security]
        subject = " in ".join(filter(None, [security or fact.issuer, fact.index]))
        return cls(DECISIONS, fact.statement, fact.date, fact.decision, subject, reason)

    def __str__(self) -> str:
        subject = f" of {self.subject}" if self.subject else ""
        return f"the {self.fact}{subject} on {self.day} has no effect: {self.reason}"


def idle_on_removals(market: Market) -> Iterator[tuple[Decision, str]]:
    """The postponements and revocations that find no removal to act on, each with the reason."""
    for decision in market.removals.idle:
        own = [exit for exit in market.removals.exits if exit.security == decision.security]
        if earlier := [exit for exit in own if exit.first_day_out < decision.date]:
            exit = earlier[-1]
            reason = (
                f"it was removed from {exit.first_day_out} ({exit.ground}), before the decision is in force. "
                "Date the decision by that day, or bring the share back with `add`"
            )
        elif own and decision.new_date:
            reason = f"its removal is from {own[0].first_day_out}, which is not before the new date"
        elif own:
            reason = f"its removal from {own[0].first_day_out} is on the ground {own[0].ground}, not {decision.ground}"
        else:
            reason = "no removal of it is on record, or none is left"
        yield decision, reason


def why_not_at_base(market: Market, decision: Decision) -> str | None:
    """`open_at_base` acts only on a share that has no opening price and trades later that day (7.c.2)."""
    prices = market.view.current(INTRADAY_PRICES)
    is_own = (prices.dates == np.datetime64(decision.date)) & (
        prices.numbered("security", market.securities.numbers) == decision.security
    )
    phases = set(prices.texts("phase")[is_own])
    if "opening" in phases:
        return "the share has an opening price that day"
    return None if "trade" in phases else "no intraday trade of the share is on record for that day"


def idle_actions(market: Market, is_held: Callable[[int, date], bool]) -> Iterator[NoEffect]:
    """`is_held` tells whether any list has a security from a day on: a composition may outlast its end."""
    if not market.actions.current:
        return
    resizing = {action.statement for change in SpecialUpdates(market).all for action in change.actions}
    removals: dict[int, list[Exit]] = {}
    for exit in market.removals.exits:
        if exit.index is None:
            removals.setdefault(exit.security, []).append(exit)
    for action in market.actions.current:
        exits = removals.get(action.security, [])
        if not market.prices.has_prices[action.security]:
            reason: str | None = "the ledger has no prices of it"
        elif action.name in LAST_DAY:
            reason = _why_no_deal(market, action, exits)
        else:
            reason = _why_too_late(market, action, exits, is_held)
            if reason is None and action.statement not in resizing:
                reason = _why_no_base(market, action)
        if reason:
            yield NoEffect.of(market, action, reason)


def _why_no_deal(market: Market, deal: Action, exits: list[Exit]) -> str | None:
    own = [exit for exit in exits if exit.deal is deal]
    if not own:
        return "a decision revokes the removal"
    first = own[0].first_day_out
    for exit in exits[: exits.index(own[0])]:
        if market.removals.has_ended(exit, first) or (
            not exit.is_final and exit.lasts_until and first <= exit.lasts_until
        ):
            return f"it was removed from {exit.first_day_out} ({exit.ground}), and the earliest ground holds (6.b)"
    return None


def _why_too_late(
    market: Market, action: Action, exits: list[Exit], is_held: Callable[[int, date], bool]
) -> str | None:
    for exit in exits:
        is_paid = any(action in income_due(market, each) for each in exits)
        if market.removals.has_ended(exit, action.day) and not is_paid and not is_held(action.security, action.day):
            return f"it had left for good, from {exit.first_day_out} ({exit.ground})"
    if action.day > market.prices.days[-1]:
        return f"the prices end on {market.prices.days[-2]}"
    return None


def _why_no_base(market: Market, action: Action) -> str | None:
    """For an action that leaves the count alone: why it leaves the base price alone too."""
    prices, security = market.prices, action.security
    row = prices.row(action.day)
    if not row or row <= prices.first_row[security]:
        is_first_price = action.other is not None and bool(row)
        return None if is_first_price else "no earlier close of it is on record"
    if action.name == "ex_price" and any(each.name != "ex_price" for each in market.actions.beside(action)):
        return "another action of that day states the terms"
    if action.name in ("split", "ex_price") and action.ratio == 1:
        return "its ratio is 1"
    if action.name in PAID_OUT and action.amount == 0:
        return "its amount is 0"
    if action.statement in prices.settled.worthless_rights:
        return f"the new shares cost no less than the share itself, {plain(prices.base[row, security])} agorot"
    stated = prices.stated_base[row, security]
    if contradicts(stated, prices.settled.by_action[row, security]):
        kept = ", except in an index that does not reinvest it" if action.name in INCOME else ""
        return f"the exchange's own base price, {plain(stated)} agorot, disagrees and is used instead{kept}"
    return None
