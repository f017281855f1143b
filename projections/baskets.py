"""What an index holds: its members, each with the four parameters that weight it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Protocol

import numpy as np

from madad.domain import formulas
from madad.domain.errors import NoAnswerError, listed
from madad.domain.numbers import Floats, Ints, Mask
from madad.projections.market import Market
from madad.projections.membership import Basis, Roster
from madad.projections.sizes import Changes, Published, Sizes
from madad.projections.timeline import Note, Timeline

LAYERS = ("members", "parameters", "factors")


@dataclass(frozen=True)
class Basket:
    roster: Roster
    members: Ints
    sizes: Sizes
    factor: Floats
    """`sizes` and `factor` have one value for each member."""
    layers: dict[str, Basis]
    sources: tuple[Published, ...] = ()
    """Where the published sizes were looked up, in order."""
    workings: object = None
    """How the factors were derived."""
    notes: tuple[Note, ...] = ()

    @cached_property
    def units(self) -> Floats:
        return formulas.index_units(self.sizes.shares, self.sizes.free_float, self.sizes.liquidity, self.factor)

    def source(self, security: int) -> Published | None:
        return next((each for each in self.sources if not np.isnan(each.sizes.shares[security])), None)


class Deriving(Protocol):
    """A rulebook's part in an index."""

    def sizes(self, day: date) -> Sizes: ...
    def factors(self, day: date, roster: Roster) -> tuple[Floats, object]: ...


def basis(is_published: Mask) -> Basis:
    return "published" if is_published.all() else "partly published" if is_published.any() else "derived"


@dataclass
class Assembly:
    """Takes each layer as published where the ledger holds it, and derives it where not."""

    market: Market
    changes: Changes
    name: str
    rosters: Timeline[Roster]
    own: Timeline[Published]
    shared: Callable[[], Timeline[Published]] | None
    """The parameters that the exchange published elsewhere, where they apply to this index."""
    deriving: Deriving | None
    derive: tuple[str, ...]
    """The layers to derive even where they are published."""
    baskets: Timeline[Basket] = field(default_factory=Timeline)

    def build(self, days: Iterable[tuple[date, int | None]]) -> Timeline[Basket]:
        """`days` are those on which a layer may change, each with the one security concerned, if only one is."""
        concerned: dict[date, set[int | None]] = {day: {None} for day in self.rosters.starts}
        for day, security in days:
            concerned.setdefault(day, set()).add(security)
        for day in sorted(concerned):
            try:
                roster = self.rosters.get(day)
                if roster and any(each is None or roster.mask[each] for each in concerned[day]):
                    self.baskets.set(day, self._basket(day, roster))
            except NoAnswerError as error:
                self.baskets.set(day, error)
        return self.baskets

    def _basket(self, day: date, roster: Roster) -> Basket:
        members = np.flatnonzero(roster.mask)
        if not len(members):
            raise NoAnswerError(f"{self.name} has no members from {day}. `madad universe --all` shows why.")
        sizes, sources, is_published, notes = self.sizes(day, members)
        own = None if "factors" in self.derive else self.own.get(day)
        factor = own.factor[members] if own else np.full(len(members), np.nan)
        is_given = ~np.isnan(factor)
        layers: dict[str, Basis] = {
            "members": roster.basis,
            "parameters": basis(is_published),
            "factors": basis(is_given),
        }
        workings = None
        for each in self.market.decided("add") if own else ():
            if each.covers(self.name) and roster.cause_for(each.security or 0) is each:
                factor[members == each.security] = each.weight_factor
        if np.isnan(factor).any():
            if self.deriving:
                derived, workings = self.deriving.factors(day, roster)
                factor = np.where(np.isnan(factor), derived[members], factor)
            else:
                notes += self._defaulted(day, "weight_factor", "1", members, np.isnan(factor))
                factor, layers["factors"] = (
                    np.nan_to_num(factor, nan=1),
                    "published" if is_given.any() else "not applied",
                )
        basket = Basket(roster, members, sizes, factor, layers, sources, workings, tuple(notes))
        if not basket.units.sum():
            raise NoAnswerError(f"No member of {self.name} has any weight from {day}.")
        return basket

    def sizes(self, day: date, members: Ints) -> tuple[Sizes, tuple[Published, ...], Mask, list[Note]]:
        shares, free_float, liquidity = np.full((3, len(members)), np.nan)
        sources: list[Published] = []
        if "parameters" not in self.derive:
            for timeline in (lambda: self.own, self.shared):
                if timeline and np.isnan(shares).any() and (source := timeline().get(day)):
                    sources.append(source)
                    for column, given in zip(
                        (liquidity, free_float),
                        (source.sizes.liquidity, source.sizes.free_float),
                        strict=True,
                    ):
                        np.copyto(column, given[members], where=np.isnan(shares) & np.isnan(column))
                    np.copyto(shares, source.sizes.shares[members], where=np.isnan(shares))
        is_published = ~np.isnan(shares + free_float) if self.deriving else ~np.isnan(shares)
        notes = []
        if not self.deriving:
            notes += self._defaulted(day, "free_float", "100", members, np.isnan(free_float))
            free_float = np.nan_to_num(free_float, nan=100)
        # Parameters published with no liquidity ratio had none: the exchange brought it in later.
        notes += self._defaulted(day, "liquidity", "1", members[is_published], np.isnan(liquidity[is_published]))
        liquidity[is_published & np.isnan(liquidity)] = 1
        sizes = Sizes(shares, free_float, liquidity)
        if not is_published.all():
            derived = self.deriving.sizes(day) if self.deriving else self._decided(day)
            for column, given in zip(vars(sizes).values(), vars(derived).values(), strict=True):
                np.copyto(column, given[members], where=np.isnan(column))
            self._require(day, members, sizes)
        return sizes, tuple(sources), is_published, notes

    def _decided(self, day: date) -> Sizes:
        """With no rulebook, only a decision can size a member that the composition does not."""
        count = len(self.market.names)
        return Sizes(np.full(count, np.nan), np.full(count, 100.0), np.ones(count)).changed(
            self.changes.between(date.min, day)
        )

    def _defaulted(self, day: date, column: str, default: str, members: Ints, is_missing: Mask) -> list[Note]:
        """A column that no member has is simply not used. One that only some lack is worth a word."""
        if is_missing.all() or not is_missing.any():
            return []
        return [
            Note(
                f"no {column} is recorded for {listed(self.market.ids[members[is_missing]])}, "
                f"so it is taken as {default}",
                day,
            )
        ]

    def _require(self, day: date, members: Ints, sizes: Sizes) -> None:
        needs = {
            "share count": (sizes.shares, "capital filings"),
            "free float": (sizes.free_float, "holdings or float filings"),
            "liquidity": (sizes.liquidity, "prices with volume and turnover"),
        }
        for what, (values, inputs) in needs.items():
            if np.isnan(values).any():
                source = f", or {inputs} known by the record date" if self.deriving else ""
                raise NoAnswerError(
                    f"{self.name} lacks the {what} of {listed(self.market.ids[members[np.isnan(values)]])} from {day}. "
                    f"Import a composition that gives it{source}."
                )
