"""What a publisher's methodology gives the review pipeline."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import ClassVar, Protocol

from madad.domain.decisions import Decision
from madad.domain.errors import NoAnswerError
from madad.domain.kinds import filings
from madad.domain.kinds.governance import POWERS
from madad.domain.messages import Message
from madad.domain.notes import Note
from madad.domain.rulebook import Rulebook
from madad.domain.schema import Kind
from madad.domain.times import Micros, end_of
from madad.domain.updates import Update
from madad.projections.index.baskets import Assembly, Basket, Factors, ParametersSet
from madad.projections.index.membership import Membership, Review, Roster, Ties
from madad.projections.index.parameters import Published
from madad.projections.index.plugins import Plugins
from madad.projections.index.reviews import Reviewing, Reviews
from madad.projections.index.special_updates import SpecialUpdates
from madad.projections.index.timeline import Timeline
from madad.projections.index.trace import Source, Step
from madad.projections.market import Market
from madad.projections.market.removals import Exit


@dataclass(frozen=True)
class Method:
    """How the layers are worked out, whatever the family."""

    derive: tuple[str, ...] = ()
    """The layers to derive even where they are published."""
    hindsight: bool = False
    plugins: Plugins = Plugins()  # noqa: RUF009 (it is frozen)

    def cutoff(self, update: Update) -> Micros | None:
        """A review sees only what was known by the end of its record date."""
        return None if self.hindsight else end_of(update.record_date)


class Lists(Protocol):
    """The pipeline, as a family may ask it about other lists."""

    market: Market
    method: Method

    def reviews(self, name: str) -> Reviews: ...
    def notes(self, name: str, roster: Roster, day: date) -> Iterator[Note]: ...


class Family(ABC):
    """One publisher's methodology. Only the abstract methods must be given."""

    shared_scope: ClassVar[str | None] = None
    """The rulebook scope whose parameters hold for all of its lists."""
    universes: ClassVar[tuple[str, ...]] = ()
    """Its lists that have members and no weights."""
    powers: ClassVar[tuple[str, ...]] = tuple(POWERS)
    """The kinds of decision that may name one of its indices."""
    follows_tase: ClassVar[bool] = True
    """Whether TASE's removals, its rule on rights and its decisions that name no index apply."""
    has_divisor: ClassVar[bool] = False
    takes_functions: ClassVar[bool] = False
    """Whether a researcher's own `select` and `weigh` can stand in for its rules."""
    review_inputs: ClassVar[tuple[Kind, ...]] = (
        *(filings.SECURITIES, filings.ISSUERS, filings.CAPITAL),
        *(filings.HOLDINGS, filings.FREE_FLOAT, filings.NOTICES),
    )
    threshold_currencies: ClassVar[tuple[str, ...]] = ()
    """Those in which its criteria set sums."""
    further_dates: ClassVar[tuple[str, ...]] = ()
    """The attributes of its updates that `calendar` shows besides the three dates."""
    next_review: ClassVar[str] = "the rulebook has a rebalancing"
    sections: ClassVar[Mapping[str, str]] = {"factor": "9.b.6", "base": "8.b", "weight": "8.a"}

    def __init__(self, lists: Lists, lender: "Family | None" = None) -> None:
        """`lender` is this family in the baseline of a what-if, where the change leaves the universes as they were."""
        self.lists, self.market, self.method = lists, lists.market, lists.method
        self._updates: dict[str, list[Update]] = {}
        self.lender = lender if lender and self._can_borrow(lender) else None

    @classmethod
    @abstractmethod
    def claims(cls, rulebook: Rulebook, name: str) -> bool: ...

    @abstractmethod
    def schedule(self, name: str, first: date, last: date) -> list[Update]:
        """The updates that are made by `last` and take effect from `first` on."""

    @abstractmethod
    def select(self, review: Reviewing) -> Review | None:
        """The list after an update, or None if it has no review then. Ends in `review.conclude`."""

    @abstractmethod
    def parameters(self, name: str, day: date) -> ParametersSet:
        """Every security's count, float and liquidity, as the update in force on the day set them."""

    @abstractmethod
    def factors(self, assembly: Assembly) -> Factors | None:
        """The weighting. `CappedFactors` serves any rulebook that has `weighting` and `weight_cap`."""

    # The dates.

    def updates(self, name: str) -> list[Update]:
        """Those that the ledger's prices call for."""
        if name not in self._updates:
            days = self.market.prices.days  # They end on the day after the last close.
            self._updates[name] = self.schedule(name, days[1], days[-2]) if days else []
        return self._updates[name]

    def has_inputs(self, update: Update) -> bool:
        """Whether the reviews can begin with this update. A later one that lacks an input fails."""
        return True

    def first_review(self, name: str) -> Update | None:
        """Under `derive="members"`, the compositions up to this update are its opening state."""
        return next(filter(self.has_inputs, self.updates(name)), None)

    def is_rebalancing(self, name: str, update: Update) -> bool:
        return True

    def kind_of(self, name: str, update: Update) -> str:
        return "rebalancing"

    def remark_on(self, update: Update) -> str:
        return "; ".join(map(str, update.decisions))

    # What happens between reviews.

    def decisions(self, name: str, *kinds: str) -> list[Decision]:
        return [each for each in self.market.decisions.named(*kinds) if each.index in (None, name) and not each.issuer]

    def exclusions(self, name: str) -> list[Decision]:
        return self.decisions(name, "exclude")

    def additions(self, name: str) -> list[Decision]:
        return self.decisions(name, "add")

    def exits(self, name: str) -> list[Exit]:
        return [exit for exit in self.market.removals.exits if exit.index in (None, name)]

    def ties(self, name: str) -> Ties:
        return Ties()

    @cached_property
    def special_updates(self) -> SpecialUpdates:
        return SpecialUpdates(self.market, self.follows_tase)

    def special_updates_of(self, index: Membership) -> SpecialUpdates:
        """With the parameters that its own additions set."""
        return self.special_updates.with_additions(index.additions) if index.additions else self.special_updates

    def shared_parameters(self) -> Timeline[Published] | None:
        """Where parameters belong to the security and not to one index: what was published of them for any."""
        return None

    # What a reader is told.

    def why_no_members(self) -> str | Message:
        return "The ledger's prices reach none of its reviews: import more."

    def wider_lists(self, name: str) -> set[str]:
        """The list itself and those that a share must stay in to stay in it."""
        return {name}

    def rule_scopes(self, name: str) -> list[str]:
        """Whose parameters `rules` shows after the list's own."""
        return list(filter(None, [self.shared_scope]))

    def notes(self, name: str, roster: Roster, day: date, basket: Basket | None) -> Iterable[Note]:
        """What the list, or the basket, that is in force on a day rests on."""
        return ()

    def awaiting(self, name: str, roster: Roster, day: date, basket: Basket | None) -> Iterable[Note]:
        """The cases that the rules leave to a decision."""
        return ()

    def sources(self, kind: str, review: Review, security: int) -> list[Source] | None:
        """The statements of a kind that a review's tests used, where they are not simply the last ones."""
        return None

    def parameter_steps(self, security: int, day: date) -> tuple[list[Step], date | None]:
        """How the update in force set a security's parameters, and its record date."""
        return [], None

    def held_steps(self, basket: Basket, at: int, sources: Sequence[Source]) -> Iterator[Step]:
        """One member's parameters as the index holds them."""
        held = basket.parameters
        yield Step("parameters", "shares in the index", held.shares[at], section="9.b.1", sources=sources)
        yield Step("parameters", "weight float rate", held.free_float[at], section="9.b.2", sources=sources)
        yield Step("parameters", "liquidity ratio", held.liquidity[at], section="9.b.5", sources=sources)

    def factor_steps(self, name: str, basket: Basket, security: int, day: date) -> Iterable[Step]:
        return ()

    def _can_borrow(self, lender: "Family") -> bool:
        ours, theirs = self.market, lender.market
        scopes = filter(None, (self.shared_scope, *self.universes))
        return ours.view is theirs.view and ours.rulebook.agrees_with(theirs.rulebook, *scopes)


class NoRulebook(Family):
    """For an index that no family claims. It is computed from its compositions."""

    @classmethod
    def claims(cls, rulebook: Rulebook, name: str) -> bool:
        return True

    def schedule(self, name: str, first: date, last: date) -> list[Update]:
        raise NoAnswerError(f"{name} has no rulebook that sets update dates.")

    def updates(self, name: str) -> list[Update]:
        return []

    def select(self, review: Reviewing) -> None:
        return None

    def parameters(self, name: str, day: date) -> ParametersSet:
        raise NoAnswerError(f"{name} has no rulebook that sets its parameters.")

    def factors(self, assembly: Assembly) -> None:
        return None

    def why_no_members(self) -> str:
        return "It has no rulebook and no composition: import one of them."
