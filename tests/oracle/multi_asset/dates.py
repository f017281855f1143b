"""The dates of the monthly updates."""

from calendar import monthrange
from dataclasses import dataclass
from datetime import date
from itertools import pairwise


@dataclass
class Update:
    scheduled: date
    record: date
    update: date
    effective: date
    previous_effective: date = None
    next_update: date = None


def schedule(calendar, moves, first_year, last_year):
    years = range(first_year, last_year + 1)
    month_ends = [date(year, month, monthrange(year, month)[1]) for year in years for month in range(1, 13)]
    closes = {day: day for day in (calendar.shift(calendar.on_or_before(end), -1) for end in month_ends)}
    for move in moves:
        closes[min(day for day in closes if day >= move["date"])] = move["new_date"]
    updates = [Update(day, calendar.shift(close, -5), close, calendar.shift(close, 1)) for day, close in closes.items()]
    for earlier, later in pairwise(updates):
        earlier.next_update, later.previous_effective = later.update, earlier.effective
    return updates
