"""What an index holds: its members, each with the four parameters that weight it."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Protocol

import numpy as np

from madad.domain import formulas
from madad.domain.errors import NoAnswerError, listed
from madad.domain.numbers import Floats, Ints, Mask
from madad.domain.times import ONE_DAY
from madad.projections.changes import Changes
from madad.projections.market import Market
from madad.projections.membership import Basis, Roster
from madad.projections.sizes import Published, Sizes, latest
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
    """Where the published sizes were looked up: the index's own compositions, and then the exchange's."""
    workings: object = None
    """How the factors were derived."""
    notes: tuple[Note, ...] = ()

    @cached_property
    def units(self) -> Floats:
        return formulas.index_units(self.sizes.shares, self.sizes.free_float, self.sizes.liquidity, self.factor)

    def source(self, security: int) -> Published | None:
        sizing = [each for each in self.sources if not np.isnan(each.sizes.shares[security])]
        return max(sizing, key=lambda each: each.since[security], default=None)


class Deriving(Protocol):
    """A rulebook's part in an index."""

    def sizes(self, day: date) -> tuple[Sizes, list[Note]]: ...
    def factors(self, day: date, roster: Roster) -> tuple[Floats, object, list[Note]]: ...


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
    shared: Callable[[], Timeline[Published]] | None = None
    """For TASE's indices, the parameters that it published elsewhere. Only these indices need a float."""
    deriving: Deriving | None = None
    derive: tuple[str, ...] = ()
    """The layers to derive even where they are published."""
    baskets: Timeline[Basket] = field(default_factory=Timeline)

    def build(self, days: Iterable[tuple[date, int | None]]) -> Timeline[Basket]:
        """`days` are the rulebook's days on which a layer may change, each with the one security concerned, if only
        one is.
        """
        concerned: dict[date, set[int | None]] = {}
        for day, security in (*((day, None) for day in self.rosters.starts), *days, *self._days_of_decisions()):
            concerned.setdefault(self.market.calendar.next_open(day), set()).add(security)
        for day in sorted(concerned):
            try:
                roster = self.rosters.get(day)
                if roster and any(each is None or roster.mask[each] for each in concerned[day]):
                    self.baskets.set(day, self._basket(day, roster))
            except NoAnswerError as error:
                self.baskets.set(day, error)
        return self.baskets

    def _days_of_decisions(self) -> Iterator[tuple[date, int | None]]:
        yield from ((change.day, change.security) for change in self.changes.all)
        for each in self.market.decided_for(self.name, "special_factor", "restore_factor"):
            yield each.date, each.security
            if each.until:
                yield each.until + ONE_DAY, each.security

    def _basket(self, day: date, roster: Roster) -> Basket:
        members = roster.mask.nonzero()[0]
        if not len(members):
            raise NoAnswerError(f"{self.name} has no members from {day}. `madad universe --all` shows why.")
        sizes, sources, is_published, notes = self.sizes(day, members)
        notes = [note for note in notes if note.concerns(roster.mask)] + self._dropped_columns(day)
        if self.deriving and not sources and ("factors" in self.derive or self.own.get(day) is None):
            return self._derived(day, roster, members, sizes, notes, self.deriving)
        factor = self._published_factors(day, roster)[members]
        is_given, workings = ~np.isnan(factor), None
        layers: dict[str, Basis] = {
            "members": roster.basis,
            "parameters": basis(is_published),
            "factors": basis(is_given),
        }
        if self.deriving and not is_given.all():
            derived, workings, own_notes = self.deriving.factors(day, roster)
            factor, notes = np.where(is_given, factor, derived[members]), notes + own_notes
        elif not is_given.all():
            notes += self._defaulted(day, "weight_factor", "1", members, ~is_given)
            factor, layers["factors"] = np.nan_to_num(factor, nan=1), "published" if is_given.any() else "not applied"
        if workings is None:
            factor = np.minimum(factor, self._special_factors(day)[members])
        return self._weighty(day, Basket(roster, members, sizes, factor, layers, sources, workings, tuple(notes)))

    def _derived(
        self, day: date, roster: Roster, members: Ints, sizes: Sizes, notes: list[Note], deriving: Deriving
    ) -> Basket:
        """The usual case in a backtest: nothing is published, so there is nothing to merge."""
        factor, workings, own_notes = deriving.factors(day, roster)
        if workings is None and self.own.get(day):
            factor = np.minimum(factor, self._special_factors(day))
        layers: dict[str, Basis] = {"members": roster.basis, "parameters": "derived", "factors": "derived"}
        return self._weighty(
            day, Basket(roster, members, sizes, factor[members], layers, (), workings, (*notes, *own_notes))
        )

    def _weighty(self, day: date, basket: Basket) -> Basket:
        if not basket.units.sum():
            raise NoAnswerError(f"No member of {self.name} has any weight from {day}.")
        return basket

    def _published_factors(self, day: date, roster: Roster) -> Floats:
        own = None if "factors" in self.derive else self.own.get(day)
        if own is None:
            return np.full(len(roster.mask), np.nan)
        factor = own.factor.copy()
        for each in self.market.decided("add"):
            if each.security is not None and roster.cause_for(each.security) is each:
                factor[each.security] = each.weight_factor
        return factor

    def _special_factors(self, day: date) -> Floats:
        """Those decided since the composition, which therefore does not show them (ch. A, 9.b.6.a)."""
        limits, own = np.full(len(self.market.names), np.inf), self.own.get(day)
        for each in self.market.decided_for(self.name, "special_factor", "restore_factor"):
            if own and own.since[each.security] < np.datetime64(each.date) <= np.datetime64(day):
                limits[each.security] = (
                    each.weight_factor if each.weight_factor is not None and each.in_force(day) else np.inf
                )
        return limits

    def sizes(self, day: date, members: Ints) -> tuple[Sizes, tuple[Published, ...], Mask, list[Note]]:
        """Also where they were published, and for each member whether its share count and its float were."""
        timelines = () if "parameters" in self.derive else (self.own, self.shared() if self.shared else None)
        sources = tuple(source for each in timelines if each and (source := each.get(day)))
        if not sources and self.deriving:
            derived, notes = self.deriving.sizes(day)
            sizes = Sizes(derived.shares[members], derived.free_float[members], derived.liquidity[members])
            self._require(day, members, sizes)
            return sizes, sources, np.zeros((2, len(members)), dtype=np.bool_), [*notes]
        sizes, notes = latest(sources, members), list[Note]()
        is_published = ~np.isnan([sizes.shares, sizes.free_float if self.shared else sizes.shares])
        if sources:
            notes = self._fill_in(day, members, sizes, is_published[0] & is_published[1])
        if not is_published.all():
            derived, own_notes = self.deriving.sizes(day) if self.deriving else (self._decided(day), [])
            for column, given in zip(vars(sizes).values(), vars(derived).values(), strict=True):
                np.copyto(column, given[members], where=np.isnan(column))
            self._require(day, members, sizes)
            notes += own_notes
        return sizes, sources, is_published, notes

    def _fill_in(self, day: date, members: Ints, sizes: Sizes, is_published: Mask) -> list[Note]:
        """What a publication leaves out: the float outside TASE's indices, and the liquidity ratio."""
        notes, lacks_ratio = [], is_published & np.isnan(sizes.liquidity)
        if not self.shared:
            notes += self._defaulted(day, "free_float", "100", members, np.isnan(sizes.free_float))
            np.nan_to_num(sizes.free_float, copy=False, nan=100)
        notes += self._defaulted(day, "liquidity", "1", members, lacks_ratio)
        if self.shared and lacks_ratio.all() and len(self.market.rulebook.exchange(day).liquidity_ratios) > 1:
            notes.append(Note("the published parameters give no liquidity ratio, so none is applied"))
        sizes.liquidity[lacks_ratio] = 1
        return notes

    def _decided(self, day: date) -> Sizes:
        """With no rulebook, only a decision can size a member that the composition does not."""
        count = len(self.market.names)
        return Sizes(np.full(count, np.nan), np.full(count, 100.0), np.ones(count)).changed(
            self.changes.between(date.min, day)
        )

    def _dropped_columns(self, day: date) -> list[Note]:
        """A composition replaces the last one whole, so a column that it leaves out is no longer applied."""
        at = self.own.place(day)
        now, before = self.own.values[max(at, 0) : at + 1], self.own.values[max(at - 1, 0) : max(at, 0)]
        if self.deriving or not (now and before and isinstance(now[0], Published) and isinstance(before[0], Published)):
            return []
        columns = {
            "free_float": (before[0].sizes.free_float, now[0].sizes.free_float, 100),
            "liquidity": (before[0].sizes.liquidity, now[0].sizes.liquidity, 1),
            "weight_factor": (before[0].factor, now[0].factor, 1),
        }
        return [
            Note(f"this composition gives no {column}, though the one before did, so it is taken as {default}", day)
            for column, (earlier, later, default) in columns.items()
            if np.isnan(later).all() and (np.nan_to_num(earlier, nan=default) != default).any()
        ]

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
            if math.isnan(values.sum()):
                source = f", or {inputs} known by the record date" if self.deriving else ""
                raise NoAnswerError(
                    f"{self.name} lacks the {what} of {listed(self.market.ids[members[np.isnan(values)]])} from {day}. "
                    f"Import a composition that gives it{source}."
                )
