"""What a name stands for: an index, a fund, VTA35, the CPI or a contract. Each answers the questions that fit it."""

from dataclasses import dataclass
from datetime import date
from typing import ClassVar, NoReturn

from madad.api import publishing
from madad.api.answer import Tables
from madad.backtests.audit import derivatives
from madad.backtests.audit.coverage import coverage
from madad.backtests.audit.derivative_inputs import SettlementInputs, VolatilityInputs
from madad.backtests.audit.explain_level import explain_level
from madad.backtests.audit.fund_inputs import CpiInputs, FundInputs
from madad.backtests.audit.index_inputs import IndexInputs
from madad.backtests.audit.inputs import Inputs
from madad.backtests.audit.reproduce import reproduce
from madad.backtests.audit.restate import Figures, index_figures, restatement
from madad.backtests.funds import audit as funds
from madad.backtests.funds.explain import explain_fund
from madad.domain.derivatives.rules import DERIVATIVES, VTA35
from madad.domain.errors import InputError, NoAnswerError
from madad.domain.events import Batch
from madad.domain.funds.periods import Period
from madad.domain.messages import Call, Message
from madad.domain.names import security_id
from madad.domain.notes import Note
from madad.domain.times import Micros
from madad.ledger.view import Knowledge
from madad.projections.answers import index_tables, volatility_tables
from madad.projections.answers.explain_security import explain_security
from madad.projections.answers.explain_volatility import explain_volatility
from madad.projections.answers.result import Result
from madad.projections.derivatives.settlement import contract_named
from madad.projections.engine import Engine

Publication = tuple[list[Batch], list[Note]]


@dataclass(frozen=True)
class Asked:
    """The options that only some subjects take."""

    security: str | None = None
    start: date | None = None
    text: str | None = None
    at: str | None = None


@dataclass(frozen=True)
class Subject:
    engine: Engine
    name: str
    asked: Asked
    takes: ClassVar[tuple[str, ...]] = ()
    instead: ClassVar[Message] = Message("Its published figures can be reproduced.")

    def __post_init__(self) -> None:
        """An option that does not apply is refused, so that nobody believes it did."""
        given = {**vars(self.asked), "derive": self.engine.derive, "hindsight": self.engine.hindsight}
        if wrong := next((option for option, value in given.items() if value and option not in self.takes), None):
            raise InputError(Message("{@" + wrong + "} does not apply to {name}.", name=self.name))

    def _lacks(self, what: str) -> NoReturn:
        raise NoAnswerError(Message("{name} has no {what}. {instead}", name=self.name, what=what, instead=self.instead))

    def universe(self, day: date, include_left_out: bool) -> Result:
        self._lacks("members")

    def weights(self, day: date) -> Result:
        self._lacks("weights")

    def levels(self, first: date | None, last: date | None, intraday: bool) -> Result:
        self._lacks("levels")

    def calendar(self, first: date, last: date) -> Result:
        self._lacks("update dates")

    def reproduce(self, first: date | None, last: date | None) -> Result:
        self._lacks("publications")

    def inputs(self) -> Inputs:
        self._lacks("publications")

    def audit(self, first: date | None, last: date | None) -> Tables:
        """The comparison, with what its verdict covers."""
        result = self.reproduce(first, last)
        covered = coverage(result, self.inputs(), first, last)
        result.summary += covered.lines
        result.facts["coverage"] = covered.counts
        others = {
            "corrections": lambda: Result(covered.corrections, links=covered.links),
            "levels": lambda: self.levels(first, last, intraday=False),
        }
        return Tables(result, others)

    def restate(
        self, was: Knowledge, first: date | None, last: date | None, materiality: float, as_series: bool
    ) -> Tables:
        """Its tables are "changes" and "series"."""
        table = restatement(self.name, self.figures(was, first, last), self.engine.market.view, was, materiality)
        return Tables(table(as_series), {"changes" if as_series else "series": lambda: table(not as_series)})

    def explain(self, day: date) -> Result:
        self._lacks("explanation here")

    def publication(self, day: date) -> Publication:
        self._lacks("figure to publish here")

    def figures(self, was: Knowledge, first: date | None, last: date | None) -> Figures:
        self._lacks("figures to restate here")


