"""The calendar and the rulebooks that come with Madad."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property
from importlib.resources import files

import numpy as np

from madad.domain.calendar import TradingCalendar
from madad.domain.rulebook import Setting
from madad.domain.rulefile import parse_rulebook

_RULEBOOKS = ("tase/rulebook.toml", "funds/rulebook.toml", "multi_asset/rulebook.toml", "derivatives/rulebook.toml")
_CALENDAR = "calendar.toml"


@dataclass(frozen=True, eq=False)
class Edition:
    """The built-in rulebooks and calendar of one release. A bundle is recomputed under those that it was made with."""

    texts: Mapping[str, str]
    """By file name."""

    @cached_property
    def settings(self) -> tuple[Setting, ...]:
        return tuple(Setting.from_row(row) for name in _RULEBOOKS for row in parse_rulebook(name, self.texts[name]))

    @cached_property
    def calendar(self) -> TradingCalendar:
        data = tomllib.loads(self.texts[_CALENDAR])
        days = np.arange(np.datetime64(data["first"]), np.datetime64(data["last"]) + 1)
        is_weekday = np.where(
            days < np.datetime64(data["monday_to_friday_since"]),
            np.is_busday(days, weekmask="Sun Mon Tue Wed Thu"),
            np.is_busday(days),
        )
        statuses: dict[tuple[str, date], str] = {
            (exchange, day): status
            for exchange in ("tase", "us", "london")
            for status, listed in data[exchange].items()
            for day in listed
        }
        traded = set(days[is_weekday].tolist()) - set(data["tase"]["closed"]) | set(data["tase"]["open"])
        return TradingCalendar(data["first"], data["last"], tuple(sorted(traded)), statuses)


@cache
def edition() -> Edition:
    """This release's."""
    folder = files("madad.domain")
    return Edition({name: folder.joinpath(name).read_text(encoding="utf-8") for name in (*_RULEBOOKS, _CALENDAR)})


def settings() -> tuple[Setting, ...]:
    return edition().settings


def calendar() -> TradingCalendar:
    return edition().calendar
