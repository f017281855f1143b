"""Chaining each day's growth into levels, from the index's base or from a published close."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import groupby

import numpy as np

from madad.domain.errors import InputError, NoAnswerError, counted
from madad.domain.kinds.publications import PUBLISHED_LEVELS
from madad.domain.messages import Call, Message
from madad.domain.notes import Note
from madad.domain.numbers import Floats, is_within, plain, round_half_up
from madad.domain.parameters import LevelRules
from madad.domain.times import ONE_DAY
from madad.domain.version import UNROUNDED_ENGINES
from madad.projections.index.precision import UNROUNDED
from madad.projections.index.returns import Returns
from madad.projections.market import Market

NOTIONAL_LEVEL = 100.0
_DIVISOR_DRIFT = 1e-4
"""A publisher that rounds its divisor may drift from an exact chain by this part of the level, with no fault."""


@dataclass(frozen=True)
class Fit:
    """The unrounded level behind a published close, as far as the closes published after it show."""

    level: float
    given: int
    """How many of those closes a chain from this level gives to the digit."""
    closes: int

    def __str__(self) -> str:
        return (
            f"taken as an unrounded {plain(self.level)}, which gives {self.given:,} of the "
            f"{counted(self.closes, 'close')} published after it"
        )


@dataclass(frozen=True)
class Anchor:
    """A level that a chain starts from."""

    day: date
    level: float
    kind: str
    """"base", "published close" or "notional"."""
    rounding: float = 0.0
    """How far the true level may be from this one."""
    statement: int | None = None
    engine: str | None = None
    """The version of Madad that published it, if Madad did."""
    fit: "Fit | None" = None

    @property
    def is_own(self) -> bool:
        return self.engine is not None

    @property
    def is_of_unrounded_weights(self) -> bool:
        """Whether it was computed so whatever the index's rules say, and so tells nothing of a rounded chain."""
        return self.engine in UNROUNDED_ENGINES

    @property
    def unrounded(self) -> float:
        return self.fit.level if self.fit else self.level

    def __str__(self) -> str:
        if self.kind == "notional":
            return f"a notional {plain(self.level)} on {self.day}"
        text = f"the {self.kind} of {self.day}, {plain(self.level)}"
        return f"{text}, {self.fit}" if self.fit else text


def published_closes(market: Market, name: str) -> dict[date, Anchor]:
    statements = market.view.current(PUBLISHED_LEVELS)
    own = np.flatnonzero(statements.numbered("index", {name: 0}) == 0)
    levels, engines, written = statements.numbers("level"), statements.texts("engine"), statements.decimals("level")
    found = {}
    for at, day in zip(own.tolist(), statements.dates[own].tolist(), strict=True):
        # A level written as 1000 was still published at the index's precision.
        decimals = max(written[at], market.rulebook.at(name, day, LevelRules).level_decimals)
        found[day] = Anchor(day, levels[at], "published close", 0.5 * 10.0**-decimals, at, engines[at])
    return found


