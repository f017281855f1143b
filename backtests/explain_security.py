"""Why one security is in or out, and why it has its weight: each test and figure, with its section and source."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass, fields
from datetime import date

import numpy as np
import pandas as pd

from madad.domain.decisions import Decision
from madad.domain.errors import NoAnswerError
from madad.domain.kinds import KINDS
from madad.domain.kinds.filings import CAPITAL, FREE_FLOAT, HOLDINGS
from madad.domain.kinds.market import CORPORATE_ACTIONS, PRICES
from madad.domain.kinds.publications import COMPOSITION
from madad.domain.numbers import plain
from madad.domain.tase.rules import RIMON, TAMAR, UNIVERSES
from madad.domain.times import ONE_DAY, end_of
from madad.projections import tables
from madad.projections.baskets import Basket
from madad.projections.engine import Engine
from madad.projections.exits import Exit
from madad.projections.filings import FreeFloat
from madad.projections.membership import Composition, Review
from madad.projections.multi_asset.weighting import Weighting
from madad.projections.reasons import finding, reason, section_of
from madad.projections.result import Result
from madad.projections.tase.factors import FactorSet
from madad.projections.tase.reviews import Outcome


@dataclass(frozen=True)
class Line:
    step: str
    item: str
    value: str = ""
    threshold: str = ""
    result: str = ""
    section: str = ""
    source: str = ""


def explain_security(engine: Engine, name: str, day: date, given: str) -> Result:
    market = engine.market
    security, roster = market.security(given, day), engine.roster(name, day)
    explainer = _Explainer(engine, security, day)
    lines = [line for scope in explainer.lists_behind(market.holder(name)) for line in explainer.membership(scope)]
    why, section = reason(market, roster.cause_for(security), security)
    company = market.attribute("name", day)[security]
    who = market.names[security] + (f" ({company})" if company else "")
    summary = [
        f"{who} is {'in' if roster.mask[security] else 'not in'} {name} on {day}: {why}"
        + (f" (section {section})." if section else ".")
    ]
    layers: dict[str, str] = {"members": roster.basis}
    notes = tables.list_notes(engine, name, day)
    if roster.mask[security] and not market.is_universe(name):
        stretch = engine.returns(name).day(day)
        at = int(np.searchsorted(stretch.basket.members, security))
        weight = plain(stretch.weights[0, at])
        lines += explainer.parameters(market.holder(name), stretch.basket, at)
        lines += explainer.factor(market.holder(name), stretch.basket, at)
        lines += explainer.price(name, stretch.rows.start, stretch.base[0, at])
        lines.append(
            Line(
                "weight",
                "shares x float x liquidity x factor x base, over the index's sum",
                weight,
                section="Weights" if engine.returns(name).has_divisor else "8.a",
            )
        )
        summary.append(f"Its weight is {weight}%.")
        weights = tables.weights(engine, name, day)
        layers, notes = weights.layers, weights.notes

    table = pd.DataFrame(map(astuple, lines), columns=[each.name for each in fields(Line)])
    return Result(table, notes, summary, layers)


class _Explainer:
    def __init__(self, engine: Engine, security: int, day: date) -> None:
        self._engine, self._market, self._security, self._day = engine, engine.market, security, day

    def lists_behind(self, name: str) -> list[str]:
        """The universes and indices that this one's review rests on, and then itself."""
        if self._engine.roster(name, self._day).basis == "published":
            return [name]
        refers = (
            {TAMAR: (), RIMON: (TAMAR,)}.get(name)
            if name in UNIVERSES
            else self._market.rules(name, self._day).refers_to()
        )
        return list(dict.fromkeys([*(each for other in refers or () for each in self.lists_behind(other)), name]))

    def membership(self, name: str) -> Iterator[Line]:
        market, security, roster = self._market, self._security, self._engine.roster(name, self._day)
        cause, source = roster.cause_for(security), ""
        if isinstance(cause, Review):
            step = f"{name}, record date {cause.update.record_date}"
            for test in cause.criteria.tests:
                if found := finding(market, cause, test, security):
                    cited = "; ".join(each for kind in test.inputs for each in self._filings(kind, cause))
                    yield Line(step, test.name, found.value, found.threshold, found.result, found.section, cited)
        elif isinstance(cause, Exit):
            source = "; ".join(
                [market.cite(*cause.origin), *map(market.cite_decision, filter(None, [cause.postponed_by]))]
            )
        elif isinstance(cause, Composition):
            source = "".join(
                market.cite(COMPOSITION, at) for at in cause.statements[cause.members == security].tolist()
            )
        else:
            source = market.cite_decision(cause)
        why, section = reason(market, cause, security)
        yield Line(name, why, result="in" if roster.mask[security] else "out", section=section, source=source)

    def _filings(self, kind: str, review: Review) -> Iterator[str]:
        """The statements of one kind that the review saw of this security."""
        market, security, day = self._market, self._security, review.update.record_date
        cutoff = None if self._engine.hindsight else end_of(day)
        outcome = (
            self._engine.tase.reviews.outcomes.get(review.update.effective_date)
            if market.is_tases(review.scope)
            else None
        )
        if kind in ("holdings", "free_float") and outcome:
            snapshot = outcome.snapshot
            used = snapshot.float_at_record_date if snapshot.is_recent[security] else snapshot.float_at_float_date
            yield from self._float_source(used) if kind == "holdings" else ()
        elif kind == "decisions":
            about = (
                each
                for each in market.decisions
                if each.security == security and each.in_force(review.update.effective_date)
            )
            yield from (f"{each.decision}: {market.cite_decision(each)}" for each in about)
        elif kind == "prices":
            prices = market.prices
            own = np.flatnonzero(
                (prices.security == security)
                & (prices.statements.dates <= np.datetime64(day))
                & prices.statements.standing(cutoff)
            )
            yield from (f"prices up to {market.cite(PRICES, int(own[prices.rows[own].argmax()]))}" for _ in own[:1])
        elif kind not in ("corporate_actions", "exchange_rates"):
            dated = market.dated(KINDS[kind])
            owner = market.issuers(day, cutoff)[security] if "issuer" in KINDS[kind].key else security
            rows = dated.standing(day, cutoff)
            own = rows[dated.owner[rows] == owner][
                -3 if kind in ("securities", "issuers", "ratings", "sanctions") else -1 :
            ]
            yield from (f"{kind.replace('_', ' ')}: {market.cite(KINDS[kind], at)}" for at in own.tolist())

    def _float_source(self, used: FreeFloat) -> Iterator[str]:
        for kind, statement in (
            (FREE_FLOAT, used.filing[self._security]),
            (HOLDINGS, used.holdings[self._security]),
        ):
            if statement >= 0:
                yield f"{kind.title}: {self._market.cite(kind, int(statement))}"

    def parameters(self, name: str, basket: Basket, at: int) -> Iterator[Line]:
        market, security, source = self._market, self._security, basket.source(self._security)
        cited, since = "", basket.roster.start
        if source:
            kind, statement = source.origin(security)
            cited = "as published: " + market.cite(kind, statement)
            since = (
                (market.view.current(kind) if kind is COMPOSITION else market.view.statements(kind))
                .dates[statement]
                .item()
            )
        if (
            (not source or np.isnan(source.sizes.free_float[security]))
            and market.is_tases(name)
            and (outcome := self._outcome())
        ):
            yield from self._derivation(outcome)
            since = since if source else outcome.update.record_date
        for change in self._engine.family(name).changes.between(since, self._day):
            if change.security == security:
                cause = change.cause
                if isinstance(cause, Decision):
                    what, where = str(cause), market.cite_decision(cause)
                else:
                    what = f"{' and '.join(each.name for each in change.actions)}, x {plain(change.ratio)}"
                    where = "; ".join(market.cite(CORPORATE_ACTIONS, each.statement) for each in change.actions)
                yield Line("parameters", f"special update on {change.day}", what, section="9.b.1.b", source=where)
        sizes = basket.sizes
        if market.is_multi_asset(name):
            yield Line("parameters", "quantity in the index", plain(sizes.shares[at]), section="Quantity", source=cited)
            return
        yield Line("parameters", "shares in the index", plain(sizes.shares[at]), section="9.b.1", source=cited)
        yield Line("parameters", "weight float rate", plain(sizes.free_float[at]), section="9.b.2", source=cited)
        yield Line("parameters", "liquidity ratio", plain(sizes.liquidity[at]), section="9.b.5", source=cited)

    def _outcome(self) -> Outcome | None:
        try:
            return self._engine.tase.reviews.outcomes.get(self._day)
        except NoAnswerError:
            return None

    def _derivation(self, outcome: Outcome) -> Iterator[Line]:
        security, snapshot = self._security, outcome.snapshot
        step, shares = f"parameters, record date {outcome.update.record_date}", snapshot.shares
        rules = self._market.rulebook.exchange(outcome.update.effective_date)
        filing = int(snapshot.capital.statement[security])
        yield Line(
            step,
            "listed less dormant shares",
            plain(snapshot.index_counts.count[security]),
            section="9.b.1.a",
            source=self._market.cite(CAPITAL, filing) if filing >= 0 else "",
        )
        yield Line(
            step,
            "free float",
            plain(shares.latest_float[security]),
            section="1",
            source="".join(self._float_source(snapshot.float_at_record_date)),
        )
        if not np.isnan(before := outcome.previous.free_float[security]):
            yield Line(
                step,
                "previous weight float rate",
                plain(before),
                f"moves at most {plain(rules.float_step)} points",
                section="9.b.2",
            )
        for item, values, categories in (
            ("median velocity", shares.median_velocity, outcome.velocity_category),
            ("median turnover", shares.median_turnover, outcome.turnover_category),
        ):
            letter = "" if np.isnan(categories[security]) else f"category {chr(ord('A') + int(categories[security]))}"
            yield Line(step, item, plain(values[security]), result=letter, section="9.b.4")
        if outcome.entering[security] and rules.enter_at_last_bracket:
            yield Line(step, "enters the indices, so starts in the last bracket", section="9.b.5")
        elif not np.isnan(before := outcome.previous.liquidity[security]):
            yield Line(
                step,
                "previous liquidity ratio",
                plain(before),
                f"moves at most {rules.liquidity_step} bracket",
                section="9.b.5",
            )

    def factor(self, name: str, basket: Basket, at: int) -> Iterator[Line]:
        market, security, workings, source = self._market, self._security, basket.workings, ""
        if isinstance(workings, FactorSet) and not np.isnan(workings.factor[security]):
            step, day = f"factor, record date {workings.update.record_date}", workings.update.effective_date
            if not np.isnan(workings.price[security]):
                yield Line(step, "closing price", plain(workings.price[security]), section="9.b.6.b.1")
                yield Line(
                    step,
                    "weight before any limit",
                    plain(100 * workings.value[security] / np.nansum(workings.value)),
                    section="9.b.6.b.2",
                )
            if workings.cap[security] < 100:
                rule = workings.cap_rule.get(security, "weight_cap")
                is_decided = isinstance(rule, Decision)
                section = rule.section if isinstance(rule, Decision) else section_of(market, name, rule, day)
                item = "its own cap" if is_decided else "weight cap" if rule == "weight_cap" else "climbing cap"
                yield Line(
                    step,
                    item,
                    plain(workings.cap[security]),
                    section=section,
                    source=market.cite_decision(rule) if isinstance(rule, Decision) else "",
                )
            yield Line(step, "original factor", plain(workings.original[security]), section="9.b.6")
            if isinstance(cause := workings.special.get(security), str):
                yield Line(step, f"cut for {cause}", plain(workings.factor[security]), section="9.b.6.a")
        elif isinstance(workings, Weighting):
            yield from self._limits(name, workings)
        elif basket.layers["factors"] == "published" and (published := basket.source(security)):
            source = "as published: " + market.cite(*published.origin(security))
        if basket.layers["factors"] != "published":
            since = workings.update.record_date if isinstance(workings, FactorSet) else self._day - ONE_DAY
            for each in market.decided_for(name, "special_factor", "restore_factor", "add"):
                is_live = each.date > since or (
                    isinstance(workings, FactorSet) and workings.special.get(security) is each
                )
                if each.security == security and each.date <= self._day and is_live:
                    value = "" if each.weight_factor is None else plain(each.weight_factor)
                    yield Line("factor", str(each), value, section=each.section, source=market.cite_decision(each))
        yield Line(
            "factor",
            "weight limit factor",
            plain(basket.factor[at], 8),
            section="Weights" if market.is_multi_asset(name) else "9.b.6",
            source=source,
        )

    def _limits(self, name: str, weighting: Weighting) -> Iterator[Line]:
        step = f"{'special update' if weighting.is_special else 'weights'}, on the prices of {weighting.priced_on}"
        weight, limits = weighting.weight[self._security], weighting.limits
        of_issuer = np.nansum(weighting.weight[weighting.issuer == weighting.issuer[self._security]])
        yield Line(step, "weight by market value", plain(weighting.market_weight[self._security]), section="Weights")
        for item, value, how, limit, parameter in (
            ("weight within the limits", weight, "at most", limits.cap, "weight_cap"),
            ("weight within the limits", weight, "at least", limits.floor, "weight_floor"),
            ("its issuer's weight", of_issuer, "at most", limits.issuer_cap, "issuer_cap"),
        ):
            result = "binds" if abs(value - limit) < 1e-8 else "pass"
            yield Line(
                step,
                item,
                plain(value),
                f"{how} {plain(limit)}",
                result,
                section_of(self._market, name, parameter, self._day),
            )

    def price(self, name: str, row: int, base: float) -> Iterator[Line]:
        market, security, prices = self._market, self._security, self._market.prices
        if not np.isnan(prices.stated_base[row, security]):
            source = "the exchange's: " + market.cite(PRICES, int(prices.origin[row, security]))
        else:
            closes = prices.origin[:row, security]
            cited = [f"last close: {market.cite(PRICES, at)}" for at in closes[closes >= 0][-1:].tolist()]
            actions = (each for each in market.actions.current if each.security == security and each.day == self._day)
            source = "; ".join(
                cited + [f"{each.name}: {market.cite(CORPORATE_ACTIONS, each.statement)}" for each in actions]
            )
        section = "" if market.is_multi_asset(market.holder(name)) else "8.b"
        yield Line("weight", "base price in agorot", plain(base), section=section, source=source)
