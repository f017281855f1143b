"""An index's weights and its growth on each trading day (ch. A, 7 and 8)."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np

from madad.domain import formulas
from madad.domain.errors import NoAnswerError, listed
from madad.domain.notes import Note
from madad.domain.numbers import Floats, Ints, Mask, round_half_up
from madad.domain.parameters import LevelRules
from madad.projections.index.baskets import Basket
from madad.projections.index.dividends import Dividends
from madad.projections.index.exit_prices import last_close
from madad.projections.index.membership import Composition
from madad.projections.index.precision import UNROUNDED, weight_digits
from madad.projections.index.timeline import Timeline
from madad.projections.market import Market
from madad.projections.market.anomalies import UNEXPLAINED_BASE
from madad.projections.market.removals import Exit

NO_CLOSES = "no member has a close"


@dataclass
class Stretch:
    """Consecutive trading days on one basket. Prices are day x member."""

    basket: Basket
    rows: slice
    base: Floats
    close: Floats
    """What the index closes on: the close, a carried base price, a deal's value or zero."""
    is_carried: Mask
    digits: Ints
    """By day, the decimals of the weights that the level is computed from, or `UNROUNDED`."""
    no_weights: dict[int, str] = field(default_factory=dict)
    """By row, why the day has no weights."""
    no_level: dict[int, str] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)

    @cached_property
    def weights(self) -> Floats:
        with np.errstate(invalid="ignore"):
            return formulas.weights(self.basket.units, self.base)

    @cached_property
    def applied_weights(self) -> Floats:
        """The weights that the level is computed from, in percent."""
        applied = self.weights
        for digits in set(self.digits.tolist()) - {UNROUNDED}:
            applied = np.where((self.digits == digits)[:, None], round_half_up(self.weights, digits), applied)
        return applied

    def growth(self, price: Floats) -> Floats:
        """For each day, the level at these prices over the level that the day starts from."""
        is_rounded = self.digits != UNROUNDED
        with np.errstate(invalid="ignore", divide="ignore"):
            if is_rounded.all():
                return formulas.growth_of_weights(self.applied_weights, self.base, price)
            exact = formulas.growth(self.basket.units, self.base, price)
            if not is_rounded.any():
                return exact
            return np.where(is_rounded, formulas.growth_of_weights(self.applied_weights, self.base, price), exact)

    def units(self, at: int) -> Floats:
        """The holdings that the level follows on one of the days, up to a common factor."""
        if self.digits[at] == UNROUNDED:
            return self.basket.units
        return formulas.units_of(self.applied_weights[at], self.base[at])


