"""How a removal or an addition reaches one index through the lists that it is drawn from, unites or excludes."""

from collections.abc import Callable, Iterator
from datetime import date

from madad.domain.decisions import Decision
from madad.domain.errors import NoAnswerError
from madad.domain.kinds.governance import DECISIONS
from madad.domain.tase.rules import UNIVERSES, IndexRules
from madad.projections.exits import Exit
from madad.projections.market import Market
from madad.projections.membership import Membership, Roster, Ties, list_changes


def additions_to(market: Market, name: str) -> list[Decision]:
    """A share added to a part joins the union, unless a decision names the union itself (App. 3, 4)."""
    additions = market.decided("add")
    named = {(each.date, each.security) for each in additions if each.index == name}
    return [
        each
        for each in additions
        if each.index == name
        or (each.index in (None, *_parts(market, name, each.date)) and (each.date, each.security) not in named)
    ]


def _parts(market: Market, name: str, day: date) -> list[str]:
    """A union's parts, and theirs."""
    own = () if name in UNIVERSES else market.rulebook.at(name, day, IndexRules).union_of
    return [each for part in own for each in (part, *_parts(market, part, day))]


class IndexTies(Ties):
    def __init__(
        self, market: Market, name: str, members_of: Callable[[str, date], Membership], follows_compositions: bool
    ) -> None:
        self._market, self._name, self._members_of = market, name, members_of
        super().__init__(self._displacements(follows_compositions))

    def _displacements(self, follows_compositions: bool) -> Iterator[Exit]:
        market, name = self._market, self._name
        versions = [rules for _, rules in market.rulebook.versions(name) if isinstance(rules, IndexRules)]
        for other in sorted({each for rules in versions for each in rules.excluding}):
            entries = [
                Exit(each.date, each.security, "other", (DECISIONS, each.statement), name, moved_to=other)
                for each in additions_to(market, other)
                if each.security is not None
            ]
            entries += list_changes(market, other, of_entrants=True) if follows_compositions else ()
            yield from (each for each in entries if other in self._rules(each.first_day_out).excluding)
        for wider in sorted(market.lists_around(name) - {name}) if follows_compositions else ():
            yield from list_changes(market, wider)

    def lets_out(self, exit: Exit, day: date) -> bool:
        security = exit.security
        if exit.moved_to:
            is_there = self._holds(exit.moved_to, security, day)
            if is_there is None:
                return any(each.index for each in self._additions(exit.moved_to, security, exit.first_day_out))
            if not is_there:
                return False
            # A member that a review drops and a decision brings back at the same open enters anew.
            additions = self._members_of(exit.moved_to, day).additions
            if any((each.security, each.date) == (security, exit.first_day_out) for each in additions):
                return True
            return not self._holds(exit.moved_to, security, self._market.calendar.before(exit.first_day_out))
        if exit.index in (None, self._name, *self._market.unions_over(self._name)):
            return True
        # The removal names a list that this one is drawn from. A share that only moved between two parts stays.
        rules = self._rules(day)
        for wider in filter(None, (rules.universe, *rules.union_of)):
            is_there = self._holds(wider, security, day)
            if is_there or (is_there is None and self._additions(wider, security, exit.first_day_out)):
                return False
        return True

    def lets_in(self, addition: Decision, day: date, roster: Roster) -> bool:
        assert addition.security is not None
        security, rules = addition.security, self._rules(day)
        if any(self._holds(other, security, day) for other in rules.excluding):
            # A share that supplements an index stays in the one above it too (App. 7, 5.b).
            return bool(rules.supplement_from and self._holds(rules.supplement_from, security, day))
        if rules.union_of and not (roster.basis == "published" and addition.index == self._name):
            return any(self._holds(part, security, day) is not False for part in rules.union_of)
        return True

    def follows_its_parts(self, day: date) -> bool:
        return bool(self._rules(day).union_of)

    def _rules(self, day: date) -> IndexRules:
        return self._market.rulebook.at(self._name, day, IndexRules)

    def _additions(self, name: str, security: int, day: date) -> list[Decision]:
        return [each for each in additions_to(self._market, name) if (each.security, each.date) == (security, day)]

    def _holds(self, name: str, security: int, day: date) -> bool | None:
        """None where that list's members are not known."""
        if not self._market.is_tases(name):
            return None
        try:
            roster = self._members_of(name, day).rosters.get(day)
        except NoAnswerError:
            return None
        return None if roster is None else bool(roster.mask[security])
