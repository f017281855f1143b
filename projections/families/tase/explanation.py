"""How an update came to one share's parameters and factor, read from what it did."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from madad.domain.decisions import Decision
from madad.domain.errors import NoAnswerError
from madad.domain.kinds.filings import CAPITAL, FREE_FLOAT, HOLDINGS
from madad.domain.numbers import plain
from madad.projections.families.tase.exchange import Exchange, Outcome
from madad.projections.index.baskets import Basket
from madad.projections.index.factors import FactorSet
from madad.projections.index.membership import Review
from madad.projections.index.reasons import section_of
from madad.projections.index.trace import Source, Step
from madad.projections.market import Market
from madad.projections.market.filings import FreeFloat


def float_sources(exchange: Exchange, kind: str, review: Review, security: int) -> list[Source] | None:
    """The one filing behind the float that the review tested, be it of holdings or of the float itself."""
    outcome = exchange.outcome(review.update.effective_date)
    if outcome is None or kind not in (HOLDINGS.name, FREE_FLOAT.name):
        return None
    snapshot = outcome.snapshot
    used = snapshot.float_at_record_date if snapshot.is_recent[security] else snapshot.float_at_float_date
    return _cited(exchange.market, used, security) if kind == HOLDINGS.name else []


def parameter_steps(exchange: Exchange, security: int, day: date) -> tuple[list[Step], date | None]:
    try:
        outcome = exchange.outcome(day)
    except NoAnswerError:
        outcome = None
    if outcome is None:
        return [], None
    return list(_derivation(exchange.market, outcome, security)), outcome.update.record_date


def factor_steps(market: Market, name: str, basket: Basket, security: int) -> Iterator[Step]:
    workings = basket.workings
    if not isinstance(workings, FactorSet) or np.isnan(workings.factor[security]):
        return
    stage, cap = f"factor, record date {workings.update.record_date}", workings.cap[security]
    if not np.isnan(workings.price[security]):
        yield Step(stage, "closing price", workings.price[security], section="9.b.6.b.1")
        yield Step(stage, "weight before any limit", workings.before_caps[security], section="9.b.6.b.2")
    rule = workings.cap_rule.get(security, "weight_cap")
    if cap < 100 and isinstance(rule, Decision):
        yield Step(stage, "its own cap", cap, section=rule.section, sources=[Source(market.cite_decision(rule))])
    elif cap < 100 and isinstance(rule, str):
        item = "weight cap" if rule == "weight_cap" else "climbing cap"
        yield Step(stage, item, cap, section=section_of(market, name, rule, workings.update.effective_date))
    yield Step(stage, "original factor", workings.original[security], section="9.b.6")
    if isinstance(cause := workings.special.get(security), str):
        yield Step(stage, f"cut for {cause}", workings.factor[security], section="9.b.6.a")


def _cited(market: Market, used: FreeFloat, security: int) -> list[Source]:
    statements = ((FREE_FLOAT, used.filing[security]), (HOLDINGS, used.holdings[security]))
    return [Source(market.cite(kind, int(statement)), kind.title) for kind, statement in statements if statement >= 0]


def _derivation(market: Market, outcome: Outcome, security: int) -> Iterator[Step]:
    snapshot, shares = outcome.snapshot, outcome.snapshot.shares
    stage = f"parameters, record date {outcome.update.record_date}"
    rules = market.rulebook.exchange(outcome.update.effective_date)
    filing = int(snapshot.capital.statement[security])
    sources = [Source(market.cite(CAPITAL, filing))] if filing >= 0 else []
    yield Step(
        stage, "listed less dormant shares", snapshot.index_counts.count[security], section="9.b.1.a", sources=sources
    )
    sources = _cited(market, snapshot.float_at_record_date, security)
    yield Step(stage, "free float", shares.latest_float[security], section="1", sources=sources)
    if not np.isnan(before := outcome.previous.free_float[security]):
        limit = f"moves at most {plain(rules.float_step)} points"
        yield Step(stage, "previous weight float rate", before, limit, section="9.b.2")
    for item, values, categories in (
        ("median velocity", shares.median_velocity, outcome.velocity_category),
        ("median turnover", shares.median_turnover, outcome.turnover_category),
    ):
        letter = "" if np.isnan(categories[security]) else f"category {chr(ord('A') + int(categories[security]))}"
        yield Step(stage, item, values[security], result=letter, section="9.b.4")
    if outcome.entering[security] and rules.enter_at_last_bracket:
        yield Step(stage, "enters the indices, so starts in the last bracket", section="9.b.5")
    elif not np.isnan(before := outcome.previous.liquidity[security]):
        limit = f"moves at most {rules.liquidity_step} bracket"
        yield Step(stage, "previous liquidity ratio", before, limit, section="9.b.5")