class Returns:
    def __init__(
        self,
        market: Market,
        name: str,
        baskets: Timeline[Basket],
        exits: Sequence[Exit],
        has_divisor: bool = False,
        notes: Sequence[Note] = (),
    ) -> None:
        self.market, self.name, self.baskets, self.has_divisor = market, name, baskets, has_divisor
        self._all_exits, self._notes = exits, notes
        self._exits: dict[int, dict[int, Exit]] = defaultdict(dict)
        """By the row of the last day in the index, and by security: the first ground for leaving."""
        for exit in reversed(exits):
            if exit.first_day_out > market.calendar.days[0]:
                row = market.prices.row(market.calendar.before(exit.first_day_out))
                if row is not None:
                    self._exits[row][exit.security] = exit
        self._untaxed: dict[int, str] = {}
        self._uneventful: set[int] = set()
        """The ids of the baskets on whose days the chain found nothing to report."""
        self._exit_rows = sorted(self._exits)

    @cached_property
    def digits(self) -> Ints:
        """By row of the prices, the decimals of the weights that the level is computed from, or `UNROUNDED`."""
        return weight_digits(self.market, self.name)

    def unrounded(self) -> "Returns":
        """The same index, computed from unrounded weights whatever its rules say."""
        other = Returns(self.market, self.name, self.baskets, self._all_exits, self.has_divisor, self._notes)
        other.digits = np.full_like(self.digits, UNROUNDED)
        return other

    def rules(self, day: date) -> LevelRules:
        return self.market.rulebook.at(self.name, day, LevelRules)

    def day(self, day: date) -> Stretch:
        """One day that has weights."""
        self.market.calendar.require_open(day)
        basket, row = self.baskets.get(day), self.market.prices.row(day)
        if basket is None:
            raise NoAnswerError(
                f"{self.name} has no members on {day}: "
                f"the first on record or derived are from {self.baskets.starts[0]}."
            )
        self._require_prices(basket)
        if row is None:
            days = self.market.prices.days
            raise NoAnswerError(
                f"{self.name} has no weights on {day}: "
                f"the prices on record{self.market.as_seen} run from {days[0]} to {days[-2]}."
            )
        stretch = self._stretch(basket, slice(row, row + 1))
        if stretch.no_weights:
            raise NoAnswerError(
                f"{self.name} has no weights on {day}: {stretch.no_weights[row]}. Import what is missing."
            )
        return stretch

    def stretches(self, first: date, last: date) -> Iterator[Stretch]:
        return (self._stretch(basket, rows) for basket, rows in self._spans(first, last))

    def gaps(self, first: date, last: date) -> dict[date, str]:
        """The trading days whose growth cannot be worked out, and why."""
        days, covered, why = self.market.prices.days, list[date](), dict[date, str]()
        for row in np.flatnonzero(np.isnan(self.base_steps)).tolist():
            if first <= days[row] <= last and (cause := self.why_no_step(row)):
                why[days[row]] = cause
        for basket, rows in self._spans(first, last):
            covered += days[rows]
            if id(basket) not in self._uneventful:
                why |= {days[row]: cause for row, cause in self._stretch(basket, rows).no_level.items()}
        if len(every := self.market.calendar.between(first, last)) > len(covered):
            why |= dict.fromkeys(set(every).difference(covered), "no prices or no members are on record")
        return dict(sorted(why.items()))

    def _spans(self, first: date, last: date) -> Iterator[tuple[Basket, slice]]:
        """Raises if a basket in the range could not be worked out, or holds a member with no prices at all."""
        for start, end, basket in self.baskets.spans(first, last):
            rows = self.market.prices.span(start, end)
            if rows.start < rows.stop:
                if isinstance(basket, NoAnswerError):
                    raise basket
                self._require_prices(basket)
                yield basket, rows

    @cached_property
    def growth(self) -> Floats:
        """By row of the prices, the level over the previous day's. NaN where that cannot be worked out."""
        return self._chain[0]

    @cached_property
    def has_closes(self) -> Mask:
        return self._chain[1]

    @cached_property
    def base_steps(self) -> Floats:
        """By row, the base index over the previous close. 1 except in a price index."""
        return self._chain[2]

    def extent(self) -> tuple[date, date]:
        """The first and the last day that have inputs."""
        days, rows = self.market.prices.days, np.flatnonzero(self.has_closes)
        errors = [
            (start, each)
            for start, each in zip(self.baskets.starts, self.baskets.values, strict=True)
            if isinstance(each, NoAnswerError)
        ]
        if not len(rows):
            for basket in self.baskets.values:
                if isinstance(basket, NoAnswerError):
                    raise basket
                self._require_prices(basket)
            raise NoAnswerError(
                f"{self.name} has members from {self.baskets.starts[0]}, "
                f"and no closes from then on{self.market.as_seen}."
            )
        # A review that failed while prices go on must not pass for the end of the inputs.
        has_failed = any(days[rows[-1]] < start <= days[-2] for start, _ in errors)
        return days[rows[0]], days[-2] if has_failed else days[rows[-1]]

    def notes(self, first: date, last: date) -> list[Note]:
        """Everything that a reader of these days' figures must know."""
        market, notes = self.market, []
        for basket, rows in self._spans(first, last):
            days = market.prices.days[rows]
            stretch = None if id(basket) in self._uneventful else self._stretch(basket, rows)
            notes += [note.of_the_close() for note in stretch.notes] if stretch else []
            notes += basket.notes
            notes += self._hidden_dividends(basket, rows) if self.rules(days[0]).formula != "gross_total_return" else []
            for at in np.flatnonzero(stretch.is_carried.any(axis=1)).tolist() if stretch else ():
                if stretch and rows.start + at not in stretch.no_level:
                    names = listed(market.securities.ids[basket.members[stretch.is_carried[at]]])
                    notes.append(
                        Note.legacy(
                            f"no close for {names}, so the base price is carried",
                            days[at],
                            is_of_the_close=True,
                        )
                    )
        for note in (*market.anomalies, *self._notes):
            if note.day and note.security is not None and first <= note.day <= last:
                held = self.baskets.values[at] if (at := self.baskets.place(note.day)) >= 0 else None
                if isinstance(held, Basket) and held.roster.mask[note.security]:
                    is_counted_anew = self.baskets.starts[at] == note.day and held.source(note.security)
                    notes += [] if note.code == UNEXPLAINED_BASE and is_counted_anew else [note]
        return sorted(notes, key=lambda note: note.day or first)

    def _hidden_dividends(self, basket: Basket, rows: slice) -> Iterator[Note]:
        """An index that does not reinvest every dividend must be told of each: a lower base price is not enough."""
        prices, members, first = self.market.prices, basket.members, max(rows.start, 1)
        is_lower = prices.base[first : rows.stop, members] < prices.price[first - 1 : rows.stop - 1, members]
        for at, member in np.argwhere(is_lower).tolist():
            day, security = prices.days[first + at], int(members[member])
            todays = [each for each in self.market.actions.of(security) if each.day == day]
            if not any(
                each.name != "ex_price" or each.ex_type == "dividend" or each.implied_ratio != 1 for each in todays
            ):
                text = (
                    f"the base price of {prices.names[security]} is under its last close, "
                    "and no action explains it: if that is a dividend, import it, or this index keeps it"
                )
                yield Note.legacy(text, day, is_of_the_close=True)

    def opening_notes(self, stretch: Stretch, of_the_review: Iterable[Note]) -> list[Note]:
        """What bears on one day's weights."""
        day = self.market.prices.days[stretch.rows.start]
        notes = [note for note in (*self.notes(day, day), *of_the_review) if not note.is_of_the_close]
        return notes + self._base_notes(stretch)

    def _base_notes(self, stretch: Stretch) -> list[Note]:
        """The doubts about the closes that its base prices come from."""
        prices, row, members = self.market.prices, stretch.rows.start, stretch.basket.members
        if not row:
            return []
        derived = members[np.isnan(prices.stated_base[row, members]) & (stretch.basket.units > 0)]
        notes = [
            note for note in self.market.anomalies if note.day == prices.days[row - 1] and note.security in derived
        ]
        if len(stale := derived[np.isnan(prices.close[row - 1, derived])]):
            notes.append(
                Note.legacy(
                    f"no close for {listed(self.market.securities.ids[stale])}, so an earlier price is carried",
                    prices.days[row - 1],
                )
            )
        return notes

    def _require_prices(self, basket: Basket) -> None:
        prices = self.market.prices
        if id(basket) in self._uneventful:
            return
        for member in basket.members[~prices.has_prices[basket.members] & (basket.units > 0)]:
            why = prices.why_no_base(0, member)
            raise NoAnswerError(
                f"In {self.name}, {why}" + ("" if why.endswith("?") else f"{self.market.as_seen}. Import them.")
            )

    def _stretch(self, basket: Basket, rows: slice) -> Stretch:
        prices, members, counts = self.market.prices, basket.members, basket.units > 0
        since = max(rows.start - 1, 0)
        closes, base = prices.close[since : rows.stop].take(members, axis=1), prices.base[rows].take(members, axis=1)
        is_silent = np.isnan(closes)
        has_silence = is_silent.any()
        close = prices.price[rows].take(members, axis=1) if has_silence else closes[rows.start - since :]
        stretch = Stretch(basket, rows, base, close, is_silent[rows.start - since :] & counts, self.digits[rows])
        if not counts.all():
            # A member with no weight counts at its base price, and needs none (7.e.1).
            base[:, ~counts] = close[:, ~counts] = np.nan_to_num(base[:, ~counts])
        for at in np.flatnonzero(is_silent.all(axis=1)) + since if has_silence else ():
            if at >= rows.start:
                stretch.no_level[at] = NO_CLOSES
            if at + 1 < rows.stop and np.isnan(prices.stated_base[at + 1, members[counts]]).any():
                stretch.no_weights[at + 1] = f"the base prices rest on {prices.days[at]}, when {NO_CLOSES}"
        for at in np.flatnonzero(np.isnan(base).any(axis=1)) if np.isnan(base.sum()) else ():
            member = members[np.isnan(base[at]).argmax()]
            stretch.no_weights.setdefault(rows.start + at, prices.why_no_base(rows.start + at, member))
        if prices.no_rate:
            self._require_rates(stretch)
        stretch.no_level = stretch.no_weights | stretch.no_level
        for row in self._exit_rows[bisect_left(self._exit_rows, rows.start) : bisect_left(self._exit_rows, rows.stop)]:
            for exit in self._exits[row].values():
                if basket.roster.mask[exit.security]:
                    self._close_at_exit(stretch, row, exit)
        return stretch

    def _require_rates(self, stretch: Stretch) -> None:
        """A close that cannot be converted is no missing close: carrying the base price would hide a known move."""
        prices, rows, basket = self.market.prices, stretch.rows, stretch.basket
        held = set(basket.members[basket.units > 0].tolist())
        for row in range(max(rows.start - 1, 0), rows.stop):
            for security in sorted(held.intersection(prices.no_rate.get(row, ()))):
                if row >= rows.start:
                    stretch.no_level[row] = prices.why_no_close(row, security)
                if row + 1 < rows.stop and np.isnan(prices.stated_base[row + 1, security]):
                    stretch.no_weights[row + 1] = prices.why_no_close(row, security)

    def _close_at_exit(self, stretch: Stretch, row: int, exit: Exit) -> None:
        market, day, name = self.market, self.market.prices.days[row], self.market.securities.names[exit.security]
        cell = row - stretch.rows.start, int(np.searchsorted(stretch.basket.members, exit.security))
        if not stretch.basket.units[cell[1]]:
            return
        following = self.baskets.values[self.baskets.place(exit.first_day_out)]
        if isinstance(following, Basket) and following.roster.mask[exit.security]:
            if exit.index is None and isinstance(following.roster.cause_for(exit.security), Composition):
                text = (
                    f"{name} is removed ({exit.ground}), but the composition of {following.roster.start} "
                    "still holds it, so it stays at its price"
                )
                stretch.notes.append(Note.legacy(text, day, exit.security))
            return
        try:
            last = last_close(market, exit, row, self.rules(day).formula, self.has_divisor)
        except NoAnswerError as error:
            stretch.no_level.setdefault(row, f"{name} leaves the index, and {error.message}")
            return
        stretch.notes += [Note.legacy(text, day, exit.security) for text in last.remarks]
        if last.price is not None:
            stretch.close[cell], stretch.is_carried[cell] = last.price, False

    @cached_property
    def _chain(self) -> tuple[Floats, Mask, Floats]:
        prices = self.market.prices
        growth, has_closes, steps = (
            np.full(len(prices.days), np.nan),
            np.zeros(len(prices.days), np.bool_),
            np.ones(len(prices.days)),
        )
        rules = self.market.rulebook.versions(self.name)
        has_steps = any(isinstance(each, LevelRules) and each.formula != "gross_total_return" for _, each in rules)
        previous: Stretch | None = None
        for start, end, basket in self.baskets.spans(prices.days[0], prices.days[-1]) if prices.days else ():
            rows = prices.span(start, end)
            if rows.start < rows.stop and isinstance(basket, Basket):
                stretch = self._stretch(basket, rows)
                growth[rows] = stretch.growth(stretch.close)
                has_closes[rows] = True
                for row, why in stretch.no_level.items():
                    growth[row], has_closes[row] = np.nan, why != NO_CLOSES
                if not (stretch.no_level or stretch.notes or stretch.is_carried.any()):
                    self._uneventful.add(id(basket))
                for row in range(rows.start, rows.stop) if has_steps else ():
                    if row in prices.settled.dividends:
                        steps[row] = self._base_step(row, stretch, previous if row == rows.start else stretch)
                previous = stretch
        return growth * steps, has_closes, steps

    def _base_step(self, row: int, today: Stretch, yesterday: Stretch | None) -> float:
        """Dividends, or the tax on them, fall out of yesterday's close (7.a.2.b). A divisor takes today's holdings."""
        prices, formula = self.market.prices, self.rules(self.market.prices.days[row]).formula
        is_by_yesterday = yesterday and yesterday.rows.start < row <= yesterday.rows.stop and not self.has_divisor
        basket = yesterday.basket if yesterday and is_by_yesterday else today.basket
        members, units = basket.members[basket.units > 0], basket.units[basket.units > 0]
        try:
            lost = np.zeros(1) if formula == "gross_total_return" else self._dividends.lost(row, members, formula)
        except NoAnswerError as error:
            self._untaxed[row] = str(error.message)
            return np.nan
        if not lost.any():
            return 1.0
        if yesterday and is_by_yesterday:
            at, counts = row - 1 - yesterday.rows.start, basket.units > 0
            return formulas.ex_dividend_step(yesterday.units(at)[counts], yesterday.close[at, counts], lost)
        ratio = self.market.actions.share_ratio(
            np.full(len(prices.names), prices.dates[row] - 1), prices.days[row], None
        )[members]
        return formulas.ex_dividend_step(units / ratio, prices.base[row, members] * ratio + lost, lost)

    @cached_property
    def _dividends(self) -> Dividends:
        return Dividends(self.market)

    def why_no_step(self, row: int) -> str | None:
        return self._untaxed.get(row) if np.isnan(self.base_steps[row]) else None
