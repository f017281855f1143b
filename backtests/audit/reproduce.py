"""Checking an index's publications against the figures that its inputs give."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from madad.backtests.audit.comparison import Comparison, conclude
from madad.backtests.audit.level_checks import LevelCheck, LevelChecks
from madad.domain.errors import counted
from madad.domain.kinds import publications
from madad.domain.messages import Call
from madad.domain.numbers import Floats, Ints, Texts, plain
from madad.domain.schema import Kind
from madad.domain.tase.rules import EXCHANGE
from madad.domain.times import moment
from madad.ledger import columns
from madad.ledger.statements import Statements
from madad.projections.answers.index_tables import notes_by_day
from madad.projections.answers.result import Result
from madad.projections.engine import Engine
from madad.projections.index.intraday import Intraday
from madad.projections.index.levels import Levels
from madad.projections.index.span_notes import index_notes
from madad.projections.index.stretches import Stretch


class _Lists:
    """One kind of an index's published lists, by day."""

    def __init__(self, engine: Engine, kind: Kind, name: str, first: date, last: date) -> None:
        self.statements: Statements = engine.market.view.current(kind).about("index", name)
        self.ids = self.statements.texts(kind.key[-1])
        dates = self.statements.dates
        order = np.argsort(dates, kind="stable")
        order = order[(dates[order] >= np.datetime64(first)) & (dates[order] <= np.datetime64(last))]
        groups = np.split(order, np.flatnonzero(np.diff(dates[order])) + 1) if len(order) else []
        self.by_day: dict[date, Ints] = {dates[rows[0]].item(): rows for rows in groups}

    def half_unit(self, column: str) -> Floats:
        return 0.5 * 10.0 ** -self.statements.decimals(column).astype(np.float64)


def _aligned(ids: Texts, values: Floats, other_ids: Texts, other_values: Floats) -> tuple[list[str], Floats, Floats]:
    """Both lists over all the securities of either. A security that a list lacks has zero."""
    first, second = dict(zip(ids, values, strict=True)), dict(zip(other_ids, other_values, strict=True))
    every = list(first | second)
    ours, others = (np.array([side.get(each, 0.0) for each in every]) for side in (first, second))
    return every, ours, others


