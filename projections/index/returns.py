"""An index's weights and its growth on each trading day (ch. A, 7 and 8)."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from functools import cached_property

import numpy as np

from madad.domain import formulas
from madad.domain.errors import NoAnswerError
from madad.domain.notes import Note
from madad.domain.numbers import Floats, Ints, Mask
from madad.domain.parameters import LevelRules
from madad.projections.index import price_notes
from madad.projections.index.baskets import Basket
from madad.projections.index.dividends import Dividends
from madad.projections.index.precision import UNROUNDED, weight_digits
from madad.projections.index.stretches import NO_CLOSES, Pricing, Stretch
from madad.projections.index.timeline import Timeline
from madad.projections.market import Market
from madad.projections.market.removals import Exit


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
        """`notes` are those on its members' share counts."""
        self.market, self.name, self.baskets, self.has_divisor = market, name, baskets, has_divisor
        self._exits, self._notes, self._pricing = exits, notes, Pricing(market, name, baskets, exits, has_divisor)
        self._no_step: dict[int, str] = {}
        """By row, why the day's dividends cannot be taken out."""
        self._uneventful: set[Basket] = set()
        """Those on whose days the chain found nothing to report, so that they need not be priced again."""

    @cached_property
    def digits(self) -> Ints:
        """By row of the prices, the decimals of the weights that the level is computed from, or `UNROUNDED`."""
        return weight_digits(self.market, self.name)

    def unrounded(self) -> "Returns":
        """The same index, computed from unrounded weights whatever its rules say."""
        other = Returns(self.market, self.name, self.baskets, self._exits, self.has_divisor, self._notes)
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
            if first <= days[row] <= last and row in self._no_step:
                why[days[row]] = self._no_step[row]
        for basket, rows in self._spans(first, last):
            covered += days[rows]
            if basket not in self._uneventful:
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
        market, notes = self.market, list[Note]()
        for basket, rows in self._spans(first, last):
            stretch = None if basket in self._uneventful else self._stretch(basket, rows)
            if stretch:
                notes += map(Note.of_the_close, stretch.notes)
            notes += basket.notes
            if self.rules(market.prices.days[rows.start]).formula != "gross_total_return":
                notes += map(Note.of_the_close, price_notes.hidden_dividends(market, basket, rows))
            if stretch:
                notes += map(Note.of_the_close, price_notes.carried_closes(market, stretch))
        notes += price_notes.on_members(market, (*market.anomalies, *self._notes), self.baskets, first, last)
        return sorted(notes, key=lambda note: note.day or first)

    def opening_notes(self, stretch: Stretch, of_the_review: Iterable[Note]) -> list[Note]:
        """What bears on one day's weights."""
        day = self.market.prices.days[stretch.rows.start]
        notes = [note for note in (*self.notes(day, day), *of_the_review) if not note.is_of_the_close]
        return [*notes, *price_notes.on_base_prices(self.market, stretch)]

    def _require_prices(self, basket: Basket) -> None:
        prices = self.market.prices
        if basket in self._uneventful:
            return
        for member in basket.members[~prices.has_prices[basket.members] & (basket.units > 0)]:
            why = prices.why_no_base(0, member)
            raise NoAnswerError(
                f"In {self.name}, {why}" + ("" if why.endswith("?") else f"{self.market.as_seen}. Import them.")
            )

    def _stretch(self, basket: Basket, rows: slice) -> Stretch:
        return self._pricing.stretch(basket, rows, self.digits[rows])

    @cached_property
    def _chain(self) -> tuple[Floats, Mask, Floats]:
        prices = self.market.prices
        count = len(prices.days)
        growth, has_closes, steps = np.full(count, np.nan), np.zeros(count, np.bool_), np.ones(count)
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
                    self._uneventful.add(basket)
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
            self._no_step[row] = str(error.message)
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
