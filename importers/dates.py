"""Dates and times as people write them."""

import re
from collections.abc import Iterable
from datetime import date, datetime
from functools import lru_cache

from madad.domain.times import FIRST_YEAR, ISRAEL, LAST_YEAR

DAY_FIRST, MONTH_FIRST = "dmy", "mdy"

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "ינואר פברואר מרץ אפריל מאי יוני יולי אוגוסט ספטמבר אוקטובר נובמבר דצמבר",
)
_MONTHS = {
    spelling: number
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), 1)
    for spelling in (name, name[:3], name[:4], "ב" + name)
}
_CLOCK = re.compile(
    r"(?:T|,? +)(\d{1,2}):(\d\d)(:\d\d(?:\.\d+)?)? ?([AP]M)? ?(Z|UTC|[-+]\d\d(?::?\d\d)?)?$", re.IGNORECASE
)
_WEEKDAY = re.compile(r"(sun|mon|tue|wed|thu|fri|sat)[a-z]*,? +", re.IGNORECASE)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d", re.ASCII)


@lru_cache(maxsize=2**15)
def read(text: str, order: str) -> date | datetime | None:
    """A date, or a time where one is written. None if it is neither."""
    try:
        value = _read(text, order)
    except (ValueError, OverflowError):
        return None
    if not FIRST_YEAR <= value.year <= LAST_YEAR:
        return None
    return value.astimezone(ISRAEL) if isinstance(value, datetime) and value.tzinfo else value


def read_month(text: str, order: str) -> date | None:
    """The first day of a month, from 2024-03, 03/2024, March 2024 or any date in it."""
    parts = re.split(r"[-/.,\s]+|(?<=^\d{4})M?(?=\d\d$)", text)
    if len(parts) == 2:
        year, month = parts if len(parts[0]) == 4 and parts[0].isdigit() else parts[::-1]
        text, order = f"1/{month}/{year}", DAY_FIRST
    day = read(text, order)
    return day and date(day.year, day.month, 1)


def _read(text: str, order: str) -> date | datetime:
    if _ISO.match(text) and text[-1] not in "MmC":
        return datetime.fromisoformat(text)
    clock = _CLOCK.search(text)
    day = _day(_WEEKDAY.sub("", text[: clock.start()] if clock else text), order)
    if not clock:
        return day
    hour, minute, seconds, half, zone = clock.groups()
    hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour)
    offset = "Z" if zone and zone.upper() in ("Z", "UTC") else zone or ""
    return datetime.fromisoformat(f"{day}T{hours:02}:{minute}{seconds or ''}{offset}")


def _day(text: str, order: str) -> date:
    if len(text) == 8 and text.isdigit():
        return date.fromisoformat(text)
    first, second, third = re.split(r"[-/.,\s]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text.lower()).rstrip("."))
    if len(first) == 4 and first.isdigit():
        year, month, day = first, second, third
    elif first in _MONTHS or (order == MONTH_FIRST and second not in _MONTHS):
        month, day, year = first, second, third
    else:
        day, month, year = first, second, third
    century = 0
    if len(year) == 2:
        century = 2000 if int(year) < 70 else 1900
    return date(century + int(year), _MONTHS.get(month) or int(month), int(day))


def evidence(texts: Iterable[str]) -> tuple[str | None, str | None]:
    """The order that most of the telling values use, and a value that could be read either way."""
    votes, doubtful = {DAY_FIRST: 0, MONTH_FIRST: 0}, None
    for text in texts:
        if text[:4].isdigit():
            continue
        day_first, month_first = read(text, DAY_FIRST), read(text, MONTH_FIRST)
        if day_first and month_first:
            doubtful = doubtful or (text if day_first != month_first else None)
        elif day_first or month_first:
            votes[DAY_FIRST if day_first else MONTH_FIRST] += 1
    return (max(votes, key=votes.__getitem__) if any(votes.values()) else None), doubtful