class _Audit:
    def __init__(self, engine: Engine, name: str, first: date, last: date) -> None:
        self.engine, self.market, self.name, self.first, self.last = engine, engine.market, name, first, last
        self.comparison = Comparison()
        self.weights = _Lists(engine, publications.PUBLISHED_WEIGHTS, name, first, last)
        self.members = _Lists(engine, publications.PUBLISHED_MEMBERS, name, first, last)
        self.compositions = _Lists(engine, publications.COMPOSITION, name, first, last)

    def check_members(self) -> None:
        """A list is checked unless it is the very composition that the members were taken from. A member counts 1."""
        rosters, checked = self.engine.members(self.name).rosters, set()
        for lists in (self.members, self.compositions, self.weights):
            for day, rows in lists.by_day.items():
                roster = rosters.get(day)
                is_derived = roster and roster.basis == "derived"
                if day in checked or not (lists is self.members or is_derived):
                    continue
                checked.add(day)
                if roster is None:
                    why = "no members are on record or derived"
                    self.comparison.add(day, "member", 1.0, np.nan, 0.0, lists.ids[rows], why)
                    continue
                ids = self.market.securities.ids[roster.mask]
                every, published, recomputed = _aligned(lists.ids[rows], np.ones(len(rows)), ids, np.ones(len(ids)))
                self.comparison.add(day, "member", published, recomputed, 0.0, every)

    def check_factors(self) -> None:
        """Only the factors that were published: a member that a list lacks is a break in the members."""
        baskets, checked = self.engine.returns(self.name).baskets, set()
        for lists in (self.compositions, self.weights):
            factors = lists.statements.numbers("weight_factor")
            for day, rows in lists.by_day.items():
                basket, rows = baskets.get(day), rows[~np.isnan(factors[rows])]
                if not len(rows) or day in checked or not basket or basket.layers["factors"] != "derived":
                    continue
                checked.add(day)
                ids = self.market.securities.ids[basket.members]
                _, _, derived = _aligned(lists.ids[rows], factors[rows], ids, basket.factor)
                half_unit = 0.5 * 10.0 ** -self.market.rulebook.exchange(day).decimals
                self.comparison.add(day, "factor", factors[rows], derived[: len(rows)], half_unit, lists.ids[rows])

    def check_weights(self, stretches: list[Stretch]) -> None:
        lists, days = self.weights, self.market.prices.days
        published, half_unit = lists.statements.numbers("weight"), lists.half_unit("weight")
        placed = {days[row]: (each, row) for each in stretches for row in range(each.rows.start, each.rows.stop)}
        for day, rows in lists.by_day.items():
            stretch, row = placed.get(day, (None, -1))
            if stretch is None or row in stretch.no_weights:
                why = stretch.no_weights[row] if stretch else "no prices or no members are on record for this day"
                self.comparison.add(day, "weight", published[rows], np.nan, half_unit[rows], lists.ids[rows], why)
            else:
                ids = self.market.securities.ids[stretch.basket.members]
                weights = stretch.weights[row - stretch.rows.start]
                every, theirs, ours = _aligned(lists.ids[rows], published[rows], ids, weights)
                self.comparison.add(day, "weight", theirs, ours, half_unit[rows].min(), every)

    def check_levels(self, checks: LevelChecks, notes: dict[date | None, str], opening_day: date | None) -> None:
        levels = checks.levels
        gaps = levels.returns.gaps(self.first, self.last)
        for day in sorted({*gaps, *(day for day in levels.published if self.first <= day <= self.last)}):
            published, check = levels.published.get(day), checks.on(day)
            if published and check:
                remarks = [notes.get(day), since_when(check, day)]
                if checks.levels_behind(day) is not levels:
                    remarks.append(f"engine {published.engine} published it, so it is checked from unrounded weights")
                note = "; ".join(filter(None, remarks))
                self.comparison.add(
                    day, "level", published.level, check.level, check.tolerance, note=note, allowed=check.allowed
                )
            elif day != opening_day:
                why = gaps.get(day) or self._why_unchecked(levels, day)
                self.comparison.add(day, "level", published.level if published else np.nan, np.nan, np.nan, note=why)

    def _why_unchecked(self, levels: Levels, day: date) -> str:
        """For a day whose own inputs are whole."""
        if not self.market.calendar.is_open(day):
            return "not a trading day"
        if earlier := [each for each in levels.published if each < day]:
            return f"a gap lies between this day and the last published close, of {max(earlier)}"
        return "no earlier close is published"

    def check_intraday(self, levels: Levels) -> None:
        published = self.market.view.current(publications.PUBLISHED_INTRADAY_LEVELS).about("index", self.name)
        if not len(published):
            return
        times, stated = columns.moments(published.table["time"]), published.numbers("level")
        intraday = Intraday(levels)
        for day in np.unique(published.dates).tolist():
            if not self.first <= day <= self.last:
                continue
            start = levels.anchor_on(self.market.calendar.before(day))
            ticks = intraday.ticks(day, start.level if start else intraday.previous_close(day))
            tick_times = np.array([tick.time for tick in ticks], dtype=np.int64)
            half_unit = 0.5 * 10.0 ** -levels.returns.rules(day).level_decimals
            for at in np.flatnonzero(published.dates == np.datetime64(day)):
                note, tolerance = f"at {moment(times[at]):%H:%M:%S}", half_unit
                if ticks_so_far := int(np.searchsorted(tick_times, times[at], side="right")):
                    level = ticks[ticks_so_far - 1].level
                else:
                    level, note = np.nan, f"{note}, before any intraday price on record"
                if start:
                    tolerance += start.rounding * level / start.level
                self.comparison.add(day, "level", stated[at], level, tolerance, note=note)

    def conclude(self, result: Result, heading: str) -> Result:
        is_own = self.market.rulebook.holder(self.name) == self.name
        may_derive = is_own and self.engine.family(self.name).shared_scope == EXCHANGE
        return conclude(result, heading, self.name, self.market, may_derive)


