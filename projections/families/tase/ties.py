"""How a removal or an addition reaches one index through the lists that it is drawn from, unites or excludes."""

from collections.abc import Iterator
from datetime import date

from madad.domain.decisions import Decision
from madad.domain.errors import NoAnswerError
from madad.domain.kinds.governance import DECISIONS
from madad.domain.rulebook import Rulebook
from madad.domain.tase.rules import RIMON, TAMAR, UNIVERSES, IndexRules
from madad.projections.index.family import Lists
from madad.projections.index.membership import Roster, Ties, list_changes
from madad.projections.market import Market
from madad.projections.market.removals import Exit


def is_reviewed(rulebook: Rulebook, name: str) -> bool:
    """Whether chapter A reviews this universe or index."""
    versions = rulebook.versions(name)
    return name in UNIVERSES or any(isinstance(rules, IndexRules) and rules.has_reviews for _, rules in versions)


def wider_lists(rulebook: Rulebook, name: str) -> set[str]:
    """The list itself and those that it is drawn from: a share removed from one of them leaves it too."""
    versions = [rules for _, rules in rulebook.versions(name) if isinstance(rules, IndexRules)]
    direct = (
        {TAMAR} if name == RIMON else {other for each in versions for other in (each.universe, *each.union_of) if other}
    )
    return {name}.union(*(wider_lists(rulebook, each) for each in direct))


def unions_over(rulebook: Rulebook, name: str) -> set[str]:
    """The lists that hold all of this one by definition: a share kept out of them is kept out of it."""
    direct = {
        scope
        for scope in rulebook.scopes
        for _, rules in rulebook.versions(scope)
        if isinstance(rules, IndexRules) and name in rules.union_of and rules.is_whole_union
    }
    return direct.union(*(unions_over(rulebook, each) for each in direct))


def additions_to(market: Market, name: str) -> list[Decision]:
    """A share added to a part joins the union, unless a decision names the union itself (App. 3, 4)."""
    additions = market.decisions.named("add")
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
    def __init__(self, lists: Lists, name: str, follows_compositions: bool) -> None:
        self._lists, self._market, self._name = lists, lists.market, name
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
        for wider in sorted(wider_lists(market.rulebook, name) - {name}) if follows_compositions else ():
            yield from list_changes(market, wider)

    def lets_out(self, exit: Exit, day: date) -> bool:
        security = exit.security
        if exit.moved_to:
            is_there = self._holds(exit.moved_to, security, day)
            if is_there is None:
                return any(each.index for each in self._additions(exit.moved_to, security, exit.first_day_out))
            made = self._lists.reviews(exit.moved_to).through(day).additions
            was_added = any(exit.origin == (DECISIONS, each.statement) for each in made)
            eve = self._market.calendar.before(exit.first_day_out)
            return is_there and (was_added or not self._holds(exit.moved_to, security, eve))
        if exit.index in (None, self._name, *unions_over(self._market.rulebook, self._name)):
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
            return False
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
        if not is_reviewed(self._market.rulebook, name):
            return None
        try:
            roster = self._lists.reviews(name).through(day).rosters.get(day)
        except NoAnswerError:
            return None
        return None if roster is None else bool(roster.mask[security])
