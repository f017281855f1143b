"""What changes a share's count, float or liquidity between updates (ch. A, 9.b.1.b)."""

import copy
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby

import numpy as np

from madad.domain.actions import PAID_OUT, Action, rights_discount, together
from madad.domain.day_order import DayOrder, Moment
from madad.domain.decisions import Decision
from madad.domain.errors import NoAnswerError
from madad.domain.messages import Message
from madad.domain.notes import Note
from madad.domain.numbers import Floats, round_half_up
from madad.domain.times import Micros
from madad.projections.market import Market

COUNT_IN_DOUBT = "count_in_doubt"
"""A note with this code holds until a later filing or composition gives the count."""
_LARGE_COEFFICIENT = 1.05


@dataclass(frozen=True)
class Change:
    """A special update, from the open of its day: a decision, or all of one security's actions of that day."""

    day: date
    security: int
    ratio: float
    cause: Action | Decision
    """Of several actions, the rights issue if there is one, since it alone outlasts an update."""
    actions: tuple[Action, ...] = ()

    @property
    def order(self) -> DayOrder:
        if isinstance(self.cause, Decision):
            return DayOrder(self.day, self.cause.dated, Moment.DECISION)
        return DayOrder(self.day, self.day, Moment.EX_COEFFICIENT)

    @property
    def is_rights(self) -> bool:
        return isinstance(self.cause, Action) and self.cause.is_rights

    @property
    def free_ratio(self) -> float:
        """The part of the ratio that costs the holder nothing."""
        return together([(action, action.share_ratio) for action in self.actions]) if self.actions else 1.0

    @property
    def sets_shares(self) -> bool:
        return isinstance(self.cause, Action) or self.cause.shares is not None

    def applied_to(self, shares: float) -> float:
        if isinstance(self.cause, Decision):
            return shares if self.cause.shares is None else self.cause.shares
        return round_half_up(shares * self.ratio)


class SpecialUpdates:
    def __init__(self, market: Market, by_tases_rules: bool = True) -> None:
        """Without TASE's rules, neither rights nor its manager change a count."""
        self._market = market
        self.notes: list[Note] = []
        for action in market.actions.named("ex_price"):
            self._note_coefficient(action)
        ratios = ((a, self._ratio(a) if by_tases_rules else a.share_ratio) for a in market.actions.ever)
        self._ever = [Change(a.day, a.security, ratio, a, (a,)) for a, ratio in ratios if ratio != 1]
        self._ever_rights = [change for change in self._ever if change.is_rights]
        self._take_in(market.decisions.named("special_shares") if by_tases_rules else ())

    def with_additions(self, additions: Sequence[Decision]) -> "SpecialUpdates":
        """With the parameters that these `add` decisions set."""
        other = copy.copy(self)
        other._take_in(additions)
        return other

    def between(self, after: date, through: date, cutoff: Micros | None = None) -> list[Change]:
        if cutoff is None:
            return self.all[bisect_right(self._days, after) : bisect_right(self._days, through)]
        first, last = bisect_right(self._ever_days, after), bisect_right(self._ever_days, through)
        return self._standing(self._ever[first:last], cutoff)

    def rights(self, through: date, cutoff: Micros | None = None) -> list[Change]:
        """The rights issues that changed a count by the day."""
        return self._standing((change for change in self._ever_rights if change.day <= through), cutoff)

    def ratios(self, after: date, through: date) -> Floats:
        """For each security, the factor by which actions changed its count."""
        ratio = np.ones(len(self._market.securities))
        for change in self.between(after, through):
            ratio[change.security] *= change.ratio
        return ratio

    def _take_in(self, decisions: Iterable[Decision]) -> None:
        decided = [Change(each.date, each.security, 1.0, each) for each in decisions if each.security is not None]
        self._ever = sorted([*self._ever, *decided], key=lambda change: change.order)
        self._ever_days = [change.day for change in self._ever]
        self.all = self._standing(self._ever, None)
        self._days = [change.day for change in self.all]

    def _standing(self, changes: Iterable[Change], cutoff: Micros | None) -> list[Change]:
        stood = self._market.actions.statements.stood
        standing = (c for c in changes if isinstance(c.cause, Decision) or stood(c.cause.statement, cutoff))
        found: list[Change] = []
        for (_, _, is_action), group in groupby(standing, lambda c: (c.day, c.security, bool(c.actions))):
            same_day = list(group)
            found += [_as_one(same_day)] if is_action else same_day
        return found

    def _ratio(self, action: Action) -> float:
        if action.name == "ex_price":
            return action.implied_ratio
        if action.name != "rights" or action.amount is None or action.ratio is None:
            return action.share_ratio
        market, rules = self._market, self._market.rulebook.exchange(action.day)
        row = market.prices.row(market.calendar.before(action.day, 2))
        close = np.nan if row is None else market.prices.price[row, action.security]
        why = Message("its rights' discount needs the price two trading days earlier")
        try:
            discount = rights_discount(market.rates.converted(action.amount, action.unit, action.day), close)
        except NoAnswerError as error:
            discount, why = np.nan, Message("for its rights' discount, {cause}", cause=error.message)
        if np.isnan(discount):
            self._note(action, COUNT_IN_DOUBT, "the share count of {name} is left as it was: {why}", why=why)
        if not round_half_up(discount, rules.decimals) >= rules.rights_discount:
            return 1.0
        if action.statement in market.prices.settled.worthless_rights:
            template = (
                "the rights of {name} cost more than its ex price, so they are left out of the base price; "
                "their discount on the earlier close still raises the share count (9.b.1.b.3)"
            )
            self._note(action, COUNT_IN_DOUBT, template)
        return 1 + action.ratio

    def _note_coefficient(self, action: Action) -> None:
        """An ex coefficient does not say what became of the count. Say what was made of one that is no dividend."""
        actions, coefficient = self._market.actions, action.ratio or 1.0
        if action.implied_ratio != 1:
            is_counted = action.implied_ratio in actions.counted_ratios(action)
            source = "the exchange's own count" if is_counted else f"its {action.label} coefficient"
            template = "the share count of {name} is multiplied by {ratio}, inferred from {source}"
            code = "count_inferred" if is_counted else COUNT_IN_DOUBT
            self._note(action, code, template, ratio=action.implied_ratio, source=source)
            return
        is_large = action.ex_type != "dividend" and abs(np.log(coefficient)) > np.log(_LARGE_COEFFICIENT)
        others = [each for each in actions.beside(action) if each.name != "ex_price"]
        is_explained = any(each.name not in PAID_OUT or action.ex_type is None for each in others)
        if is_large and not is_explained:
            template = (
                "{name} has an ex coefficient of {coefficient}, and its share count is left as it was: "
                "if that was a split, a bonus or rights, import the action"
            )
            self._note(action, COUNT_IN_DOUBT, template, coefficient=coefficient)

    def _note(self, action: Action, code: str, template: str, **fields: object) -> None:
        if self._market.actions.statements.stood(action.statement, None):
            name = self._market.securities.names[action.security]
            self.notes.append(Note(code, template, day=action.day, security=action.security, name=name, **fields))


def _as_one(changes: Sequence[Change]) -> Change:
    first = changes[0]
    if len(changes) == 1:
        return first
    ratio = together([(change.actions[0], change.ratio) for change in changes])
    actions = tuple(change.actions[0] for change in changes)
    cause = max(actions, key=lambda action: (action.is_rights, action.until or date.max))
    return Change(first.day, first.security, ratio, cause, actions)