def reproduce(engine: Engine, name: str, first: date | None, last: date | None) -> Result:
    if engine.is_universe(name):
        calendar = engine.market.calendar
        audit = _Audit(engine, name, first or calendar.first, last or calendar.last)
        audit.check_members()
        return audit.conclude(Result(audit.comparison.frame()), name)
    levels = Levels(engine.returns(name))
    notes = [] if first else levels.leading_notes()
    start = levels.returns.extent()[0]
    # The first close gives the second day its base price. That day is an input, not a day to check.
    opening_day = start if not first and start in levels.returns.gaps(start, start) else None
    first, last = levels.range(first, last)
    own_notes, layers = index_notes(engine, name, first, last)
    audit = _Audit(engine, name, first, last)
    audit.check_members()
    audit.check_factors()
    audit.check_weights(list(levels.returns.stretches(first, last)))
    checks = LevelChecks(levels)
    audit.check_levels(checks, notes_by_day(own_notes), opening_day)
    audit.check_intraday(levels)
    notes += own_notes + levels.anchor_notes(first, last)
    result = Result(audit.comparison.frame(), notes, layers=layers)
    result.facts["range"] = {"from": str(first), "to": str(last)}
    days = engine.market.calendar.between(first, last)
    audit.conclude(result, f"{name}, {first} to {last}, {counted(len(days), 'trading day')}")
    result.summary += _level_lines(checks, days, result)
    return result


def since_when(check: LevelCheck, day: date) -> str:
    """For a break whose cause may lie on an earlier day. Empty for any other day."""
    if check.ruled_out_by is check.start and check.follows_a_break:
        return f"it starts from the close of {check.start.day}, which is itself a break"
    if check.ruled_out_by is None or check.ruled_out_by is check.start:
        return ""
    return f"the cause may lie on any day since {check.ruled_out_by.day}, up to {day}"


def _level_lines(checks: LevelChecks, days: tuple[date, ...], result: Result) -> Iterator[str]:
    """The summary's lines on the levels. Puts their links and the drift in the result."""
    levels = checks.levels
    checked = result.frame[(result.frame["figure"] == "level") & (result.frame["status"] != "gap")]
    if unpublished := sum(day not in levels.published for day in days):
        yield f"No close is published for {counted(unpublished, 'trading day')} of these."
    in_range, one_day = checked[checked["low"].notna()], checked[checked["low"].isna()]
    if len(in_range):
        yield (
            "Each close must lie in the range of unrounded levels that all earlier closes allow. "
            f"Its median width is {plain((in_range['high'] - in_range['low']).median(), 4)} points."
        )
    if len(one_day):
        which, start = ("other level", "close") if len(in_range) else ("close", "one")
        yield (
            f"Each {which} is recomputed from the previous published {start}, within the rounding of the two: "
            f"at most {plain(one_day['tolerance'].max(), 4)} points."
        )
    breaks = checked[checked["status"] == "break"].head(10)
    for day, difference in zip(breaks["date"].dt.date, breaks["difference"], strict=True):
        check = checks.on(day)
        since = f"; {text}" if check and (text := since_when(check, day)) else ""
        explain = result.link(Call("explain", levels.returns.name, on=day))
        yield f"Break on {day}: {difference:+.3f} points{since}. See: {explain}"
    drifts = dict(_drifts(checks, days)) if len(checked) else {}
    if drifts:
        worst, final = max(drifts, key=lambda day: abs(drifts[day])), max(drifts)
        result.facts["drift"] = {"largest": drifts[worst], "largest_on": str(worst), "last": drifts[final]}
        yield (
            f"The unbroken chain drifts from the published closes by at most {abs(drifts[worst]):.3f} points "
            f"({worst}), and by {drifts[final]:+.3f} on {final}."
        )


def _drifts(checks: LevelChecks, days: tuple[date, ...]) -> Iterator[tuple[date, float]]:
    """The chain from the start of the range, which begins anew only after a gap."""
    levels, level = checks.levels, np.nan
    for day in days:
        row = levels.returns.market.prices.row(day)
        if row is None:
            level = np.nan
            continue
        level *= levels.returns.growth[row]
        if np.isnan(level) and (check := checks.on(day)):
            # The fitted chain is the better start, unless an earlier break has taken it out of the range.
            low, high = check.allowed
            level = levels.chain[0][row] if low <= levels.chain[0][row] <= high else check.level
        if day in levels.published and not np.isnan(level):
            yield day, float(level - levels.published[day].level)