class Levels:
    def __init__(self, returns: Returns) -> None:
        self.returns = returns
        self._market = returns.market

    @cached_property
    def published(self) -> dict[date, Anchor]:
        return published_closes(self._market, self.returns.name)

    @cached_property
    def base(self) -> Anchor | None:
        rules = self.returns.rules(date.max)
        return Anchor(rules.base_date, rules.base_level, "base") if rules.base_date and rules.base_level else None

    def anchor_on(self, day: date) -> Anchor | None:
        return self.base if self.base and self.base.day == day else self.published.get(day)

    @cached_property
    def chain(self) -> tuple[Floats, list[Anchor | None]]:
        """By row of the prices: the unrounded level, and what its chain starts from."""
        days, growth = self._market.prices.days, self.returns.growth
        levels, anchors = np.full(len(days), np.nan), list[Anchor | None]([None] * len(days))
        edges = np.flatnonzero(np.diff(np.isfinite(growth), prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2).tolist():
            anchor = self._anchor_of_run(start, stop, is_first=start == edges[0])
            base_follows = anchor and self.base and anchor.day < self.base.day <= days[stop - 1]
            if anchor and anchor.kind == "published close":
                end = self.base.day - ONE_DAY if self.base and base_follows else days[stop - 1]
                anchor = self._fitted(anchor, self._market.prices.span(anchor.day + ONE_DAY, end))
            for each in filter(None, [anchor, self.base if base_follows else None]):
                at = self._market.prices.span(each.day, each.day).stop
                levels[at:stop] = each.unrounded * np.cumprod(growth[at:stop])
                anchors[at:stop] = [each] * (stop - at)
                if at and days[at - 1] == each.day and self.returns.has_closes[at - 1]:
                    levels[at - 1], anchors[at - 1] = each.unrounded, each
        for row in np.flatnonzero(self.returns.has_closes & np.isnan(levels)).tolist():
            if anchor := self.anchor_on(days[row]):
                levels[row], anchors[row] = anchor.level, anchor
        return levels, anchors

    def _fitted(self, anchor: Anchor, rows: slice) -> Anchor:
        """Narrow the close's own rounding by each later close, and take the middle of what is left.

        Only a publisher that chains unrounded levels allows this. A close that the earlier ones rule out is a break:
        it is passed over here, and `reproduce` reports it. Madad's own closes came from this chain, and do not move it.
        """
        is_rounded = np.logical_and.accumulate(self.returns.digits[rows] != UNROUNDED)
        days, growth = self._market.prices.days[rows][: is_rounded.sum()], np.cumprod(self.returns.growth[rows])
        low, high, given, closes = anchor.level - anchor.rounding, anchor.level + anchor.rounding, 0, 0
        for day, grown in zip(days, growth.tolist(), strict=False):
            close = self.published.get(day)
            if close is None or close.is_own or not grown:
                continue
            closes += 1
            least, most = (close.level - close.rounding) / grown, (close.level + close.rounding) / grown
            if least < high and low < most:
                low, high, given = max(low, least), min(high, most), given + 1
        return replace(anchor, fit=Fit((low + high) / 2, given, closes)) if closes else anchor

    def _anchor_of_run(self, start: int, stop: int, is_first: bool) -> Anchor | None:
        """The level just before a run of days that can be computed, or else the first within it."""
        days = self._market.prices.days
        eve = self._market.calendar.before(days[start])
        anchored = {*self.published, *([self.base.day] if self.base else [])}.intersection((eve, *days[start:stop]))
        found = [anchor for day in sorted(anchored) if (anchor := self.anchor_on(day))]
        if not is_first:
            return found[0] if found else None
        others = [anchor for anchor in found if not anchor.is_own]
        if others:
            return others[0]
        has_a_real_level = any(not each.is_own and each.day > eve for each in self.published.values())
        return None if has_a_real_level else Anchor(eve, NOTIONAL_LEVEL, "notional")

    def range(self, first: date | None, last: date | None) -> tuple[date, date]:
        """The days asked for, or else those that have inputs."""
        for day in filter(None, (first, last)):
            self._market.calendar.require_covered(day)
        if first and last and first > last:
            raise InputError(Message("{@start:{first}} is after {@end:{last}}.", first=first, last=last))
        start, end = self.returns.extent()
        if (first or start) > end or (last or end) < start:
            self.returns.baskets.get(first or last or start)
            raise NoAnswerError(f"{self.returns.name} has inputs from {start} to {end} only{self._market.as_seen}.")
        return first or start, last or end

    def leading_notes(self) -> list[Note]:
        """Why the default range does not start earlier, where the reason is a lack of inputs."""
        baskets, start = self.returns.baskets, self.returns.extent()[0]
        days = self._market.prices.days
        errors = [each for _, _, each in baskets.spans(days[0], start) if isinstance(each, NoAnswerError)]
        if not errors:
            return []
        why = str(errors[-1].message).removesuffix(".")
        return [Note("days_left_out", "the days before {start} are left out. {why}", start=start, why=why)]

    def anchor_notes(self, first: date, last: date) -> list[Note]:
        """A chain that starts from anything but the level just before the inputs says so."""
        anchors, notes = self.chain[1], []
        earliest, start = next(filter(None, anchors), None), self.returns.extent()[0]
        for anchor, _ in groupby(filter(None, anchors[self._market.prices.span(first, last)])):
            if anchor.kind == "notional":
                template = "{index} has no base or published close to start from, so its levels are relative: {start}"
                notes.append(Note("relative_levels", template, index=self.returns.name, start=anchor))
            elif anchor is not earliest or anchor.day > start:
                verb = "starts" if anchor is earliest else "restarts"
                notes.append(
                    Note("chain_start", "the chain {verb} from {start}", day=anchor.day, verb=verb, start=anchor)
                )
        return notes

    def departure_notes(self, last: date) -> list[Note]:
        """Published closes do not reset the chain, so an earlier break stays in every level after it."""
        day = max((each for each, close in self.published.items() if each <= last and not close.is_own), default=None)
        row = None if day is None else self._market.prices.row(day)
        if day is None or row is None:
            return []
        close, level = self.published[day], self.chain[0][row]
        allowed = close.rounding
        if self.returns.digits[row] == UNROUNDED:
            allowed += _DIVISOR_DRIFT * close.level
        if np.isnan(level) or is_within(level - close.level, allowed):
            return []
        template = "the chain gives {level} for {on}, and {published} was published: `{see}` finds the break"
        level, see = round_half_up(level, self.returns.rules(day).level_decimals), Call("reproduce", self.returns.name)
        return [Note("chain_departs", template, level=level, on=day, published=close.level, see=see)]
