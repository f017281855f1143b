"""One market's indices, worked out one way: the single path from the ledger to members, baskets and levels."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import partial

from madad.domain.errors import NoAnswerError, suggestion
from madad.domain.kinds import publications
from madad.domain.messages import Call, Message
from madad.domain.names import index_name, loosely
from madad.domain.notes import Note
from madad.domain.parameters import LevelRules
from madad.projections.index.baskets import Assembly, Basket
from madad.projections.index.family import Family, Method, NoRulebook
from madad.projections.index.membership import Membership, Roster, compositions
from madad.projections.index.parameters import published_parameters
from madad.projections.index.returns import Returns
from madad.projections.index.reviews import Reviews
from madad.projections.index.timeline import Timeline
from madad.projections.market import Market

_NAME_INDICES = (
    publications.COMPOSITION,
    publications.PUBLISHED_LEVELS,
    publications.PUBLISHED_WEIGHTS,
    publications.PUBLISHED_MEMBERS,
)


class Indices:
    def __init__(
        self, market: Market, method: Method, families: Sequence[type[Family]], baseline: "Indices | None" = None
    ) -> None:
        """`baseline` is the market that this one is a variant of. What the change leaves alone is not redone."""
        self.market, self.method, self._baseline = market, method, baseline
        self._kinds: list[type[Family]] = [*families, NoRulebook]
        self._families: dict[type[Family], Family] = {}
        self._family_of: dict[str, Family] = {}
        self._reviews: dict[str, Reviews] = {}
        self._returns: dict[str, Returns] = {}

    def named(self, given: str, sought: str = "index") -> str:
        """An index or universe by the name that the ledger knows it under. `sought` is for the error."""
        name, known = index_name(given.strip()), dict.fromkeys(self.market.rulebook.scopes)
        for kind in _NAME_INDICES:
            if name in known:
                return name
            known |= dict.fromkeys(self.market.view.current(kind).distinct("index"))
        matches = [name] if name in known else [each for each in known if loosely(each) == loosely(name)]
        if len(matches) == 1:
            return matches[0]
        hint = suggestion(name, known) or Message(" `{see}` lists what the ledger holds.", see=Call("status"))
        template = 'No {sought} "{given}" is known{seen}.{hint}'
        raise NoAnswerError(Message(template, sought=sought, given=given, seen=self.market.as_seen, hint=hint))

    def family(self, name: str) -> Family:
        """A variant has the family of the index whose holdings it shares."""
        if name not in self._family_of:
            rulebook = self.market.rulebook
            self._family_of[name] = self._instance(
                next(k for k in self._kinds if k.claims(rulebook, rulebook.holder(name)))
            )
        return self._family_of[name]

    def has_rulebook(self, name: str) -> bool:
        return not isinstance(self.family(name), NoRulebook)

    def is_universe(self, name: str) -> bool:
        return any(name in kind.universes for kind in self._kinds)

    def reviews(self, name: str) -> Reviews:
        if name not in self._reviews:
            family = self.family(name)
            if family.lender and name in family.universes:
                self._reviews[name] = family.lender.lists.reviews(name)
            else:
                self._reviews[name] = self._start_reviews(name, family)
        return self._reviews[name]

    def members(self, name: str) -> Membership:
        """Raises if none is recorded and none can be derived."""
        membership = self.reviews(self.market.rulebook.holder(name)).through()
        rosters, days = membership.rosters, self.market.prices.days
        # A review that is not due until after the prices end says nothing about why there are no members.
        is_never_due = bool(days) and all(start > days[-1] for start in rosters.starts)
        if not rosters.starts or (is_never_due and not any(isinstance(each, Roster) for each in rosters.values)):
            why = self.family(name).why_no_members()
            template = "The members of {index} are not known{seen}. {why}"
            raise NoAnswerError(Message(template, index=name, seen=self.market.as_seen, why=why))
        return membership

    def roster(self, name: str, day: date) -> Roster:
        rosters = self.members(name).rosters
        roster = rosters.get(self.market.calendar.require_covered(day))
        if roster is None:
            raise NoAnswerError(
                f"{name} has no members on {day}: the first on record or derived are from {rosters.starts[0]}."
            )
        return roster

    def returns(self, name: str) -> Returns:
        if name not in self._returns:
            if self.is_universe(name):
                template = "{name} is a universe, so it has no weights or levels. `{see}` lists it."
                raise NoAnswerError(Message(template, name=name, see=Call("universe", name)))
            self.market.rulebook.at(name, date.max, LevelRules)
            index, family = self.members(name), self.family(name)
            baskets = self._baskets(index, family) if index.name == name else self.returns(index.name).baskets
            exits, notes = family.exits(index.name), family.special_updates.notes
            self._returns[name] = Returns(self.market, name, baskets, exits, family.has_divisor, notes)
        return self._returns[name]

    def notes(self, name: str, roster: Roster, day: date, basket: Basket | None = None) -> Iterator[Note]:
        """What the list, or the basket, that is in force on a day rests on."""
        holder = self.market.rulebook.holder(name)
        yield from self.reviews(holder).overdue(roster, day)
        yield from self.family(name).notes(holder, roster, day, basket)

    def awaiting(self, name: str, roster: Roster, day: date, basket: Basket | None = None) -> Iterator[Note]:
        yield from self.family(name).awaiting(self.market.rulebook.holder(name), roster, day, basket)

    def _instance(self, kind: type[Family]) -> Family:
        if kind not in self._families:
            self._families[kind] = kind(self, self._baseline._instance(kind) if self._baseline else None)
        return self._families[kind]

    def _start_reviews(self, name: str, family: Family) -> Reviews:
        market, method = self.market, self.method
        if method.derive and not self.has_rulebook(name):
            template = "{name} has no rulebook, so nothing of it can be derived. Import one, or leave out {@derive}."
            raise NoAnswerError(Message(template, name=name))
        recorded, is_opening_state = compositions(market, name), "members" in method.derive
        if is_opening_state and recorded:
            first = family.first_review(name)
            recorded = [each for each in recorded if first and each.effective_date <= first.update_date]
        index = Membership(
            market, name, family.exits(name), family.additions(name), recorded, is_opening_state, family.ties(name)
        )
        return Reviews(market, family, index, method.cutoff, lambda day: method.plugins.on(name, day).select)

    def _baskets(self, index: Membership, family: Family) -> Timeline[Basket]:
        market, name, changes = self.market, index.name, family.special_updates_of(index)
        recorded = [] if "members" in self.method.derive else compositions(market, name)
        is_reviewed = bool(family.updates(name))
        assembly = Assembly(
            market,
            index,
            changes,
            family.decisions(name, "special_factor", "restore_factor"),
            published_parameters(market, changes, recorded, None),
            family.shared_parameters(),
            partial(family.parameters, name) if is_reviewed else None,
            self.method.derive,
        )
        return assembly.build(family.factors(assembly) if is_reviewed else None)
