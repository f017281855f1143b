"""What a review sees of every security on its record date."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from madad.domain.criteria import is_among
from madad.domain.kinds.filings import NOTICES, TRADING_STATUS
from madad.domain.notes import Note
from madad.domain.numbers import Days, Floats, Ints, Mask, Texts, round_half_up
from madad.domain.tase import measures
from madad.domain.tase.rules import TAMAR, ExchangeRules, TamarRules
from madad.domain.tase.schedule import TaseUpdate
from madad.domain.tase.shares import Shares
from madad.domain.times import ONE_DAY, Micros, add_months
from madad.projections.index.parameters import Parameters
from madad.projections.index.share_counts import Counts, ranked_and_held
from madad.projections.index.special_updates import SpecialUpdates
from madad.projections.index.timeline import Timeline
from madad.projections.market import Market
from madad.projections.market.dated import NO_DAY, or_else
from madad.projections.market.filings import Capital, FreeFloat
from madad.projections.market.prices import Window


@dataclass(frozen=True)
class Snapshot:
    shares: Shares
    capital: Capital
    float_at_float_date: FreeFloat
    float_at_record_date: FreeFloat
    is_recent: Mask
    """Whose criteria test the record date's float."""
    index_counts: Counts
    """What the index's counts are set from. Unlike the ranks' counts, they follow actions that came to light late."""
    notes: list[Note]
    """One that names a security concerns only the lists that hold it."""


