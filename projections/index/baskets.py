"""What an index holds: its members, each with the four parameters that weight it."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Protocol

import numpy as np

from madad.domain import formulas
from madad.domain.decisions import Decision
from madad.domain.errors import NoAnswerError, listed
from madad.domain.messages import Call, Message
from madad.domain.notes import Note
from madad.domain.numbers import Floats, Ints, Mask
from madad.domain.times import ONE_DAY
from madad.domain.updates import Update
from madad.projections.index.membership import Basis, Membership, Roster
from madad.projections.index.parameters import Parameters, Published, latest
from madad.projections.index.special_updates import SpecialUpdates
from madad.projections.index.timeline import Timeline
from madad.projections.market import Market

LAYERS = ("members", "parameters", "factors")
_DEFAULTS = {"free_float": 100, "liquidity": 1, "weight_factor": 1}


@dataclass(frozen=True, eq=False)
class Basket:
    roster: Roster
    members: Ints
    parameters: Parameters
    factor: Floats
    """`parameters` and `factor` have one value for each member."""
    layers: dict[str, Basis]
    sources: tuple[Published, ...] = ()
    """Where the published parameters were looked up: the index's own compositions, and then the exchange's."""
    workings: object = None
    """How the factors were derived. Only the family that derived them reads it."""
    notes: tuple[Note, ...] = ()

    @cached_property
    def units(self) -> Floats:
        held = self.parameters
        return formulas.index_units(held.shares, held.free_float, held.liquidity, self.factor)

    def source(self, security: int) -> Published | None:
        sizing = [each for each in self.sources if not np.isnan(each.parameters.shares[security])]
        return max(sizing, key=lambda each: each.since[security], default=None)


@dataclass(frozen=True)
class ParametersSet:
    """Every security's parameters as an update set them. The pipeline applies the special updates after `as_of`."""

    parameters: Parameters
    as_of: date
    notes: Sequence[Note] = ()


class Factors(Protocol):
    def days(self) -> Iterable[date]:
        """Those on which the factors are set anew."""

    def on(self, day: date, roster: Roster) -> tuple[Floats, object, list[Note]]:
        """Every security's factor, NaN outside the members, with the workings. Asked in order of date."""


@dataclass(frozen=True)
class Held:
    """The members' parameters on one day."""

    parameters: Parameters
    sources: tuple[Published, ...]
    is_published: Mask
    """Two rows: whether each member's share count was published, and whether its float was."""
    notes: list[Note]


def basis(is_published: Mask) -> Basis:
    if is_published.all():
        return "published"
    return "partly published" if is_published.any() else "derived"


