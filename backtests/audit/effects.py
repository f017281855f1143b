"""Which accepted actions, decisions and amendments have no effect, and why.

A decision or an amendment is tried by replaying the engine without it, unless a list or a basket shows its effect.
So the answer holds for every family, whatever powers it knows.
"""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from typing import TypeVar

import numpy as np

from madad.domain.decisions import MOVES, Decision
from madad.domain.derivatives.rules import VTA35
from madad.domain.errors import InputError, NoAnswerError, listed
from madad.domain.kinds import funds
from madad.domain.kinds.governance import AMENDMENTS, DECISIONS
from madad.domain.parameters import LevelRules
from madad.domain.rulebook import Rulebook, Setting
from madad.domain.rulefile import ALWAYS, write_value
from madad.domain.tase.rules import EXCHANGE
from madad.domain.times import add_months
from madad.domain.weighting import WEIGHTINGS
from madad.projections.answers import catalogue
from madad.projections.answers.index_tables import calendar
from madad.projections.answers.no_effect import NoEffect, idle_actions, idle_on_removals, why_not_at_base
from madad.projections.engine import Engine
from madad.projections.funds.no_effect import facts_without_effect
from madad.projections.index.baskets import Basket
from madad.projections.index.membership import Roster
from madad.projections.index.timeline import Timeline
from madad.projections.market import Market
from madad.projections.market.removals import Exit

T = TypeVar("T")

_NO_REVIEW = "every review comes out the same without it"
_REASONS = {
    "add": "the share is a member already, or has left for good, or is in a list that this one excludes, "
    "or in no part of this union, or its other_security is in no list, or a removal undoes it before the open",
    "remove": "the share is in none of the lists that it applies to, or leaves them on another ground, or the removal "
    "is revoked. With no index it applies only to the lists that follow TASE",
    "postpone_removal": "the share is in no list that the removal applies to, or leaves on another ground",
    "revoke_removal": "the share is in no list that the removal applies to, or leaves on another ground",
    "exclude": "no review that it applies to would have taken the share in. With no `until` it applies to the first "
    "update only, and only a rebalancing drops a member",
    "weight_cap": "at no update is the share a member whose weight the cap changes",
    "climbing_cap": "at no update is the share a member whose weight the cap changes",
    "special_shares": "the share is in no index then, or has that count already, or a later count replaces it",
    "special_factor": "the share is in no index then, or its factor is no higher already",
    "restore_factor": "no lowered factor of the share is in force then",
}
_FUND_FACTS = {
    funds.FUND_PAYMENTS: "payment",
    funds.BONUS_UNITS: "allotment of bonus units",
    funds.POLICY_CHANGES: "change of policy",
    funds.ADJUSTMENT_REPORTS: "adjustment report",
    funds.FUND_PRICES: "price",
}
_OF_NO_REVIEW = ("notice_days", "max_move_days", "weight_cap_ceiling", "country_trigger")
"""Parameters that check input or raise an alert, and so act without changing a figure."""


def without_effect(engine: Engine) -> list[NoEffect]:
    """In order of date."""
    market, trial = engine.market, _Trial(engine)
    found = list(idle_actions(market, trial.is_held))
    idle = {decision.statement: reason for decision, reason in idle_on_removals(market)} if market.decisions else {}
    for decision in market.decisions:
        if reason := idle.get(decision.statement) or trial.of_decision(decision):
            found.append(NoEffect.of(market, decision, reason))
    for setting in market.rulebook.settings:
        if setting.statement is not None and (reason := trial.of_amendment(setting)):
            found.append(
                NoEffect(AMENDMENTS, setting.statement, setting.since, setting.parameter, setting.scope, reason)
            )
    for fund in range(len(engine.funds.names)):
        facts = facts_without_effect(engine.funds, fund)
        found += [NoEffect(each.kind, None, each.day, _FUND_FACTS[each.kind], each.fund, each.reason) for each in facts]
    return sorted(found, key=lambda each: (each.day, each.kind.name, each.fact, each.subject))


