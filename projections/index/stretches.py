"""A basket priced over consecutive trading days: its base prices, weights and closes (ch. A, 7.e and 8)."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from madad.domain import formulas
from madad.domain.errors import NoAnswerError
from madad.domain.notes import Note
from madad.domain.numbers import Floats, Ints, Mask, round_half_up
from madad.domain.parameters import LevelRules
from madad.projections.index.baskets import Basket
from madad.projections.index.exit_prices import Leaving
from madad.projections.index.membership import Composition
from madad.projections.index.precision import UNROUNDED
from madad.projections.index.timeline import Timeline
from madad.projections.market import Market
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


class Pricing:
    """Prices one index's baskets."""

    def __init__(
        self, market: Market, name: str, baskets: Timeline[Basket], exits: Sequence[Exit], has_divisor: bool
    ) -> None:
        self.market, self.name, self.baskets, self.has_divisor = market, name, baskets, has_divisor
        self._exits: dict[int, dict[int, Exit]] = defaultdict(dict)
        """By the row of the last day in the index, and by security: the first ground for leaving."""
        for exit in reversed(exits):
            if exit.first_day_out > market.calendar.days[0]:
                row = market.prices.row(market.calendar.before(exit.first_day_out))
                if row is not None:
                    self._exits[row][exit.security] = exit
        self._exit_rows = sorted(self._exits)

    def stretch(self, basket: Basket, rows: slice, digits: Ints) -> Stretch:
        prices, members, is_weighted = self.market.prices, basket.members, basket.units > 0
        # The day before is read too, since a base price may rest on its close.
        since = max(rows.start - 1, 0)
        closes, base = prices.close[since : rows.stop].take(members, axis=1), prices.base[rows].take(members, axis=1)
        is_silent = np.isnan(closes)
        has_silence = is_silent.any()
        close = prices.price[rows].take(members, axis=1) if has_silence else closes[rows.start - since :]
        stretch = Stretch(basket, rows, base, close, is_silent[rows.start - since :] & is_weighted, digits)
        if not is_weighted.all():
            # A member with no weight counts at its base price, and needs none (7.e.1).
            base[:, ~is_weighted] = close[:, ~is_weighted] = np.nan_to_num(base[:, ~is_weighted])
        if has_silence:
            self._require_closes(stretch, np.flatnonzero(is_silent.all(axis=1)) + since)
        if np.isnan(base.sum()):
            for at in np.flatnonzero(np.isnan(base).any(axis=1)):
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

    def _require_closes(self, stretch: Stretch, empty_rows: Ints) -> None:
        """A day on which no member has a close is a gap, and so is the next, unless the exchange gives its bases."""
        prices, rows, basket = self.market.prices, stretch.rows, stretch.basket
        for row in empty_rows.tolist():
            if row >= rows.start:
                stretch.no_level[row] = NO_CLOSES
            if row + 1 < rows.stop and np.isnan(prices.stated_base[row + 1, basket.members[basket.units > 0]]).any():
                stretch.no_weights[row + 1] = f"the base prices rest on {prices.days[row]}, when {NO_CLOSES}"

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
        market, security = self.market, exit.security
        cell = row - stretch.rows.start, int(np.searchsorted(stretch.basket.members, security))
        if not stretch.basket.units[cell[1]]:
            return
        formula = market.rulebook.at(self.name, market.prices.days[row], LevelRules).formula
        leaving, following = Leaving(market, exit, row, formula, self.has_divisor), self.baskets.at(exit.first_day_out)
        if isinstance(following, Basket) and following.roster.mask[security]:
            if exit.index is None and isinstance(following.roster.cause_for(security), Composition):
                template = (
                    "{name} is removed ({ground}), but the composition of {start} still holds it, "
                    "so it stays at its price"
                )
                leaving.note("removed_but_listed", template, ground=exit.ground, start=following.roster.start)
                stretch.notes += leaving.notes
            return
        try:
            price = leaving.price()
        except NoAnswerError as error:
            stretch.no_level.setdefault(
                row, f"{market.securities.names[security]} leaves the index, and {error.message}"
            )
            return
        stretch.notes += leaving.notes
        if price is not None:
            stretch.close[cell], stretch.is_carried[cell] = price, False
