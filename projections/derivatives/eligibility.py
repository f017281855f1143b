"""Whether a share or a government bond may underlie options (ch. B, 6 and 7)."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from madad.domain.derivatives.rules import DERIVATIVES, SettlementRules
from madad.domain.errors import NoAnswerError, counted
from madad.domain.kinds.bonds import BOND_TERMS
from madad.domain.kinds.filings import CAPITAL
from madad.domain.notes import Note
from madad.domain.numbers import AGOROT_PER_SHEKEL, plain
from madad.domain.tase.rules import EXCHANGE
from madad.domain.times import ONE_DAY, add_months
from madad.projections.derivatives.steps import Step
from madad.projections.index.indices import Indices


class Test(NamedTuple):
    key: str
    label: str
    value: float | str
    threshold: str
    passes: bool
    section: str
    inputs: Sequence[Step] = ()
    decimals: int = 2
    """The most digits to show of its value."""


class Eligibility:
    """For a resolution on the day; or, if `is_ongoing`, whether new options may be issued on an underlying asset."""

    def __init__(self, indices: Indices, security: int, day: date, is_ongoing: bool) -> None:
        self._indices, self._market = indices, indices.market
        self._security, self._day, self._is_ongoing = security, day, is_ongoing
        self._rules = self._market.rulebook.at(DERIVATIVES, day, SettlementRules)
        securities = self._market.securities
        self.name = securities.names[security]
        self.notes: list[Note] = []
        self.layers: dict[str, str] = {}
        kind = securities.attribute("type", day)[security]
        if kind is None and securities.dated(BOND_TERMS).latest(day, None)[security] >= 0:
            raise NoAnswerError(f"{self.name} has bond terms but no type. Import it with its securities row.")
        is_bond = kind and kind.endswith(("bond", "bill"))
        self.tests = list(self._bond_tests(kind) if is_bond else self._share_tests())

    def _section(self, parameter: str) -> str:
        return self._market.rulebook.section(DERIVATIVES, parameter, self._day) or parameter

    def _share_tests(self) -> Iterator[Test]:
        """A share that underlies options already is tested as of the last rebalancing (6.b)."""
        tested_on = member_on = self._day
        if self._is_ongoing:
            family = self._indices.family(EXCHANGE)
            updates = family.schedule(EXCHANGE, add_months(self._day, -13), self._day)
            if rebalancings := [each for each in updates if family.is_rebalancing(EXCHANGE, each)]:
                tested_on, member_on = rebalancings[-1].update_date, rebalancings[-1].effective_date
        index = self._indices.named(self._rules.share_index)
        roster = self._indices.roster(index, member_on)
        self.notes += self._indices.notes(index, roster, member_on)
        self.layers["members"] = roster.basis
        is_member = bool(roster.mask[self._security])
        label = f"is in {self._rules.share_index} on {member_on}"
        yield Test("membership", label, "yes" if is_member else "no", "", is_member, self._section("share_index"))
        yield from self._trading_tests(tested_on)

    def _trading_tests(self, day: date) -> Iterator[Test]:
        """Over the whole months before the day's."""
        market, prices, rules, month = self._market, self._market.prices, self._rules, day.replace(day=1)
        first, last = add_months(month, -rules.share_months), month - ONE_DAY
        rows = prices.span(first, last)
        if (prices.origin[rows] >= 0).any(axis=1).sum() < len(market.calendar.between(first, last)):
            raise NoAnswerError(f"The test needs the prices of every trading day from {first} to {last}. Import them.")
        origin = prices.origin[rows, self._security]
        stated = origin[origin >= 0]
        if missing := len(origin) - len(stated):
            template = "{security_id} has no price on {days} from {start} to {end}, which count as days with no trades"
            days = counted(missing, "trading day")
            self.notes.append(
                Note(
                    "days_without_price",
                    template,
                    security_id=self.name,
                    days=days,
                    count=missing,
                    start=first,
                    end=last,
                )
            )
        sources = market.view.cite(prices.statements, stated)
        for column, limit in (("turnover", rules.min_turnover), ("trades", rules.min_trades)):
            total = prices.statements.numbers(column)[stated].sum()
            if np.isnan(total):
                raise NoAnswerError(
                    f'The prices of {self.name} from {first} to {last} lack the column "{column}". Import it.'
                )
            inputs = [
                Step("total", f"total {column}", total, sources=sources),
                Step("days", "trading days", len(origin)),
            ]
            label, mean = f"average daily {column}, {first} to {last}", total / len(origin)
            yield Test(
                column, label, mean, f"at least {plain(limit)}", mean >= limit, self._section(f"min_{column}"), inputs
            )

    def _bond_tests(self, kind: str) -> Iterator[Test]:
        market, rules = self._market, self._rules
        if self._is_ongoing:
            day = self._day
        else:
            day = market.calendar.before(add_months(self._day.replace(day=1), 1 - rules.bond_reference_months))
        terms = market.securities.dated(BOND_TERMS)
        at = int(terms.latest(day, None)[self._security])
        if at < 0:
            raise NoAnswerError(f"The terms of the bond {self.name} on {day} are not on record. Import them.")
        linkage, maturity = terms.all_texts("linkage")[at], terms.all_texts("maturity_date")[at]
        sources = market.view.cite(terms.statements, [at])
        is_unlinked_government = kind == "government_bond" and linkage == "unlinked"
        label, inputs = "is a non-linked government bond", [Step("linkage", "linkage", linkage, sources=sources)]
        yield Test("bond_type", label, f"{kind}, linkage {linkage}", "", is_unlinked_government, "ch. B, 7", inputs)

        years = (maturity - day).days / 365
        if self._is_ongoing:
            threshold, passes = f"at least {plain(rules.bond_years_to_stay)}", years >= rules.bond_years_to_stay
            section = self._section("bond_years_to_stay")
        else:
            yield self._market_value_test(day)
            threshold, passes = f"over {plain(rules.bond_years_to_list)}", years > rules.bond_years_to_list
            section = self._section("bond_years_to_list")
            template = "the Ministry of Finance's approval is needed too, and is not tested"
            self.notes.append(Note("approval_not_tested", template))
        inputs = [Step("maturity_date", "maturity date", str(maturity), sources=sources)]
        yield Test("years_to_maturity", f"years to maturity on {day}", years, threshold, passes, section, inputs, 5)

    def _market_value_test(self, day: date) -> Test:
        market, prices, security, limit = self._market, self._market.prices, self._security, self._rules.min_bond_value
        row, capital = prices.row(day), market.filings.capital(day, None)
        if np.isnan(capital.listed[security]):
            raise NoAnswerError(f"The listed capital of {self.name} on {day} is not on record. Import it.")
        if row is None or prices.origin[row, security] < 0:
            raise NoAnswerError(f"The close of {self.name} on {day} is not on record. Import it.")
        listed, close = capital.listed[security], prices.close[row, security]
        if np.isnan(close):
            raise NoAnswerError(f"The exchange rate for the close of {self.name} on {day} is not on record. Import it.")
        filing = market.view.cite(market.securities.dated(CAPITAL).statements, [capital.statement[security]])
        price = market.view.cite(prices.statements, [prices.origin[row, security]])
        inputs = [
            Step("listed_capital", "listed capital", listed, sources=filing),
            Step("close", "close", close, "agorot", price),
        ]
        value, section = listed * close / AGOROT_PER_SHEKEL, self._section("min_bond_value")
        return Test(
            "market_value", f"market value on {day}", value, f"over {plain(limit)}", value > limit, section, inputs
        )
