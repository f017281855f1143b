"""Why one security is in or out, and why it has its weight: each test and figure, with its section and source."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
import pandas as pd

from madad.domain.decisions import Decision
from madad.domain.kinds import KINDS
from madad.domain.kinds.market import CORPORATE_ACTIONS, PRICES
from madad.domain.kinds.publications import COMPOSITION
from madad.domain.numbers import plain, round_half_up
from madad.domain.times import ONE_DAY
from madad.projections.answers import index_tables
from madad.projections.answers.explanation import Node
from madad.projections.answers.result import Result
from madad.projections.engine import Engine
from madad.projections.index.baskets import Basket
from madad.projections.index.factors import FactorSet
from madad.projections.index.membership import Composition, Review
from madad.projections.index.reasons import finding, reason
from madad.projections.index.stretches import Stretch
from madad.projections.index.trace import Source, Step
from madad.projections.market.removals import Exit

_COLUMNS = ["step", "item", "value", "threshold", "result", "section", "source"]
_STATED_IN_PARTS = ("securities", "issuers", "ratings", "sanctions")
"""A later statement of these kinds may leave an earlier one standing, so the last few are cited."""


def explain_security(engine: Engine, name: str, day: date, given: str) -> Result:
    market, holder = engine.market, engine.market.rulebook.holder(name)
    security, roster = market.securities.find(given, day), engine.roster(name, day)
    trace = _Trace(engine, security, day)
    lists = {scope: list(trace.membership(scope)) for scope in trace.lists_behind(holder)}
    steps = [step for each in lists.values() for step in each]
    branches = [_branch("list", scope, each) for scope, each in lists.items()]

    why, section = reason(market, roster.cause_for(security), security)
    status = "in" if roster.mask[security] else "out"
    found, company = market.securities.names[security], market.securities.attribute("name", day)[security]
    who = f"{found} ({company})" if company else found
    verdict = f"{who} is {'in' if roster.mask[security] else 'not in'} {name} on {day}: {why}"
    summary = [f"{verdict} (section {section})." if section else f"{verdict}."]

    layers: dict[str, str] = {"members": roster.basis}
    if roster.mask[security] and not engine.is_universe(name):
        stretch = engine.returns(name).day(day)
        at = int(np.searchsorted(stretch.basket.members, security))
        parameters = list(trace.parameters(holder, stretch.basket, at))
        factor = list(trace.factor(holder, stretch.basket, at))
        weight = list(trace.weight(holder, stretch, at))
        steps += parameters + factor + weight
        branches += [
            Node("parameters", "Parameters", children=[_leaf("figure", each) for each in parameters]),
            _branch("factor", "Weight limit factor", factor),
            _branch("weight", "Weight", weight, unit="%"),
        ]
        summary.append(f"Its weight is {plain(stretch.weights[0, at])}%.")
        layers, notes = {**stretch.basket.layers}, index_tables.weight_notes(engine, name, stretch)
    else:
        notes = index_tables.list_notes(engine, name, day)
    result = Result(pd.DataFrame(map(_row, steps), columns=_COLUMNS), notes, summary, layers)
    result.show(Node("security", verdict, result=status, section=section, security=found, children=branches))
    return result


def _row(step: Step) -> tuple[str, ...]:
    value = step.value if isinstance(step.value, str) else plain(step.value, step.decimals)
    return step.stage, step.item, value, step.threshold, step.result, step.section, "; ".join(map(str, step.sources))


def _branch(key: str, label: str, steps: Sequence[Step], unit: str = "") -> Node:
    """The last step is the outcome of the others, so the branch bears its value and its result."""
    *workings, outcome = steps
    children = [_leaf("figure", each) for each in workings]
    if key == "list" and workings:
        children = [Node("review", workings[0].stage, children=[_leaf("test", each) for each in workings])]
    last = _leaf("outcome", outcome)
    return Node(key, label, last.value, unit, result=last.result, section=last.section, children=[*children, last])


def _leaf(key: str, step: Step) -> Node:
    value = step.value if isinstance(step.value, str) else float(round_half_up(step.value, step.decimals))
    sources = [each.citation for each in step.sources]
    return Node(key, step.item, value, "", step.threshold, step.result, step.section, sources=sources)


class _Trace:
    def __init__(self, engine: Engine, security: int, day: date) -> None:
        self._engine, self._market, self._security, self._day = engine, engine.market, security, day

    def lists_behind(self, name: str) -> list[str]:
        """The universes and indices that this one's review rests on, and then itself."""
        if self._engine.roster(name, self._day).basis == "published":
            return [name]
        others = self._market.rulebook.of(name, self._day).refers_to()
        return list(dict.fromkeys([*(each for other in others for each in self.lists_behind(other)), name]))

    def membership(self, name: str) -> Iterator[Step]:
        market, security, roster = self._market, self._security, self._engine.roster(name, self._day)
        cause, sources = roster.cause_for(security), []
        if isinstance(cause, Review):
            stage = f"{name}, record date {cause.update.record_date}"
            for test in cause.criteria.tests:
                if found := finding(market, cause, test, security):
                    cited = [each for kind in test.inputs for each in self._seen_by(cause, kind)]
                    yield Step(stage, test.name, found.value, found.threshold, found.result, found.section, cited)
        elif isinstance(cause, Exit):
            sources = [market.cite(*cause.origin), *map(market.cite_decision, filter(None, [cause.postponed_by]))]
        elif isinstance(cause, Composition):
            sources = [market.cite(COMPOSITION, at) for at in cause.statements[cause.members == security].tolist()]
        else:
            sources = [market.cite_decision(cause)]
        why, section = reason(market, cause, security)
        yield Step(
            name, why, result="in" if roster.mask[security] else "out", section=section, sources=[*map(Source, sources)]
        )

    def parameters(self, name: str, basket: Basket, at: int) -> Iterator[Step]:
        market, security, family = self._market, self._security, self._engine.family(name)
        source, cited, since = basket.source(security), list[Source](), basket.roster.start
        if source:
            cited = [Source(market.cite(*source.origin(security)), "as published")]
            since = source.since[security].item()
        if not source or np.isnan(source.parameters.free_float[security]):
            steps, record_date = family.parameter_steps(security, self._day)
            yield from steps
            if record_date and not source:
                since = record_date
        for change in family.special_updates.between(since, self._day):
            if change.security != security:
                continue
            if isinstance(change.cause, Decision):
                what, where = str(change.cause), [Source(market.cite_decision(change.cause))]
            else:
                what = f"{' and '.join(each.name for each in change.actions)}, x {plain(change.ratio)}"
                where = [Source(market.cite(CORPORATE_ACTIONS, each.statement)) for each in change.actions]
            yield Step("parameters", f"special update on {change.day}", what, section="9.b.1.b", sources=where)
        yield from family.held_steps(basket, at, cited)

    def factor(self, name: str, basket: Basket, at: int) -> Iterator[Step]:
        market, security, family, sources = self._market, self._security, self._engine.family(name), []
        yield from family.factor_steps(name, basket, security, self._day)
        if basket.layers["factors"] != "published":
            yield from self._decided_factors(name, basket)
        elif published := basket.source(security):
            sources = [Source(market.cite(*published.origin(security)), "as published")]
        yield Step(
            "factor",
            "weight limit factor",
            basket.factor[at],
            section=family.sections["factor"],
            sources=sources,
            decimals=8,
        )

    def weight(self, name: str, stretch: Stretch, at: int) -> Iterator[Step]:
        yield self._base_price(name, stretch.rows.start, stretch.base[0, at])
        formula = "shares x float x liquidity x factor x base, over the index's sum"
        yield Step("weight", formula, stretch.weights[0, at], section=self._engine.family(name).sections["weight"])

    def _base_price(self, name: str, row: int, base: float) -> Step:
        market, security, prices = self._market, self._security, self._market.prices
        if np.isnan(prices.stated_base[row, security]):
            closes = prices.origin[:row, security]
            cited = [Source(market.cite(PRICES, at), "last close") for at in closes[closes >= 0][-1:].tolist()]
            actions = (each for each in market.actions.current if each.security == security and each.day == self._day)
            cited += [Source(market.cite(CORPORATE_ACTIONS, each.statement), each.name) for each in actions]
        else:
            cited = [Source(market.cite(PRICES, int(prices.origin[row, security])), "the exchange's")]
        section = self._engine.family(name).sections["base"]
        return Step("weight", "base price in agorot", base, section=section, sources=cited)

    def _decided_factors(self, name: str, basket: Basket) -> Iterator[Step]:
        """The decisions since the factors were calculated, and the one that the calculation itself applied."""
        since, applied = self._day - ONE_DAY, None
        if isinstance(workings := basket.workings, FactorSet):
            since, applied = workings.update.record_date, workings.special.get(self._security)
        for each in self._engine.family(name).decisions(name, "special_factor", "restore_factor", "add"):
            if each.security == self._security and each.date <= self._day and (each.date > since or each is applied):
                value = "" if each.weight_factor is None else each.weight_factor
                yield Step(
                    "factor", str(each), value, section=each.section, sources=[Source(self._market.cite_decision(each))]
                )

    def _seen_by(self, review: Review, kind: str) -> list[Source]:
        """The statements of one kind that the review saw of this security."""
        market, security, update = self._market, self._security, review.update
        day, cutoff = update.record_date, self._engine.method.cutoff(update)
        if (cited := self._engine.family(review.scope).sources(kind, review, security)) is not None:
            return cited
        if kind in ("corporate_actions", "exchange_rates"):
            return []
        if kind == "decisions":
            own = (
                each for each in market.decisions if each.security == security and each.in_force(update.effective_date)
            )
            return [Source(market.cite_decision(each), each.decision) for each in own]
        if kind == "prices":
            prices = market.prices
            was_known = (prices.statements.dates <= np.datetime64(day)) & prices.statements.standing(cutoff)
            rows = np.flatnonzero((prices.security == security) & was_known)
            if not len(rows):
                return []
            latest = int(rows[prices.rows[rows].argmax()])
            return [Source(market.cite(PRICES, latest), "prices up to", " ")]
        dated = market.securities.dated(KINDS[kind])
        owner = market.securities.issuers(day, cutoff)[security] if "issuer" in KINDS[kind].key else security
        rows = dated.standing(day, cutoff)
        most = 3 if kind in _STATED_IN_PARTS else 1
        rows = rows[dated.owner[rows] == owner][-most:]
        return [Source(market.cite(KINDS[kind], at), KINDS[kind].title) for at in rows.tolist()]
