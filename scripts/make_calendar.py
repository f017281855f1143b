"""Write domain/calendar.toml from exchange_calendars, with Madad's corrections.

The result is shipped, rather than read from the library at run time, so that upgrading a dependency
cannot change an answer.
"""

import textwrap
from collections.abc import Iterable
from datetime import date, timedelta
from pathlib import Path

import exchange_calendars
from pyluach.dates import HebrewDate

FIRST, LAST = date(1992, 1, 1), date(2030, 12, 31)
MONDAY_TO_FRIDAY_SINCE = date(2026, 1, 5)
NO_PUBLISHED_CLOSE = "2012-02-08 2012-02-09 2013-01-22 2015-03-17 2018-10-30 2020-06-07 2024-02-27 2026-01-04"
# Election days, a general strike, and days on which TASE's own histories show no trading.
NOT_TRADED = (
    "2001-02-06 2003-01-28 2003-04-30 2003-05-01 2003-05-15 2004-01-01 2004-09-21 2004-09-22 2006-03-28 "
    "2008-06-19 2008-07-01 2009-02-10 2026-10-27"
)
EVERY_DAY = [FIRST + timedelta(days) for days in range((LAST - FIRST).days + 1)]


def array(name: str, days: Iterable[date]) -> str:
    body = textwrap.fill(
        ", ".join(map(str, sorted(days))),
        100,
        initial_indent="  ",
        subsequent_indent="  ",
        break_on_hyphens=False,
    )
    return f"{name} = [\n{body}\n]\n" if body else f"{name} = []\n"


def tel_aviv() -> str:
    listed = exchange_calendars.get_calendar("XTAE", start=str(FIRST), end=str(LAST)).sessions
    traded = set(listed.date) - set(map(date.fromisoformat, f"{NO_PUBLISHED_CLOSE} {NOT_TRADED}".split()))
    weekdays = {d for d in EVERY_DAY if d.weekday() not in ((4, 5) if d < MONDAY_TO_FRIDAY_SINCE else (5, 6))}
    hebrew = {day: HebrewDate.from_pydate(day) for day in traded}
    pesach = {day for day, h in hebrew.items() if h.month == 1 and 16 <= h.day <= 20}
    sukkot = {day for day, h in hebrew.items() if h.month == 7 and 16 <= h.day <= 21}
    return "[tase]\n" + "".join(
        [
            array("closed", weekdays - traded),
            array("open", traded - weekdays),
            array("interim_holiday", pesach | sukkot),
        ]
    )


def abroad(name: str, code: str, extraordinary: set[date] | None) -> str:
    calendar = exchange_calendars.get_calendar(code, start=str(FIRST), end=str(LAST))
    shut = {day for day in EVERY_DAY if day.weekday() < 5} - set(calendar.sessions.date)
    if extraordinary is None:
        extraordinary = {stamp.date() for stamp in calendar.adhoc_holidays}
    return f"[{name}]\n" + array("closed", shut - extraordinary) + array("closed_extraordinary", shut & extraordinary)


def render() -> str:
    head = (
        "# Written by scripts/make_calendar.py. To change a day, import a calendar amendment.\n"
        f"first = {FIRST}\nlast = {LAST}\nmonday_to_friday_since = {MONDAY_TO_FRIDAY_SINCE}\n"
    )
    # London's one-off closures were bank holidays proclaimed ahead, so none counts as extraordinary.
    return "\n".join([head, tel_aviv(), abroad("us", "XNYS", None), abroad("london", "XLON", set())])


if __name__ == "__main__":
    (Path(__file__).parent.parent / "domain" / "calendar.toml").write_text(render(), encoding="utf-8")