@dataclass
class SnapshotReader:
    market: Market
    changes: SpecialUpdates
    sizes: Timeline[Parameters]
    """The parameters set by the earlier updates."""
    update: TaseUpdate
    previous_record_date: date
    cutoff: Micros | None

    def snapshot(self) -> Snapshot:
        market, day, cutoff = self.market, self.update.record_date, self.cutoff
        tamar = market.rulebook.at(TAMAR, self.update.effective_date, TamarRules)
        types = or_else(self._attribute("type"), "share")
        is_share = is_among(types, self.rules.share_types)
        listing = market.securities.listing_dates(day, cutoff)
        counts, index_counts = ranked_and_held(market, self.changes, day, cutoff)
        capital, count = counts.capital, self._with_special_counts(counts)
        latest = self._free_float(day, capital)
        seasoned = self._free_float(self.update.float_as_at)
        days_listed = self._days_since(listing)
        eligible_from = listing + np.timedelta64(self.rules.eligibility_days, "D")
        is_new = (eligible_from <= np.datetime64(day)) & (eligible_from > np.datetime64(self.previous_record_date))
        is_recent = is_new | (listing > np.datetime64(self.update.float_date))
        statuses = market.securities.dated(TRADING_STATUS)
        status = or_else(statuses.attribute("status", day, cutoff), "main")
        close, average, is_silent = self._prices()
        turnover, velocity, mean_turnover, notes = self._trading(capital.count, is_share)
        notes += index_counts.notes
        template = "{name} has no close in the {days} trading days to {on}, so the review takes its last price"
        for each in np.flatnonzero(is_silent & ~np.isnan(close) & (status == "main")).tolist():
            name = market.securities.names[each]
            notes.append(
                Note("no_recent_close", template, security=each, name=name, days=self.rules.average_days, on=day)
            )
        since = day - timedelta(tamar.capital_jump_days)
        # A security with no listing date lacks an input only if it was trading.
        days_listed[np.isnat(listing) & is_silent] = -np.inf
        shares = Shares(
            record_date=day,
            type=types,
            is_share=is_share,
            is_gone=self._gone(is_silent),
            listing_date=listing,
            days_listed=days_listed,
            is_new=is_new,
            status=status,
            days_since_maintenance=self._days_since(self._back_on_main_list()),
            is_spac=self._attribute("spac") == True,  # noqa: E712 (elementwise)
            days_since_spac_merger=self._days_since(self._spac_mergers()),
            is_foreign=self._foreign(),
            incorporated=self._attribute("incorporated"),
            tax_country=self._attribute("tax_country"),
            sector=self._attribute("sector"),
            sub_sector=self._attribute("sub_sector"),
            count=count,
            capital_growth=market.filings.capital_growth(capital, since, day, cutoff),
            free_float=np.where(is_recent, latest.percent, seasoned.percent),
            latest_float=latest.percent,
            close=close,
            average_price=average,
            median_turnover=turnover,
            median_velocity=velocity,
            average_turnover=mean_turnover,
        )
        return Snapshot(shares, capital, seasoned, latest, is_recent, index_counts, notes)

    @cached_property
    def rules(self) -> ExchangeRules:
        return self.market.rulebook.exchange(self.update.effective_date)

    def _free_float(self, day: date, capital: Capital | None = None) -> FreeFloat:
        return self.market.filings.free_float(
            day, self.cutoff, self.market.rulebook.exchange(day).nostro_limit, capital
        )

    def _attribute(self, column: str) -> Texts:
        return self.market.securities.attribute(column, self.update.record_date, self.cutoff)

    def _days_since(self, days: Days) -> Floats:
        return np.asarray((np.datetime64(self.update.record_date) - days) / np.timedelta64(1, "D"), dtype=np.float64)

    @cached_property
    def _window(self) -> Window:
        day = self.update.record_date
        first = self.market.calendar.before(day + ONE_DAY, self.rules.average_days)
        return self.market.prices.window(self.market.prices.span(first, day), self.cutoff)

    def _prices(self) -> tuple[Floats, Floats, Mask]:
        """The close, the average price, and who has no close in the window. A day with none takes its base price."""
        window = self._window
        average = round_half_up(measures.average_price(window.price, window.base), self.rules.decimals)
        return window.price[-1], average, np.asarray(np.isnan(window.close).all(axis=0))

    def _trading(self, count: Floats, is_share: Mask) -> tuple[Floats, Floats, Floats, list[Note]]:
        prices, day = self.market.prices, self.update.record_date
        first = add_months(day, -self.rules.median_months) + ONE_DAY
        rows = prices.span(first, day)
        close, volume, turnover = prices.trading(rows, self.cutoff)
        has_row = ~np.isnan(close)
        has_inputs = np.asarray(has_row.any(axis=1))
        first_close = np.where(prices.first_row < rows.start, 0, len(close))
        is_traded = np.asarray(has_row.any(axis=0))
        # A share that traded before the window and never in it has medians of zero. Nothing else needs working out.
        found = np.zeros((3, len(count)))
        found[:2, (first_close > 0) | ~is_share | ~has_inputs.any()] = np.nan
        at = np.flatnonzero(is_traded & is_share)
        has_row, turnover, volume = (each.take(at, axis=1) for each in (has_row, turnover, volume))
        since_first_close = np.arange(len(close))[:, None] >= np.minimum(first_close[at], has_row.argmax(axis=0))
        counted = since_first_close & has_inputs[:, None]
        turnover = np.where(has_row, turnover, 0.0)
        velocity = np.where(has_row, volume / self._counts_the_day_before(rows, count).take(at, axis=1), 0.0)
        found[0, at] = round_half_up(measures.median(turnover, counted))
        found[1, at] = round_half_up(measures.median(velocity, counted), self.rules.decimals)
        found[2, at] = measures.average_turnover(turnover)
        notes, expected = [], len(self.market.calendar.between(first, day))
        if has_inputs.sum() < expected:
            template = "the medians of the review of {on} cover the {found} of {expected} trading days that have prices"
            start = self.update.effective_date
            notes.append(Note("short_window", template, day=start, on=day, found=has_inputs.sum(), expected=expected))
        return found[0], found[1], found[2], notes

    def _counts_the_day_before(self, rows: slice, count: Floats) -> Floats:
        """For each row, the index share count in force on the trading day before it."""
        market, day = self.market, self.update.record_date
        eve = np.datetime64(market.calendar.before(market.prices.days[rows.start]))
        days = np.append(eve, market.prices.dates[rows][:-1])
        counts = np.tile(count, (len(days), 1))
        for change in self.changes.between(days[0].item(), day, self.cutoff):
            counts[days < np.datetime64(change.day), change.security] /= change.free_ratio
        for start, _, sizes in self.sizes.spans(days[0].item(), days[-1].item()):
            if isinstance(sizes, Parameters):
                at, set_on = np.searchsorted(days, np.datetime64(start)), self.sizes.start_of(start)
                shares = sizes.changed(self.changes.between(set_on - ONE_DAY, start, self.cutoff)).shares
                np.copyto(counts[at:], shares, where=~np.isnan(shares))
                for change in self.changes.between(start, days[-1].item(), self.cutoff):
                    if not np.isnan(shares[change.security]):
                        later = days >= np.datetime64(change.day)
                        counts[later, change.security] = change.applied_to(counts[later.argmax(), change.security])
        return counts

    def _with_special_counts(self, counts: Counts) -> Floats:
        """A special count builds on the index's own count, where an earlier update has set one (9.b.1.b.3)."""
        day = self.update.record_date
        sizes = self.sizes.get(day)
        if not (sizes and counts.open_rights):
            return counts.count
        in_force = sizes.changed(self.changes.between(self.sizes.start_of(day) - ONE_DAY, day, self.cutoff)).shares
        is_special = self.market.securities.mask([each.security for each in counts.open_rights]) & ~np.isnan(in_force)
        return np.where(is_special, in_force, counts.count)

    def _gone(self, is_silent: Mask) -> Mask:
        """An end that became known late still explains why a share has no prices."""
        removals, day = self.market.removals, self.update.record_date
        return removals.gone(day, self.cutoff) | (removals.gone(day) & is_silent)

    def _back_on_main_list(self) -> Days:
        statuses = self.market.securities.dated(TRADING_STATUS)
        back, demoted = np.full(len(self.market.securities), NO_DAY), set()
        for at in statuses.standing(self.update.record_date, self.cutoff):
            status, security = statuses.all_texts("status")[at], statuses.owner[at]
            if status == "maintenance":
                demoted.add(security)
            elif status == "main" and security in demoted:
                demoted.remove(security)
                back[security] = statuses.statements.dates[at]
        return back

    def _spac_mergers(self) -> Days:
        notices = self.market.securities.dated(NOTICES)
        rows: Ints = notices.standing(self.update.record_date, self.cutoff)
        return notices.dates(notices.last_of(rows[notices.all_texts("notice")[rows] == "spac_merger_completed"]))

    def _foreign(self) -> Mask:
        is_foreign = self.market.securities.mask()
        for each in self.market.decisions.named("foreign_share", "israeli_share"):
            if each.date <= self.update.effective_date:
                is_foreign[each.security] = each.decision == "foreign_share"
        return is_foreign
