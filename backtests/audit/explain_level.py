"""How one day's level came about, member by member: as a table, as a tree, and as lines read from the tree."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from madad.backtests.audit.leads import RESTATE, leads
from madad.backtests.audit.level_checks import LevelChecks
from madad.domain.errors import NoAnswerError
from madad.domain.kinds.governance import POWERS
from madad.domain.kinds.market import CORPORATE_ACTIONS, PRICES
from madad.domain.kinds.publications import PUBLISHED_LEVELS
from madad.domain.messages import Message
from madad.domain.numbers import AGOROT_PER_SHEKEL, is_within, plain, round_half_up
from madad.ledger.view import Citation
from madad.projections.answers.explanation import Node
from madad.projections.answers.result import Result
from madad.projections.engine import Engine
from madad.projections.index.levels import Levels
from madad.projections.index.precision import UNROUNDED
from madad.projections.index.span_notes import index_notes

_CARRIED = "no close: the base price is carried"
_DERIVED = str(Message("derived: see {@security}"))
_PARAMETERS = {"shares": "", "free_float": "%", "liquidity": "", "weight_factor": ""}
"""The columns of a member's parameters, with their units."""
_LINES = {
    "rounded_weights": "{label}, and sum to {ten_decimals}    section {section}",
    "rounding": "That moves the level by {value:+.5f} points, besides the members' contributions",
    "no_level": "{label}: {result}.",
    "previous_close": "{label:16}{value}, {result}",
    "base_index": "{label:16}{value}, {result}",
    "growth": "{label:16}{value:.10f}",
    "unapplied_growth": "{label:16}{value:.10f}; {result}",
    "recomputed": "{label:16}{value}",
    "allowed_range": "{label:16}{value}, {result}",
    "published": "{label:16}{value}",
    "difference": "{label:16}{value:+.3f} points against a tolerance of {threshold}: a {result}",
    "market_value": "{label:16}{two_decimals} {unit} {result}",
    "divisor": "{label:16}{value}",
    "last_divisor": "{label:16}{value}, {result}",
    "corporate_action": "{label}",
    "decision": "{label}",
}
"""How the summary words each kind of node."""


def explain_level(engine: Engine, name: str, day: date) -> Result:
    workings = _Workings(engine, name, day)
    frame, members = workings.members()
    formulas, rounding = workings.formulas(), list(workings.rounding())
    start, divisors = list(workings.starting_level()), list(workings.divisors())
    growth = workings.growth([*rounding, *members])
    verdict, events = list(workings.verdict()), list(workings.events())
    notes, layers = index_notes(engine, name, day, day)
    result = Result(frame, notes, layers=layers, decimals={"weight": 5, "return": 5, "contribution": 5})
    found = leads(workings.levels, workings.stretch, workings.check, workings.start)
    result.facts["leads"] = [each.label for each in found]
    if any(each.key == "revised_price" for each in found):
        result.link(RESTATE)

    steps = [*formulas[1:], *start, *divisors, growth, *verdict]
    if events:
        steps.append(Node("events", "On record for this day", children=events))
    if found:
        steps.append(Node("leads", "Leads", children=found))
    result.show(
        Node(
            "level",
            " ".join(formulas[0].label.split()),
            workings.check.level if workings.check else None,
            "points",
            result=next((each.result for each in verdict if each.key == "difference"), ""),
            section=formulas[0].section,
            children=steps,
        )
    )

    result.summary = [f"{name} on {day}", ""]
    result.summary += [f"  {each.label}" + (f"    section {each.section}" if each.section else "") for each in formulas]
    result.summary += [f"  {_line(each)}" for each in rounding]
    result.summary += ["", *(f"  {_line(each)}" for each in [*start, growth, *verdict, *divisors])]
    for heading, lines in (
        ("On record for this day", [_line(each) for each in events]),
        ("Fallbacks and doubts", [note.text for note in notes]),
        ("Leads", result.facts["leads"]),
    ):
        if lines:
            result.summary += ["", f"{heading}:", *(f"  {line}" for line in lines)]
    return result


def _line(node: Node) -> str:
    fields = dict(vars(node))
    if isinstance(node.value, float):
        fields |= {"two_decimals": plain(node.value, 2), "ten_decimals": plain(node.value, 10)}
    parts = [Message(_LINES[node.key], **fields), *node.sources]
    return "; ".join(map(str, parts))


