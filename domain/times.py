"""Days and moments. A day is a day in Israel, whatever the machine's zone."""

import re
from calendar import monthrange
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

from madad.domain.errors import InputError
from madad.domain.messages import Message

ISRAEL = ZoneInfo("Asia/Jerusalem")
ONE_DAY = timedelta(days=1)
FIRST_YEAR, LAST_YEAR = 1900, 2199

Micros = int
"""A moment, in microseconds since 1970-01-01 UTC."""

NEVER: Micros = 2**63 - 1
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")


def micros(moment: datetime) -> Micros:
    """A moment with no zone is taken as Israel's time."""
    aware = moment if moment.tzinfo else moment.replace(tzinfo=ISRAEL)
    return (aware - _EPOCH) // timedelta(microseconds=1)


def moment(at: Micros) -> datetime:
    return (_EPOCH + timedelta(microseconds=int(at))).astimezone(ISRAEL)


@cache
def start_of(day: date) -> Micros:
    return micros(datetime.combine(day, time()))


def end_of(day: date) -> Micros:
    return start_of(day + ONE_DAY) - 1


def shown(at: Micros) -> str:
    """ISO 8601 at full precision, so that the text given back as `known_at` means the same moment."""
    return moment(at).isoformat()


def add_months(day: date, months: int) -> date:
    """The same day of another month, or that month's last."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def as_day(value: date | str, name: str) -> date:
    """The day that an argument names. `name` is its parameter's name in Python."""
    try:
        day = value if isinstance(value, date) else date.fromisoformat(value.strip())
        if FIRST_YEAR <= day.year <= LAST_YEAR:
            return date(day.year, day.month, day.day)
    except (ValueError, AttributeError):
        pass
    raise _refused(name, value, "is not a date. Write it as 2024-03-31.")


def as_moment(value: datetime | date | str, name: str) -> Micros:
    """The moment that an argument names. A date alone means the end of that day."""
    try:
        if isinstance(value, str):
            text = value.strip()
            is_day = _ISO_DAY.fullmatch(text) or text.isdigit()
            value = date.fromisoformat(text) if is_day else datetime.fromisoformat(text)
        if FIRST_YEAR <= value.year <= LAST_YEAR:
            return micros(value) if isinstance(value, datetime) else end_of(value)
    except (ValueError, AttributeError):
        pass
    hint = " In a URL, write + as %2B." if re.search(r":[\d.]+ \d\d:\d\d$", str(value)) else ""
    raise _refused(name, value, f"is not a date or a time. Write 2024-03-31 or 2024-03-31T17:30.{hint}")


def optional_day(value: date | str | None, name: str) -> date | None:
    return None if value is None else as_day(value, name)


def optional_moment(value: datetime | date | str | None, name: str) -> Micros | None:
    return None if value is None else as_moment(value, name)


def _refused(parameter: str, value: object, why: str) -> InputError:
    return InputError(Message("{@" + parameter + ':"{value}"} {why}', value=str(value), why=why))
