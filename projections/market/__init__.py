"""What happened: the calendar, securities, prices, actions, filings, rates, decisions and removals.

Each part is a small object that is passed what it needs, and none knows about indices. `Market` holds the parts of one
view of the ledger, and is the one place that decides when each is loaded and which are shared with a what-if.
"""

import copy
from functools import cached_property

from madad.domain.calendar import TradingCalendar
from madad.domain.decisions import Decision
from madad.domain.kinds.filings import CAPITAL
from madad.domain.kinds.governance import AMENDMENTS, DECISIONS
from madad.domain.kinds.market import CALENDAR, CORPORATE_ACTIONS, EXCHANGE_RATES, PRICES
from madad.domain.kinds.publications import COMPOSITION, PUBLISHED_LEVELS, PUBLISHED_PARAMETERS
from madad.domain.notes import Note
from madad.domain.rulebook import Rulebook, Setting
from madad.domain.schema import SHEKEL, Kind
from madad.ledger.view import Citation, View
from madad.projections.market import shipped
from madad.projections.market.actions import Actions
from madad.projections.market.anomalies import anomalies
from madad.projections.market.decisions import Decisions
from madad.projections.market.filings import Filings
from madad.projections.market.notices import Notices
from madad.projections.market.prices import Prices
from madad.projections.market.rates import Rates
from madad.projections.market.removals import Removals
from madad.projections.market.securities import Securities

_BEHIND_PRICES = (PRICES, CORPORATE_ACTIONS, EXCHANGE_RATES, CALENDAR, CAPITAL, PUBLISHED_PARAMETERS)
_READ_AS_THEY_STAND = (DECISIONS, AMENDMENTS, COMPOSITION, PUBLISHED_LEVELS)
"""These have no cut-off, so their statements are numbered among the current ones alone."""


class Market:
    def __init__(
        self,
        view: View,
        edition: shipped.Edition | None = None,
        calendar: TradingCalendar | None = None,
        currency: str = SHEKEL,
    ) -> None:
        """Prices are laid out on `calendar`, by default TASE's as amended, in hundredths of `currency`."""
        self.view, self.edition, self._calendar, self.currency = view, edition or shipped.edition(), calendar, currency
        self._facts = self
        """The market that loads the prices for this one and for its variants."""

    def over(self, view: View) -> "Market":
        """Other facts, loaded afresh, on the same terms."""
        return Market(view, self.edition, self._calendar, self.currency)

    def seeing(self, view: View) -> "Market":
        """As `over`, but prices, which take longest to load, are kept where the two views agree on them."""
        other = self.over(view)
        if all(view.log.rows(kind) is self.view.log.rows(kind) for kind in _BEHIND_PRICES):
            view.share(self.view, _BEHIND_PRICES)
            if other.securities.names == self.securities.names:
                other.prices, other.anomalies = self.prices, self.anomalies
        if view.log.rows(AMENDMENTS) is self.view.log.rows(AMENDMENTS):
            other.rulebook = self.rulebook
        return other

    def under(self, rulebook: Rulebook) -> "Market":
        """The same facts under other rules. They are loaded once for both."""
        other = copy.copy(self)
        other.rulebook = rulebook
        return other

    def without(self, decision: Decision) -> "Market":
        """The same facts, had this decision not been made."""
        other = copy.copy(self)
        other.decisions = Decisions(each for each in self.decisions if each is not decision)
        other.removals = Removals(self.calendar, self.securities, self.actions, other.decisions)
        return other

    @cached_property
    def calendar(self) -> TradingCalendar:
        if self._calendar:
            return self._calendar
        changes = self.view.current(CALENDAR).records()
        return self.edition.calendar.amended((row["exchange"], row["date"], row["status"]) for row in changes)

    @cached_property
    def rulebook(self) -> Rulebook:
        rows = self.view.current(AMENDMENTS).records()
        return Rulebook([*self.edition.settings, *(Setting.from_row(row, at) for at, row in enumerate(rows))])

    @cached_property
    def securities(self) -> Securities:
        return Securities(self.view) if self._facts is self else self._facts.securities

    @cached_property
    def rates(self) -> Rates:
        return Rates(self.view.statements(EXCHANGE_RATES), self.currency)

    @cached_property
    def actions(self) -> Actions:
        statements = self.view.statements(CORPORATE_ACTIONS)
        return Actions(statements, self.securities.numbers, self.calendar, self.securities.dated)

    @cached_property
    def prices(self) -> Prices:
        if self._facts is not self:
            return self._facts.prices
        return Prices(self.view.statements(PRICES), self.securities.names, self.calendar, self.actions, self.rates)

    @cached_property
    def anomalies(self) -> list[Note]:
        return anomalies(self.prices, self.actions) if self._facts is self else self._facts.anomalies

    @cached_property
    def filings(self) -> Filings:
        return Filings(self.securities, self.actions)

    @cached_property
    def notices(self) -> Notices:
        return Notices(self.securities, self.actions)

    @cached_property
    def decisions(self) -> Decisions:
        return Decisions.read(self.view.current(DECISIONS), self.securities.numbers, self.calendar)

    @cached_property
    def removals(self) -> Removals:
        return Removals(self.calendar, self.securities, self.actions, self.decisions)

    def cite(self, kind: Kind, statement: int) -> Citation:
        """Where a statement came from, given its place among its kind's."""
        statements = self.view.current(kind) if kind in _READ_AS_THEY_STAND else self.view.statements(kind)
        return self.view.cite(statements, [statement])[0]

    def cite_decision(self, decision: Decision) -> Citation:
        return self.cite(DECISIONS, decision.statement)

    @property
    def as_seen(self) -> str:
        """For a message about something missing: a reminder that the view may hide it."""
        return "" if self.view.known_at is None else " at that time"