@dataclass(frozen=True)
class Assembly:
    """Takes each layer of one index as published where the ledger holds it, and derives it where not."""

    market: Market
    index: Membership
    special_updates: SpecialUpdates
    special_factors: Sequence[Decision]
    own: Timeline[Published]
    shared: Timeline[Published] | None
    """What was published of the parameters for other indices. Only an index that shares them needs a float."""
    derived: Callable[[date], ParametersSet] | None
    """None for an index with no rulebook."""
    derive: tuple[str, ...]
    """The layers to derive even where they are published."""
    baskets: Timeline[Basket] = field(default_factory=Timeline)
    """Filled in order of date, so that a weighting may look back at it."""

    def build(self, factors: Factors | None) -> Timeline[Basket]:
        concerned: dict[date, set[int | None]] = {}
        for day, security in self._days_of_change(factors):
            concerned.setdefault(self.market.calendar.next_open(day), set()).add(security)
        for day in sorted(concerned):
            try:
                roster = self.index.rosters.get(day)
                if roster and any(each is None or roster.mask[each] for each in concerned[day]):
                    self.baskets.set(day, self._basket(day, roster, factors))
            except NoAnswerError as error:
                self.baskets.set(day, error)
        return self.baskets

    def held(self, day: date, members: Ints) -> Held:
        timelines = () if "parameters" in self.derive else (self.own, self.shared)
        sources = tuple(source for each in timelines if each and (source := each.get(day)) and not source.has_lapsed)
        if not sources and self.derived:
            # The usual case in a backtest: nothing is published, so there is nothing to merge.
            every, notes = self._derived(day)
            parameters = Parameters(every.shares[members], every.free_float[members], every.liquidity[members])
            self._require(day, members, parameters)
            return Held(parameters, sources, np.zeros((2, len(members)), dtype=np.bool_), notes)
        parameters, notes = latest(sources, members), []
        is_published = ~np.isnan([parameters.shares, parameters.free_float if self.shared else parameters.shares])
        if sources:
            notes += self._fill_in(day, members, parameters, is_published[0] & is_published[1])
        if not is_published.all():
            every, own_notes = self._derived(day)
            for column, given in zip(vars(parameters).values(), vars(every).values(), strict=True):
                np.copyto(column, given[members], where=np.isnan(column))
            self._require(day, members, parameters)
            notes += own_notes
        return Held(parameters, sources, is_published, notes)

    def on_record_date(self, update: Update, day: date, members: Ints) -> Parameters:
        """The update's parameters. The count is taken back across later ex days, to go with the record date's price."""
        held, changes = self.held(day, members), self.special_updates
        shares = held.parameters.shares
        if changes.between(update.record_date, day):
            shares = shares / changes.ratios(update.record_date, day)[members]
            if not held.is_published[0].all() and self.derived:
                # What a decision sets after the update has no part in its factors.
                at_update = self.derived(day)
                counts = at_update.parameters.changed(changes.between(at_update.as_of, update.update_date)).shares
                counts = (counts / changes.ratios(update.record_date, update.update_date))[members]
                shares = np.where(held.is_published[0] | np.isnan(counts), shares, counts)
        return Parameters(shares, held.parameters.free_float, held.parameters.liquidity)

    def _days_of_change(self, factors: Factors | None) -> Iterator[tuple[date, int | None]]:
        """Each with the one security concerned, if only one is."""
        yield from ((day, None) for day in (*self.index.rosters.starts, *(factors.days() if factors else ())))
        yield from ((change.day, change.security) for change in self.special_updates.all)
        for each in self.special_factors:
            yield each.date, each.security
            if each.until:
                yield each.until + ONE_DAY, each.security
        if self.shared and "parameters" not in self.derive:
            yield from publication_days(self.shared)

    def _basket(self, day: date, roster: Roster, factors: Factors | None) -> Basket:
        name, members = self.index.name, roster.mask.nonzero()[0]
        if not len(members):
            raise no_members(name, day)
        held = self.held(day, members)
        notes = [note for note in held.notes if note.concerns(roster.mask)]
        own = None if "factors" in self.derive else self.own.get(day)
        if factors and own is None:
            derived, workings, own_notes = factors.on(day, roster)
            factor, notes = derived[members], notes + own_notes
            factors_basis: Basis = "derived"
        else:
            factor, workings = self._published_factors(roster, own)[members], None
            is_given = ~np.isnan(factor)
            factors_basis = basis(is_given)
            if factors is None:
                notes += self._dropped_columns(day) + self._defaulted(day, "weight_factor", members, ~is_given)
                factor, factors_basis = np.nan_to_num(factor, nan=1), "published" if is_given.any() else "not applied"
            factor = np.minimum(factor, self._special_factors(day)[members])
            if factors and not is_given.all():
                derived, workings, own_notes = factors.on(day, roster)
                factor, notes = np.where(is_given, factor, derived[members]), notes + own_notes
        layers = dict(zip(LAYERS, (roster.basis, basis(held.is_published), factors_basis), strict=True))
        basket = Basket(roster, members, held.parameters, factor, layers, held.sources, workings, tuple(notes))
        if not basket.units.sum():
            raise NoAnswerError(f"No member of {name} has any weight from {day}.")
        return basket

    def _derived(self, day: date) -> tuple[Parameters, list[Note]]:
        if self.derived:
            at_update = self.derived(day)
        else:
            # With no rulebook, only a decision can size a member that the composition does not.
            at_update = ParametersSet(Parameters.whole(np.full(len(self.market.securities), np.nan)), date.min)
        return at_update.parameters.changed(self.special_updates.between(at_update.as_of, day)), [*at_update.notes]

    def _published_factors(self, roster: Roster, own: Published | None) -> Floats:
        if own is None:
            return np.full(len(roster.mask), np.nan)
        factor = own.factor.copy()
        for each in self.index.additions:
            if each.security is not None and roster.cause_for(each.security) is each:
                factor[each.security] = each.weight_factor
        return factor

    def _special_factors(self, day: date) -> Floats:
        """Those decided since the composition, which therefore does not show them (ch. A, 9.b.6.a)."""
        limits, own = np.full(len(self.market.securities), np.inf), self.own.get(day)
        for each in self.special_factors:
            if own and own.since[each.security] < np.datetime64(each.date) <= np.datetime64(day):
                is_lowered = each.weight_factor is not None and each.in_force(day)
                limits[each.security] = each.weight_factor if is_lowered else np.inf
        return limits

    def _fill_in(self, day: date, members: Ints, parameters: Parameters, is_published: Mask) -> list[Note]:
        """What a publication leaves out: the float of an index that shares none, and the liquidity ratio."""
        notes, lacks_ratio = [], is_published & np.isnan(parameters.liquidity)
        if not self.shared:
            notes += self._defaulted(day, "free_float", members, np.isnan(parameters.free_float))
            np.nan_to_num(parameters.free_float, copy=False, nan=100)
        notes += self._defaulted(day, "liquidity", members, lacks_ratio)
        if self.shared and lacks_ratio.all() and len(self.market.rulebook.exchange(day).liquidity_ratios) > 1:
            notes.append(
                Note("no_liquidity_ratio", "the published parameters give no liquidity ratio, so none is applied")
            )
        parameters.liquidity[lacks_ratio] = 1
        return notes

    def _dropped_columns(self, day: date) -> list[Note]:
        """A composition replaces the last one whole, so a column that it leaves out is no longer applied."""
        at = self.own.place(day)
        if at < 1:
            return []
        before, now = (self.own.get(start) for start in self.own.starts[at - 1 : at + 1])
        assert before is not None
        assert now is not None
        template = "this composition gives no {column}, though the one before did, so it is taken as {default}"
        return [
            Note("dropped_column", template, day=day, column=column, default=default)
            for column, default in _DEFAULTS.items()
            if np.isnan(now.column(column)).all()
            and (np.nan_to_num(before.column(column), nan=default) != default).any()
        ]

    def _defaulted(self, day: date, column: str, members: Ints, is_missing: Mask) -> list[Note]:
        """A column that no member has is simply not used. One that only some lack is worth a word."""
        if is_missing.all() or not is_missing.any():
            return []
        template = "no {column} is recorded for {securities}, so it is taken as {default}"
        securities = self.market.securities.ids[members[is_missing]]
        return [
            Note("default_taken", template, day=day, column=column, securities=securities, default=_DEFAULTS[column])
        ]

    def _require(self, day: date, members: Ints, parameters: Parameters) -> None:
        needs = {
            "share count": (parameters.shares, "capital filings"),
            "free float": (parameters.free_float, "holdings or float filings"),
            "liquidity": (parameters.liquidity, "prices with volume and turnover in every row of the medians' months,"),
        }
        for what, (values, inputs) in needs.items():
            if math.isnan(values.sum()):
                lacking = listed(self.market.securities.ids[members[np.isnan(values)]])
                source = f", or {inputs} known by the record date" if self.derived else ""
                raise NoAnswerError(
                    f"{self.index.name} lacks the {what} of {lacking} from {day}. "
                    f"Import a composition that gives it{source}."
                )


def publication_days(published: Timeline[Published]) -> Iterator[tuple[date, int | None]]:
    """The days on which parameters were published: for a whole list, or for one security."""
    for day, state in zip(published.starts, published.values, strict=True):
        assert isinstance(state, Published)
        is_new = state.since == np.datetime64(day)
        if (is_new & state.is_composition).any():
            yield day, None
        else:
            yield from ((day, security) for security in np.flatnonzero(is_new).tolist())


def no_members(name: str, day: date) -> NoAnswerError:
    template = "{index} has no members from {day}. `{see}` shows why."
    return NoAnswerError(Message(template, index=name, day=day, see=Call("universe", all=True)))