class Index(Subject):
    takes = ("security", "derive", "hindsight")

    def universe(self, day: date, include_left_out: bool) -> Result:
        return index_tables.universe(self.engine, self.name, day, include_left_out)

    def weights(self, day: date) -> Result:
        return index_tables.weights(self.engine, self.name, day)

    def levels(self, first: date | None, last: date | None, intraday: bool) -> Result:
        return (index_tables.intraday_levels if intraday else index_tables.levels)(self.engine, self.name, first, last)

    def calendar(self, first: date, last: date) -> Result:
        return index_tables.calendar(self.engine, self.name, first, last)

    def reproduce(self, first: date | None, last: date | None) -> Result:
        return reproduce(self.engine, self.name, first, last)

    def inputs(self) -> Inputs:
        return IndexInputs(self.engine, self.name)

    def explain(self, day: date) -> Result:
        if self.asked.security is not None:
            return explain_security(self.engine, self.name, day, self.asked.security)
        if self.engine.is_universe(self.name):
            template = "{name} is a universe, so it has no level to explain. Name a security with {@security}."
            raise InputError(Message(template, name=self.name))
        return explain_level(self.engine, self.name, day)

    def publication(self, day: date) -> Publication:
        return publishing.index_publication(self.engine, self.name, day)

    def figures(self, was: Knowledge, first: date | None, last: date | None) -> Figures:
        return index_figures(self.engine, self.name, was, first, last)


class VolatilityIndex(Subject):
    takes = ("at",)

    def universe(self, day: date, include_left_out: bool) -> Result:
        return volatility_tables.universe(self.engine.volatility, day, include_left_out)

    def weights(self, day: date) -> Result:
        return self.explain(day)

    def levels(self, first: date | None, last: date | None, intraday: bool) -> Result:
        return volatility_tables.levels(self.engine.volatility, first, last, intraday)

    def calendar(self, first: date, last: date) -> Result:
        return volatility_tables.series_calendar(self.engine.volatility, first, last)

    def reproduce(self, first: date | None, last: date | None) -> Result:
        return derivatives.reproduce_volatility(self.engine.volatility, first, last)

    def inputs(self) -> Inputs:
        return VolatilityInputs(self.engine.volatility)

    def explain(self, day: date) -> Result:
        return explain_volatility(self.engine.volatility, day, self.asked.at)

    def publication(self, day: date) -> Publication:
        return publishing.level_publication(self.engine, self.name, day, self.levels(day, day, intraday=False))

    def figures(self, was: Knowledge, first: date | None, last: date | None) -> Figures:
        return derivatives.volatility_figures(self.engine.volatility, was, first, last)


class Fund(Subject):
    takes = ("start", "text")
    instead = Message("It is a fund: see `{returns}`.", returns=Call("returns"))

    def reproduce(self, first: date | None, last: date | None) -> Result:
        return funds.reproduce_fund(self.engine.funds, self.engine.funds.fund(self.name), first, last, self.asked.text)

    def inputs(self) -> Inputs:
        return FundInputs(self.engine.funds, self.name)

    def explain(self, day: date) -> Result:
        fund, periods, text = self._periods(day)
        return explain_fund(self.engine.funds, fund, periods[0], text)

    def publication(self, day: date) -> Publication:
        return publishing.fund_publication(self.engine.funds, *self._periods(day))

    def figures(self, was: Knowledge, first: date | None, last: date | None) -> Figures:
        return funds.fund_figures(self.engine.funds, self.name, was, first, last)

    def _periods(self, day: date) -> tuple[int, list[Period], str]:
        book, start = self.engine.funds, self.asked.start
        fund, text = book.fund(self.name), book.text(day, self.asked.text)
        return fund, [Period(start, day)] if start else funds.usual_periods(book, fund, day, text), text


class PriceIndex(Subject):
    def reproduce(self, first: date | None, last: date | None) -> Result:
        return funds.reproduce_cpi(self.engine.funds, first, last)

    def inputs(self) -> Inputs:
        return CpiInputs(self.engine.funds)


class Contracts(Subject):
    takes = ("derive", "hindsight")
    instead = Message("`{settlement}` gives a price with its steps.", settlement=Call("settlement"))

    def reproduce(self, first: date | None, last: date | None) -> Result:
        return derivatives.reproduce_settlements(self.engine, contract_named(self.name), first, last)

    def inputs(self) -> Inputs:
        return SettlementInputs(self.engine, contract_named(self.name))


def knowledge(engine: Engine, known_at: Micros | None, position: int | None) -> Knowledge:
    """An earlier state of the engine's ledger, to restate from."""
    size = engine.market.view.log.head.size
    if position is not None and not 0 <= position <= size:
        raise InputError(Message("{@was_position:{given}} is not from 0 to {size}.", given=position, size=size))
    return Knowledge(size if position is None else position, known_at)


def subject(engine: Engine, given: str | int, asked: Asked | None = None) -> Subject:
    asked, text = asked or Asked(), str(given).strip()
    try:
        name = engine.named(text, "index or fund")
    except NoAnswerError:
        if security_id(text) in engine.funds.numbers:
            return Fund(engine, security_id(text), asked)
        if text.upper() == "CPI":
            return PriceIndex(engine, "CPI", asked)
        if contract := contract_named(text):
            return Contracts(engine, contract, asked)
        raise
    return {VTA35: VolatilityIndex, DERIVATIVES: Contracts}.get(name, Index)(engine, name, asked)
