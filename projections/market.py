"""One view of the ledger, loaded as it is needed: the calendar, the rules, the securities and their prices."""

import copy
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from madad.domain.actions import LAST_DAY, Action
from madad.domain.calendar import TradingCalendar
from madad.domain.decisions import Decision
from madad.domain.errors import NoAnswerError, listed, suggestion
from madad.domain.kinds import bonds, filings, governance, market, publications
from madad.domain.multi_asset.rules import MULTI_ASSET, MultiAssetRules
from madad.domain.names import index_name, loosely, security_id, security_order
from madad.domain.numbers import Days, Ints, Mask, Texts
from madad.domain.parameters import LevelRules, Rules
from madad.domain.plain import PlainRules
from madad.domain.rulebook import Rulebook, Setting
from madad.domain.schema import Kind
from madad.domain.tase.rules import RIMON, TAMAR, UNIVERSES, IndexRules
from madad.domain.tase.schedule import MOVES
from madad.domain.times import NEVER, Micros
from madad.ledger.view import View
from madad.projections import shipped
from madad.projections.actions import Actions
from madad.projections.dated import NO_DAY, Dated, pick
from madad.projections.doubts import doubts
from madad.projections.exits import Endings, Exit, Removals, removals
from madad.projections.plugins import Plugin
from madad.projections.prices import Prices
from madad.projections.rates import Rates
from madad.projections.timeline import Note

_NAME_SECURITIES = (
    market.PRICES,
    market.CORPORATE_ACTIONS,
    filings.SECURITIES,
    governance.DECISIONS,
    publications.COMPOSITION,
)
_BEHIND_PRICES = (
    market.PRICES,
    market.CORPORATE_ACTIONS,
    market.EXCHANGE_RATES,
    market.CALENDAR,
    filings.CAPITAL,
    publications.PUBLISHED_PARAMETERS,
)
_NO_PLUGIN = Plugin()
_NAME_INDICES = (
    publications.COMPOSITION,
    publications.PUBLISHED_LEVELS,
    publications.PUBLISHED_WEIGHTS,
    publications.PUBLISHED_MEMBERS,
)