class _Workings:
    """What the calculation of one day's level recorded, as nodes."""

    def __init__(self, engine: Engine, name: str, day: date) -> None:
        self._engine, self._market, self._name, self._day = engine, engine.market, name, day
        checks = LevelChecks(Levels(engine.returns(name)))
        self.levels, self.check = checks.levels_behind(day), checks.on(day)
        self._returns = self.levels.returns
        self.stretch = self._returns.day(day)
        self._row = self.stretch.rows.start
        self._growth, self._base_step = self._returns.growth[self._row], self._returns.base_steps[self._row]
        self.start = self.check.level / self._growth * self._base_step if self.check else np.nan
        """The level that the members' returns apply to. NaN where no earlier close is given."""

    def formulas(self) -> list[Node]:
        """The level's own comes first. They are padded to stand one above another."""
        if self._returns.has_divisor:
            return [
                Node("formula", "level   = sum(quantity x weight_factor x close) / divisor"),
                Node("formula", "divisor = sum(quantity x weight_factor x base) / the level that the day starts from"),
                Node("formula", "weight  = quantity x weight_factor x base, over their sum"),
            ]
        weight = "weight = shares x free_float x liquidity x weight_factor x base, over their sum"
        if self._returns.rules(self._day).formula == "gross_total_return":
            return [
                Node("formula", "level  = previous close x sum(weight x close / base)", section="7.a"),
                Node("formula", weight, section="8.a"),
            ]
        base = "base index = yesterday's base index x sum(yesterday's weight x (its close - dividend) / its base)"
        return [
            Node("formula", "level  = base index x sum(weight x close / base)", section="7.a"),
            Node("formula", base),
            Node("formula", weight, section="8.a"),
        ]

    def members(self) -> tuple[pd.DataFrame, list[Node]]:
        """A row and a node for each member, the heaviest first. Prices are in agorot, and contributions in points."""
        market, stretch, basket = self._market, self.stretch, self.stretch.basket
        with np.errstate(invalid="ignore", divide="ignore"):
            change = np.where(basket.units > 0, stretch.close[0] / stretch.base[0] - 1, 0.0)
        closes = market.prices.origin[self._row, basket.members]
        cited = iter(market.view.cite(market.view.statements(PRICES), closes[closes >= 0]))
        of_close = [next(cited) if at >= 0 else None for at in closes]
        of_parameters = [self._parameters_source(member) for member in basket.members.tolist()]
        columns = {
            "security": market.securities.ids[basket.members],
            "name": market.securities.attribute("name", self._day)[basket.members],
            "shares": basket.parameters.shares,
            "free_float": basket.parameters.free_float,
            "liquidity": basket.parameters.liquidity,
            "weight_factor": basket.factor,
            "base": round_half_up(stretch.base[0], 5),
            "close": round_half_up(stretch.close[0], 5),
            "weight": round_half_up(stretch.weights[0], 5),
            "return": round_half_up(100 * change, 5),
            "contribution": self.start * stretch.applied_weights[0] / 100 * change,
        }
        order = np.argsort(-columns["weight"], kind="stable")
        nodes = [
            _member({name: cells[at] for name, cells in columns.items()}, of_close[at], of_parameters[at])
            for at in order
        ]
        sources = {
            "price_source": [str(each or _CARRIED) for each in of_close],
            "parameters_source": [str(each or _DERIVED) for each in of_parameters],
        }
        return pd.DataFrame({**columns, **sources}).take(order).reset_index(drop=True), nodes

    def _parameters_source(self, member: int) -> Citation | None:
        source = self.stretch.basket.source(member)
        return self._market.cite(*source.origin(member)) if source else None

    def rounding(self) -> Iterator[Node]:
        digits = self.stretch.digits[0]
        if digits == UNROUNDED:
            return
        total = float(self.stretch.applied_weights[0].sum())
        yield Node("rounded_weights", f"The weights are rounded to {digits} decimals", total, "%", section="13")
        if not np.isnan(self.start):
            yield Node("rounding", "Effect of that rounding", self.start * (total / 100 - 1), "points")

    def starting_level(self) -> Iterator[Node]:
        if not self.check or self._row in self.stretch.no_level:
            return
        anchor, previous = self.check.start, self.check.level / self._growth
        cited = [] if anchor.statement is None else [self._market.cite(PUBLISHED_LEVELS, anchor.statement)]
        yield Node("previous_close", "Previous close", previous, "points", result=f"from {anchor}", sources=cited)
        if self._base_step != 1:
            yield Node("base_index", "Base index", self.start, "points", result="after the day's dividends")

    def growth(self, parts: Sequence[Node]) -> Node:
        if self._row in self.stretch.no_level:
            return Node("no_level", "No level", result=self.stretch.no_level[self._row], children=parts)
        if self.check is None:
            remark = "no earlier close is published to apply it to"
            return Node("unapplied_growth", "Growth", self._growth, result=remark, children=parts)
        return Node("growth", "Growth", self._growth, children=parts)

    def divisors(self) -> Iterator[Node]:
        """Today's beside yesterday's: it changes by exactly what keeps the level from moving overnight."""
        if not (self._returns.has_divisor and self.check):
            return
        opening = self.stretch.basket.units @ self.stretch.base[0] / AGOROT_PER_SHEKEL
        closing = self.stretch.basket.units @ self.stretch.close[0] / AGOROT_PER_SHEKEL
        at_the_close = f"at base prices, {plain(closing, 2)} at the close"
        yield Node("market_value", "Market value", opening, "shekels", result=at_the_close)
        yield Node("divisor", "Divisor", opening / self.start)
        with suppress(NoAnswerError):
            before = self._returns.day(self._market.calendar.before(self._day))
            value = before.basket.units @ before.close[0] / AGOROT_PER_SHEKEL
            divisor = value / self.start * self._base_step
            yield Node("last_divisor", "Its last value", divisor, result=f"on a market value of {plain(value, 2)}")

    def verdict(self) -> Iterator[Node]:
        check, published = self.check, self.levels.published.get(self._day)
        if check and self._row not in self.stretch.no_level:
            yield Node("recomputed", "Recomputed", check.level, "points")
            if not np.isnan(check.allowed[0]):
                allowed = " to ".join(map(plain, check.allowed))
                yield Node("allowed_range", "Allowed range", allowed, "points", result="by all earlier closes")
        if published and published.statement is not None:
            cited = [self._market.cite(PUBLISHED_LEVELS, published.statement)]
            yield Node("published", "Published", published.level, "points", sources=cited)
            if check:
                difference = check.level - published.level
                verdict = "match" if is_within(difference, check.tolerance) else "break"
                yield Node("difference", "Difference", difference, "points", f"{check.tolerance:.3f}", verdict)

    def events(self) -> Iterator[Node]:
        """The members' corporate actions of the day, and the decisions since the trading day before."""
        market, day, is_member = self._market, self._day, self.stretch.basket.roster.mask
        ids = market.securities.names
        for action in market.actions.current:
            if action.day != day or not is_member[action.security]:
                continue
            terms = []
            if action.amount is not None:
                terms.append(f"{plain(action.amount)} {action.unit}")
            if action.ratio:
                terms.append(f"ratio {plain(action.ratio)}")
            if action.other is not None:
                terms.append(f"in {ids[action.other]}")
            label = f"{action.name} of {ids[action.security]}, {' '.join(terms)}"
            cited = [market.cite(CORPORATE_ACTIONS, action.statement)]
            yield Node("corporate_action", label, security=ids[action.security], sources=cited)
        for each in self._engine.family(self._name).decisions(market.rulebook.holder(self._name), *POWERS):
            if not market.calendar.before(day) < each.date <= day:
                continue
            if each.security is None:
                yield Node("decision", str(each), sources=[market.cite_decision(each)])
            elif is_member[each.security]:
                who = ids[each.security]
                yield Node("decision", f"{who}: {each}", security=who, sources=[market.cite_decision(each)])


def _member(row: dict[str, Any], of_close: Citation | None, of_parameters: Citation | None) -> Node:
    """Its contribution, over the weight and the return that give it, each over its own inputs."""
    cited = [of_parameters] if of_parameters else []
    basis = "as published" if of_parameters else "derived"
    parameters = [
        Node(name, name.replace("_", " "), row[name], unit, result=basis, sources=cited)
        for name, unit in _PARAMETERS.items()
    ]
    base = Node("base", "base price", row["base"], "agorot")
    if of_close:
        close = Node("close", "close", row["close"], "agorot", sources=[of_close])
    else:
        close = Node("close", "close", row["close"], "agorot", result=_CARRIED)
    steps = [
        Node("weight", "weight", row["weight"], "%", children=parameters),
        Node("return", "return", row["return"], "%", children=[base, close]),
    ]
    label = row["name"] or row["security"]
    return Node("member", label, row["contribution"], "points", security=row["security"], children=steps)
