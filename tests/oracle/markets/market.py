"""A synthetic market: its dates, its shares and the events that the plots schedule."""

import math
import random
from collections import defaultdict
from datetime import date

from tests.oracle.dates import DAY, Calendar, months_later, schedule
from tests.oracle.markets.share import Share
from tests.oracle.markets.tables import EMPTY_ROWS, number

FIRST_REVIEWS = ((2013, 5), (2014, 11), (2017, 5), (2018, 11), (2020, 5), (2022, 11), (2016, 11))


class Market:
    def __init__(self, seed):
        self.seed, self.random = seed, random.Random(seed)
        self.thin = seed % 3 == 2
        self.tables = {kind: [] for kind in EMPTY_ROWS}
        self.shares, self.by_size, self.events = [], [], defaultdict(list)
        self.calendar = Calendar()
        self._disturb_dates()
        self.calendar = Calendar(self.tables["calendar"])
        self.updates = self._seven_updates()
        opening = self.updates[0]
        first = months_later(opening.record, -4 if seed % 4 == 3 else -7)
        self.days = self.calendar.between(first, self.shift(self.updates[-1].effective, 15))
        # With a filing by then, the rebalancing half a year earlier would be the first review.
        self.first_filing = self.calendar.on_or_after(max(first, opening.previous.previous.record + 10 * DAY))
        self.rates, rate = {}, 3.6
        for day in (self.shift(self.days[0], -1), *self.days):
            self.rates[day] = rate = round(rate * math.exp(self.random.gauss(0, 0.004)), 4)
            self.row("exchange_rates", day, currency="USD", rate=number(rate, 4))

    def _seven_updates(self):
        year, month = FIRST_REVIEWS[self.seed % len(FIRST_REVIEWS)]
        updates = schedule(self.calendar, self.tables["decisions"], year - 1, year + 2)
        return [u for u in updates if u.thursday >= date(year, month, 1)][:7]

    def _disturb_dates(self):
        u = self._seven_updates()
        if self.seed % 2 == 0:
            for update in (u[1], u[2]):
                self.row("calendar", update.update, exchange="tase", status="no_closing", reason="Outage")
            self.row("calendar", u[3].record, exchange="tase", status="closed", reason="Election day")
            self.row("calendar", u[4].update, exchange="london", status="closed", reason="Bank holiday")
            self.row("calendar", u[5].update, exchange="us", status="closed_extraordinary", reason="Storm")
        else:
            self.decide("move_update", self.shift(u[2].record, -5), new_date=self.shift(u[2].update, 5))
            self.decide("move_update", self.shift(u[5].record, -5), new_date=self.shift(u[5].update, -2))
            self.decide("move_record_date", self.shift(u[3].record, -9), new_date=self.shift(u[3].record, -3))
            day = u[4].float_record
            self.decide("move_float_date", self.shift(day, -20), new_date=self.shift(day, -12))

    def shift(self, day, count):
        return self.calendar.shift(day, count)

    def closed_after(self, day):
        """The first day after this one on which the exchange is closed."""
        day += DAY
        while self.calendar.trades(day):
            day += DAY
        return day

    def between_dates(self, update):
        """A trading day after the record date and by the update date, as often as not at either end."""
        u = self.updates[update]
        days = self.calendar.between(u.record, u.update)[1:]
        return self.random.choice((days[0], days[-1], *self.random.sample(days, 2)))

    def near(self, update):
        """A trading day on or beside one of an update's dates, or between them."""
        u = self.updates[update]
        return self.random.choice(
            (self.shift(u.record, -2), u.record, u.effective, self.between_dates(update), self.between_dates(update))
        )

    def after(self, update):
        """A day after an update, and at least 15 trading days before the next record date."""
        return self.shift(self.updates[update].effective, self.random.randint(3, 18))

    def row(self, kind, day, share=None, **cells):
        if share:
            cells["security"] = share.security
        self.tables[kind].append({**EMPTY_ROWS[kind], "date": day, **cells})

    def decide(self, decision, day, share=None, urgent=False, **cells):
        self.row(
            "decisions",
            day,
            share,
            decision=decision,
            decided_by="Index Committee",
            announced=self.shift(day, -1 if urgent else -4),
            exceptional="yes" if urgent else None,
            reason=f"Synthetic case of {decision}",
            **cells,
        )

    def on(self, day, event, *arguments, **terms):
        """Call the event before that day's trading, with the market and the day."""
        self.events[day].append(lambda: event(self, day, *arguments, **terms))

    def value_at(self, rank):
        """The market value, in shekels, of the share of that rank."""
        return 28e9 / rank if self.thin else 90e9 / rank**1.05

    def new_share(self, value, listing=None, **traits):
        rng = self.random
        share = Share(
            security=str(1_000_000 + rng.randrange(900) * 1000 + len(self.shares)),
            listing=listing or self.calendar.on_or_after(date(rng.randint(1995, 2009), rng.randint(1, 12), 9)),
            price=round(math.exp(rng.uniform(6, 9.5)), 2),
            count=0,
            free_float=round(rng.uniform(33, 80), 2),
            velocity=math.exp(rng.gauss(-6.6, 0.9)),
            walk=random.Random(rng.random()),
        )
        share.resize(value)
        vars(share).update(traits)
        self.shares.append(share)
        return share

    def pick(self, best, worst, **traits):
        """A share from these ranks, or the nearest below, that has no part yet."""
        free = [share for share in self.by_size[best - 1 : worst] if not share.cast]
        share = self.random.choice(free or [s for s in self.by_size[best - 1 :] if not s.cast][:1])
        vars(share).update(cast=True, **traits)
        return share

    def _describe(self, share):
        traits = {
            name: getattr(share, name) for name in ("sector", "sub_sector", "incorporated", "tax_country", "spac")
        }
        issuer, name = str(int(share.security) + 4_000_000), f"Company {share.security}"
        if self.random.random() < 0.3:
            self.row("issuers", share.listing, issuer=issuer, name=name, **traits)
            traits = {"issuer": issuer}
        self.row(
            "securities",
            share.listing,
            share,
            listing_date=share.listing,
            name=name,
            type=share.type,
            **traits,
        )

    def trade(self):
        for share in self.shares:
            self._describe(share)
        for day in self.days:
            for event in self.events[day]:
                event()
            mood = self.random.gauss(0, 0.4)
            for share in self.shares:
                if day == max(share.listing, self.first_filing):
                    share.file_capital(self, day)
                    share.file_float(self, day)
                share.trade(self, day, mood)
        for kind in ("capital", "free_float", "holdings"):
            # Two plots may file for one share on one day; the later filing stands.
            keys = ("date", "security", "holder", "known_at")
            self.tables[kind] = list({tuple(map(row.get, keys)): row for row in self.tables[kind]}.values())
        return self.tables