class _Trial:
    """Each method gives the reason why a fact has no effect, or None if it has one."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._market = engine, engine.market
        self._known: list[str] | None = None

    def of_decision(self, decision: Decision) -> str | None:
        market = self._market
        if decision.decision == "special_case":
            return "it is only shown, and changes nothing by itself"
        if decision.decision == "open_at_base":
            return why_not_at_base(market, decision)
        if decision.index and (holder := market.rulebook.holder(decision.index)) != decision.index:
            return f"{decision.index} holds whatever {holder} does, so the decision must name {holder}"
        if decision.until and decision.until < decision.date:
            return "it is in force on no trading day"
        other = Engine(market.without(decision))
        if decision.decision in MOVES:
            moves = _dates_differ(self._engine, other, decision.index or "TA-35", decision.date)
            return None if moves else "the date is scheduled so already, or a later decision moves it again"
        names = [name for name in self._lists() if self._may_reach(decision, name)]
        if any(self._shows(decision, name) for name in names) or self._differs(other, names):
            return None
        if decision.index and decision.decision not in self._engine.family(decision.index).powers:
            return f"the methodology of {decision.index} has no such decision"
        return self._why_idle(names, decision.date, _REASONS.get(decision.decision, _NO_REVIEW))

    def of_amendment(self, setting: Setting) -> str | None:
        market = self._market
        rest = Rulebook(each for each in market.rulebook.settings if each is not setting)
        days = _days_that_stand_for(market, setting)
        in_force = [day for day in days if market.rulebook.in_force(setting.scope, day)[setting.parameter] is setting]
        if not in_force:
            return "it is in force on no trading day"
        otherwise = [rest.in_force(setting.scope, day).get(setting.parameter) for day in in_force]
        if all(each and write_value(each.value) == write_value(setting.value) for each in otherwise):
            return "the parameter has that value already"
        # An index's own definition is its rules, whether or not each threshold ever binds.
        is_definition = setting.since == min(
            each.since for each in market.rulebook.settings if each.scope == setting.scope
        )
        if is_definition:
            return _why_inapplicable(market, setting)
        if setting.parameter in ("formula", "rounded_weights") and not rest.faults({setting.scope}):
            return _why_same_levels(self._engine, self._engine.on(market.under(rest)), setting)
        names = [name for name in self._lists() if _may_bear_on(self._engine, setting.scope, name)]
        acts_otherwise = setting.parameter in (*_OF_NO_REVIEW, *LevelRules.__struct_fields__)
        if acts_otherwise or not self._engine.has_rulebook(setting.scope) or rest.faults({setting.scope}):
            return None
        other = self._engine.on(market.under(rest))
        if any(_dates_differ(self._engine, other, name, setting.since) for name in names[:1] or [setting.scope]):
            return None
        if self._differs(other, sorted(names, key=lambda name: name != setting.scope)):
            return None
        return _why_inapplicable(market, setting) or self._why_idle(names, setting.since, _NO_REVIEW)

    def is_held(self, security: int, day: date) -> bool:
        """On the day or later: a list that takes a share back takes its count as the actions left it."""
        spans = (span for name in self._lists() for span in _rosters(self._engine, name).spans(day, date.max))
        return any(isinstance(roster, Roster) and roster.mask[security] for _, _, roster in spans)

    def _lists(self) -> list[str]:
        """The lists whose members can be worked out. A variant holds what its index does."""
        if self._known is None:
            names = (name for name in catalogue.lists(self._engine) if name != VTA35)
            self._known = [
                n for n in names if self._market.rulebook.holder(n) == n and _rosters(self._engine, n).starts
            ]
        return self._known

    def _may_reach(self, decision: Decision, name: str) -> bool:
        """The lists of one family may bear on each other, through a universe or the parameters that they share."""
        family = self._engine.family(name)
        if decision.index is None:
            return not (decision.issuer and family.follows_tase)
        return decision.index == name or (bool(family.shared_scope) and self._engine.family(decision.index) is family)

    def _shows(self, decision: Decision, name: str) -> bool:
        """Whether the list or its basket changed by the decision, on its day."""
        security, roster = decision.security, _rosters(self._engine, name).at(decision.date)
        if security is None or not isinstance(roster, Roster):
            return False
        # Another decision or removal of that day might have done the same, and only a replay can tell.
        market, day = self._market, decision.date
        rivals = [each for each in market.decisions if (each.security, each.date) == (security, day)]
        exits = [each for each in market.removals.exits if (each.security, each.first_day_out) == (security, day)]
        if len(rivals) > 1 or len(exits) > 1:
            return False
        cause = roster.cause_for(security)
        if cause is decision or (isinstance(cause, Exit) and cause.origin == (DECISIONS, decision.statement)):
            return True
        if decision.decision not in ("special_factor", "special_shares") or not roster.mask[security]:
            return False
        values = []
        for day in (self._market.calendar.before(decision.date), decision.date):
            basket = _baskets(self._engine, name).at(day)
            if isinstance(basket, Basket) and basket.roster.mask[security]:
                column = basket.factor if decision.shares is None else basket.parameters.shares
                values.append(column[np.searchsorted(basket.members, security)])
        return len(values) == 2 and values[0] != values[1] == (decision.shares or decision.weight_factor)

    def _differs(self, other: Engine, names: Sequence[str]) -> bool:
        """Members come first, since they are worked out sooner."""
        if any(_timelines_differ(_rosters(self._engine, n), _rosters(other, n), self._market) for n in names):
            return True
        return any(_timelines_differ(_baskets(self._engine, n), _baskets(other, n), self._market) for n in names)

    def _why_idle(self, names: Sequence[str], since: date, otherwise: str) -> str:
        days = self._market.prices.days
        if not names:
            return "the ledger gives the members of no index that it applies to"
        if days and since > days[-1]:
            return f"the prices end on {days[-2]}"
        rosters = {name: _rosters(self._engine, name).at(since) for name in names}
        published = [
            name
            for name, each in rosters.items()
            if isinstance(each, Roster) and each.basis == "published" and name in self._market.rulebook.scopes
        ]
        hint = f". A published composition stands for {listed(published)}" if published else ""
        return f"{otherwise}{hint}"


def _may_bear_on(engine: Engine, scope: str, name: str) -> bool:
    family = engine.family(name)
    is_kin = bool(family.shared_scope) and engine.family(scope) is family
    return scope == name or is_kin or (scope == EXCHANGE and family.follows_tase)


def _days_that_stand_for(market: Market, setting: Setting) -> list[date]:
    """One trading day from each stretch of the setting's life in which its scope's rules stay the same."""
    starts = (max(day, setting.since, ALWAYS) for day, _ in market.rulebook.versions(setting.scope))
    days = {market.calendar.next_open(day) for day in starts}
    return sorted(day for day in days if day <= (setting.until or date.max))


def _why_inapplicable(market: Market, setting: Setting) -> str | None:
    """A parameter that another one switches off on every day."""
    needs: dict[str, tuple[str, Callable[[object], bool]]] = {
        "weight_cap": ("weighting", lambda value: WEIGHTINGS[str(value)].is_capped),
        "investment_intensive": ("weighting", lambda value: WEIGHTINGS[str(value)].is_capped),
        "rank_by": ("size", bool),
        "fast_track_rank": ("size", bool),
        "fill_from": ("size", bool),
        "min_float_young": ("min_float", bool),
    }
    if setting.parameter not in needs or not setting.value:
        return None
    other, is_on = needs[setting.parameter]
    values = [
        getattr(market.rulebook.of(setting.scope, day), other, None) for day in _days_that_stand_for(market, setting)
    ]
    if any(value is None or is_on(value) for value in values):
        return None
    return f"it does not apply where {other} is {write_value(values[0])}"


def _why_same_levels(engine: Engine, other: Engine, setting: Setting) -> str | None:
    """Rounding counts even where it moves no level, since it also decides how a close is audited."""
    try:
        ours, theirs = engine.returns(setting.scope), other.returns(setting.scope)
    except NoAnswerError:
        return "the ledger gives no level of the index"
    if setting.parameter == "rounded_weights":
        is_same = np.array_equal(ours.digits, theirs.digits)
        return "the weights are rounded, or not, as they would be without it" if is_same else None
    is_same = np.array_equal(ours.growth, theirs.growth, equal_nan=True)
    return "it is the formula already, or no member pays anything while it is in force" if is_same else None


def _dates_differ(engine: Engine, other: Engine, name: str, since: date) -> bool:
    first, last = max(add_months(since, -3), ALWAYS), min(add_months(since, 14), engine.market.calendar.days[-130])
    try:
        ours, theirs = (calendar(each, name, first, last).frame.drop(columns="note") for each in (engine, other))
    except (InputError, NoAnswerError):
        return False
    return not ours.equals(theirs)


def _rosters(engine: Engine, name: str) -> Timeline[Roster]:
    try:
        return engine.members(name).rosters
    except NoAnswerError:
        return Timeline()


def _baskets(engine: Engine, name: str) -> Timeline[Basket]:
    try:
        return engine.returns(name).baskets
    except NoAnswerError:
        return Timeline()


def _timelines_differ(ours: Timeline[T], theirs: Timeline[T], market: Market) -> bool:
    """On any trading day. A basket counts only while there are prices to weigh it with."""
    last_priced = market.prices.days[-1] if market.prices.days else date.min
    for day in {market.calendar.next_open(start) for start in (*ours.starts, *theirs.starts)}:
        first, second = ours.at(day), theirs.at(day)
        if day > last_priced and (isinstance(first, Basket) or isinstance(second, Basket)):
            continue
        if type(first) is not type(second):
            return True
        if not all(np.array_equal(*pair) for pair in zip(_figures(first), _figures(second), strict=True)):
            return True
    return False


def _figures(value: object) -> Iterator[np.ndarray]:
    if isinstance(value, Roster):
        yield value.mask
    elif isinstance(value, Basket):
        yield from (value.members, value.factor, *vars(value.parameters).values())