class Market:
    def __init__(self, view: View, edition: shipped.Edition | None = None) -> None:
        self.view = view
        self.edition = edition or shipped.edition()
        self._around: dict[str, set[str]] = {}
        self._dated: dict[Kind, Dated] = {}
        self.plugins: dict[str, tuple[date, Plugin]] = {}
        """By index, a what-if's own functions and the day from which they apply."""
        self._facts = self

    def under(self, rulebook: Rulebook) -> "Market":
        """The same facts under other rules. They are loaded once for both."""
        other = copy.copy(self)
        other.rulebook, other._around = rulebook, {}
        return other

    def without(self, decision: Decision) -> "Market":
        """The same facts, had this decision not been made."""
        other = copy.copy(self)
        for name in ("removals", "endings", "_decisions_by_name"):
            vars(other).pop(name, None)
        other.decisions = [each for each in self.decisions if each is not decision]
        return other

    def over(self, view: View) -> "Market":
        """Other facts, loaded afresh, under the same built-in rules and calendar."""
        return Market(view, self.edition)

    def seeing(self, view: View) -> "Market":
        """Other facts. Prices, which take longest to load, are kept where the two views agree on them."""
        other = self.over(view)
        other.plugins = self.plugins
        if all(view.log.rows(kind) is self.view.log.rows(kind) for kind in _BEHIND_PRICES):
            view.share(self.view, _BEHIND_PRICES)
            if other.names == self.names:
                other.prices, other.doubts = self.prices, self.doubts
        if view.log.rows(governance.AMENDMENTS) is self.view.log.rows(governance.AMENDMENTS):
            other.rulebook = self.rulebook
        return other

    def plugin(self, name: str, day: date) -> Plugin:
        since, plugin = self.plugins.get(name, (date.max, _NO_PLUGIN))
        return plugin if since <= day else _NO_PLUGIN

    @cached_property
    def calendar(self) -> TradingCalendar:
        changes = self.view.current(market.CALENDAR).records()
        return self.edition.calendar.amended((row["exchange"], row["date"], row["status"]) for row in changes)

    @cached_property
    def rulebook(self) -> Rulebook:
        rows = self.view.current(governance.AMENDMENTS).records()
        return Rulebook([*self.edition.settings, *(Setting.from_row(row, at) for at, row in enumerate(rows))])

    @cached_property
    def names(self) -> list[str]:
        """Every security's id. Its place here is its number, so a lower id has a lower number."""
        if self._facts is not self:
            return self._facts.names
        found: set[str] = set()
        for kind in _NAME_SECURITIES:
            for column in {"security", "other_security"} & kind.by_name.keys():
                found.update(self.view.statements(kind).distinct(column))
        return sorted(found, key=security_order)

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}

    @cached_property
    def ids(self) -> Texts:
        return np.array(self.names, dtype=np.object_)

    @cached_property
    def rates(self) -> Rates:
        return Rates(self.view.statements(market.EXCHANGE_RATES))

    @cached_property
    def actions(self) -> Actions:
        return Actions(self.view.statements(market.CORPORATE_ACTIONS), self.numbers, self.calendar, self.counted_ratios)

    def counted_ratios(self, action: Action) -> list[float]:
        """How the exchange's index share count, and then the listed capital, moved on an action's day.

        Its exports give a count only where it changes. A count with no earlier one to compare says nothing.
        """
        ratios = []
        for kind, column in ((publications.PUBLISHED_PARAMETERS, "index_shares"), (filings.CAPITAL, "listed_shares")):
            counts = self.dated(kind)
            before, after = (
                counts.numbers(column, counts.latest(day, None))[action.security]
                for day in (self.calendar.before(action.day), action.day)
            )
            if not np.isnan(before):
                ratios.append(float(after / before))
        return ratios

    @cached_property
    def prices(self) -> Prices:
        if self._facts is not self:
            return self._facts.prices
        return Prices(self.view.statements(market.PRICES), self.names, self.calendar, self.actions, self.rates)

    @cached_property
    def doubts(self) -> list[Note]:
        return doubts(self.prices, self.actions) if self._facts is self else self._facts.doubts

    @cached_property
    def decisions(self) -> list[Decision]:
        """In order of date. One that is dated on a closed day is in force from the next open."""
        found = []
        for at, row in enumerate(self.view.current(governance.DECISIONS).records()):
            numbered: dict[str, Any] = {
                column: self.numbers.get(row[column]) for column in ("security", "other_security")
            }
            found.append(Decision(**row | numbered, statement=at))
        found.sort(key=lambda each: (each.date, each.announced, each.decision, each.index or "", each.security or 0))
        # A move goes by the scheduled date that it comes before, which may itself be a closed day.
        return [
            each if each.decision in MOVES else replace(each, date=self.calendar.next_open(each.date)) for each in found
        ]

    @cached_property
    def _decisions_by_name(self) -> dict[tuple[str, ...], list[Decision]]:
        return defaultdict(list)

    def decided(self, *names: str) -> list[Decision]:
        if names not in self._decisions_by_name:
            self._decisions_by_name[names] = [each for each in self.decisions if each.decision in names]
        return self._decisions_by_name[names]

    def decided_for(self, index: str, *names: str) -> list[Decision]:
        """A decision that names no index is TASE's, unless it is about an issuer."""
        if self.is_multi_asset(index):
            return [
                each
                for each in self.decided(*names)
                if each.index in (index, MULTI_ASSET) or (each.issuer and not each.index)
            ]
        return [each for each in self.decided(*names) if each.covers(index) and not each.issuer]

    def cite(self, kind: Kind, statement: int) -> str:
        """Where a statement came from, given its place among all of its kind's."""
        is_current_only = kind in (
            governance.DECISIONS,
            governance.AMENDMENTS,
            publications.COMPOSITION,
            publications.PUBLISHED_LEVELS,
        )
        statements = self.view.current(kind) if is_current_only else self.view.statements(kind)
        return str(self.view.cite(statements, [statement])[0])

    def cite_decision(self, decision: Decision) -> str:
        return self.cite(governance.DECISIONS, decision.statement)

    @cached_property
    def removals(self) -> Removals:
        deals, statuses = self.actions.named(*LAST_DAY), self.dated(filings.TRADING_STATUS)
        return removals(self.calendar, deals, statuses, self.decisions)

    @property
    def exits(self) -> list[Exit]:
        return self.removals.exits

    def exits_of(self, name: str) -> list[Exit]:
        """Those that may reach the list. iNDEX's indices follow only a security's end, and their own committee."""
        if self.is_multi_asset(name):
            # TASE's committee can postpone or revoke neither a takeover nor a delisting for another publisher.
            found = [*self._ends, *(each for each in self.exits if each.index in (name, MULTI_ASSET))]
            return sorted(found, key=lambda each: each.first_day_out)
        around = self.lists_around(name)
        reaching = {None, *around, *(union for each in around for union in self.unions_over(each))}
        return [exit for exit in self.exits if exit.index in reaching]

    @cached_property
    def _ends(self) -> list[Exit]:
        """The takeovers, redemptions and delistings, whatever was decided about them."""
        deals, statuses = self.actions.named(*LAST_DAY), self.dated(filings.TRADING_STATUS)
        return [each for each in removals(self.calendar, deals, statuses, ()).exits if each.is_final]

    @cached_property
    def endings(self) -> Endings:
        final = [each for each in self.exits if each.is_final]
        known, until = np.full(len(final), -NEVER), np.full(len(final), NEVER)
        for at, (kind, statement) in enumerate(each.origin for each in final):
            if kind is not governance.DECISIONS:
                statements = self.view.statements(kind)
                known[at], until[at] = statements.known[statement], statements.until[statement]
        security = np.array([each.security for each in final], dtype=np.int64)
        out = np.array([each.first_day_out for each in final], dtype="datetime64[D]")
        return Endings(security, out, self._last_listing[security].astype("datetime64[D]"), known, until)

    def has_ended(self, exit: Exit, day: date) -> bool:
        """Whether the exit ended the share for good: it has not been listed anew by the day."""
        if not exit.is_final or exit.first_day_out > day:
            return False
        relisted = self._last_listing[exit.security]
        return not (relisted and exit.first_day_out < relisted <= day)

    @cached_property
    def _last_listing(self) -> Texts:
        return self.attribute("listing_date", self.calendar.last)

    def dated(self, kind: Kind) -> Dated:
        """A kind's statements by security, or for issuers by issuer."""
        if kind not in self._dated:
            statements = self.view.statements(kind)
            column, numbers = ("issuer", self.issuer_numbers) if "issuer" in kind.key else ("security", self.numbers)
            self._dated[kind] = Dated(statements, statements.numbered(column, numbers), len(numbers))
        return self._dated[kind]

    @cached_property
    def issuer_numbers(self) -> dict[str, int]:
        named = [
            self.view.statements(kind).distinct("issuer")
            for kind in (filings.ISSUERS, filings.SECURITIES, *bonds.ABOUT_ISSUERS)
        ]
        return {
            name: at
            for at, name in enumerate(
                sorted(set(self.view.statements(bonds.ISSUER_GROUPS).distinct("parent")).union(*named))
            )
        }

    @cached_property
    def _issuer_of_statement(self) -> Ints:
        return self.view.statements(filings.SECURITIES).numbered("issuer", self.issuer_numbers)

    def issuers(self, day: date, cutoff: Micros | None) -> Ints:
        """The number of each security's issuer among the recorded issuers, or -1."""
        return pick(self._issuer_of_statement, self.dated(filings.SECURITIES).latest(day, cutoff, "issuer"), -1)

    def attribute(self, column: str, day: date, cutoff: Micros | None = None) -> Texts:
        """Each security's value on the day: its own, or else its issuer's."""
        securities = self.dated(filings.SECURITIES)
        at = securities.latest(day, cutoff, column)
        own = securities.texts(column, at)
        if column not in filings.ISSUERS.by_name or not len(self.view.statements(filings.ISSUERS)):
            return own
        inherited = pick(self.dated(filings.ISSUERS).attribute(column, day, cutoff), self.issuers(day, cutoff), None)
        return np.where(at >= 0, own, inherited)

    def listing_dates(self, day: date, cutoff: Micros | None) -> Days:
        securities = self.dated(filings.SECURITIES)
        return pick(self._listing_dates, securities.latest(day, cutoff, "listing_date"), NO_DAY)

    @cached_property
    def _listing_dates(self) -> Days:
        return self.view.statements(filings.SECURITIES).days("listing_date")

    def mask(self, securities: Sequence[int | None] | Ints = ()) -> Mask:
        found = np.zeros(len(self.names), dtype=np.bool_)
        if len(securities):
            found[securities if isinstance(securities, np.ndarray) else [e for e in securities if e is not None]] = True
        return found

    def security(self, given: str, day: date) -> int:
        """By id, or by the symbol or ISIN that it had on the day."""
        if (number := self.numbers.get(security_id(given.strip()))) is not None:
            return number
        for column in ("symbol", "isin"):
            matches = [
                at for at, text in enumerate(self.attribute(column, day)) if text and loosely(text) == loosely(given)
            ]
            if len(matches) > 1:
                raise NoAnswerError(
                    f'On {day} "{given}" stood for {listed(self.ids[matches])}. Give the security number.'
                )
            if matches:
                return matches[0]
        when = "" if day == self.calendar.last else f" on {day}"
        raise NoAnswerError(f'No security had the id, symbol or ISIN "{given}"{when}.{suggestion(given, self.names)}')

    def index(self, given: str) -> str:
        """An index or universe by the name that the ledger knows it under."""
        name = index_name(given.strip())
        known = dict.fromkeys(self.rulebook.scopes)
        for kind in _NAME_INDICES:
            if name in known:
                return name
            known |= dict.fromkeys(self.view.current(kind).distinct("index"))
        matches = [name] if name in known else [each for each in known if loosely(each) == loosely(name)]
        if len(matches) == 1:
            return matches[0]
        hint = suggestion(name, known) or " `madad status` lists what the ledger holds."
        raise NoAnswerError(f'No index "{given}" is known{self.as_seen}.{hint}')

    def rules(self, name: str, day: date) -> Rules:
        return self.rulebook.at(name, day, Rules)

    def lists_around(self, name: str) -> set[str]:
        """The list itself and those that it is drawn from: a share removed from one of them leaves it too."""
        if name not in self._around:
            rules = [each for _, each in self.rulebook.versions(name) if isinstance(each, IndexRules)]
            wider = (
                {TAMAR}
                if name == RIMON
                else {other for each in rules for other in (each.universe, *each.union_of) if other}
            )
            self._around[name] = {name}.union(*map(self.lists_around, wider))
        return self._around[name]

    def unions_over(self, name: str) -> set[str]:
        """The lists that hold all of this one by definition: a share kept out of them is kept out of it."""
        direct = {
            scope
            for scope in self.rulebook.scopes
            for _, rules in self.rulebook.versions(scope)
            if isinstance(rules, IndexRules) and name in rules.union_of and rules.is_whole_union
        }
        return direct.union(*map(self.unions_over, direct))

    def is_multi_asset(self, name: str) -> bool:
        return name == MULTI_ASSET or self.rulebook.type_of(name) is MultiAssetRules

    def is_plain(self, name: str) -> bool:
        return self.rulebook.type_of(name) is PlainRules

    def is_universe(self, name: str) -> bool:
        return name in (*UNIVERSES, MULTI_ASSET)

    def holder(self, name: str) -> str:
        """The index whose holdings these are: itself, unless it is a variant."""
        rules = self.rules(name, date.max)
        return self.holder(rules.variant_of) if isinstance(rules, LevelRules) and rules.variant_of else name

    def is_tases(self, name: str) -> bool:
        """Whether chapter A reviews this universe or index."""
        versions = self.rulebook.versions(name)
        return name in UNIVERSES or any(isinstance(rules, IndexRules) and rules.has_reviews for _, rules in versions)

    @property
    def as_seen(self) -> str:
        """For a message about something missing: a reminder that the view may hide it."""
        return "" if self.view.known_at is None else " at that time"
