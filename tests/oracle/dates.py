"""Trading days, and the dates of the quarterly updates (3.a to 3.d, 9.a)."""

import tomllib
from calendar import monthrange
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

CALENDAR_FILE = Path(__file__).parents[2] / "domain" / "calendar.toml"
DAY = timedelta(days=1)
THURSDAY, FRIDAY, SATURDAY, SUNDAY = 3, 4, 5, 6


def months_later(day, months):
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


class Calendar:
    def __init__(self, rows=()):
        data = tomllib.loads(CALENDAR_FILE.read_text(encoding="utf-8"))
        self.monday_to_friday_since = data["monday_to_friday_since"]
        self.status, self._shifted = {}, {}
        for exchange in ("tase", "us", "london"):
            for status in ("interim_holiday", "open", "closed", "closed_extraordinary"):
                for day in data[exchange].get(status, ()):
                    self.status[exchange, day] = status
        for row in rows:
            self.status[row["exchange"], row["date"]] = row["status"]

    def trades(self, day):
        status = self.status.get(("tase", day))
        if status in ("open", "closed", "closed_extraordinary"):
            return status == "open"
        return day.weekday() not in (SATURDAY, SUNDAY if day >= self.monday_to_friday_since else FRIDAY)

    def open_abroad(self, day):
        closed = any(self.status.get((exchange, day)) == "closed" for exchange in ("us", "london"))
        return day.weekday() < SATURDAY and not closed

    def shift(self, day, count):
        if (day, count) not in self._shifted:
            self._shifted[day, count] = self._walk(day, count)
        return self._shifted[day, count]

    def _walk(self, day, count):
        step = DAY if count > 0 else -DAY
        for _ in range(abs(count)):
            day += step
            while not self.trades(day):
                day += step
        return day

    def on_or_before(self, day):
        return self.shift(day + DAY, -1)

    def on_or_after(self, day):
        return self.shift(day - DAY, 1)

    def between(self, first, last):
        days = (first + DAY * n for n in range((last - first).days + 1))
        return [day for day in days if self.trades(day)]


@dataclass
class Update:
    rebalancing: bool
    thursday: date
    record: date
    update: date
    float_record: date = None  # the last date of a filing that counts, which may be a closed day
    effective: date = None
    previous: "Update" = None


def schedule(calendar, decisions, first_year, last_year):
    years = range(first_year, last_year + 1)
    updates = [_scheduled(calendar, year, month) for year in years for month in (2, 5, 8, 11)]
    half_years = [date(y, m, d) for y in (first_year - 1, *years) for m, d in ((3, 31), (9, 30))]
    float_dates = _moved(half_years, decisions, "move_float_date")
    records = _moved([u.record for u in updates], decisions, "move_record_date")
    closes = _moved([u.update for u in updates], decisions, "move_update")
    previous = None
    for u in updates:
        u.record, u.update = records[u.record], closes[u.update]
        u.float_record = float_dates[max(d for d in half_years if d < u.record)]
        u.effective = calendar.shift(u.update, 1)
        u.previous, previous = previous, u
    return updates


def _scheduled(calendar, year, month):
    rebalancing = month in (5, 11)
    first = date(year, month, 1)
    thursday = day = first + DAY * ((THURSDAY - first.weekday()) % 7)
    while (
        not calendar.trades(day)
        or calendar.status.get(("tase", day)) == "interim_holiday"
        or not calendar.open_abroad(day)
    ):
        day += DAY
    while calendar.status.get(("tase", day)) == "no_closing" or (rebalancing and day.weekday() == SUNDAY):
        day = calendar.shift(day, 1)
    return Update(rebalancing, thursday, calendar.on_or_before(thursday - 21 * DAY), day)


def _moved(scheduled, decisions, kind):
    actual = {day: day for day in scheduled}
    for decision in sorted(decisions, key=lambda d: d["date"]):
        later = [day for day in scheduled if day >= decision["date"]]
        if decision["decision"] == kind and later:
            actual[later[0]] = decision["new_date"]
    return actual
