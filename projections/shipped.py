"""The calendar and the rulebooks that come with Madad."""

import tomllib
from datetime import date
from functools import cache
from importlib.resources import files

import numpy as np

from madad.domain.calendar import TradingCalendar
from madad.domain.rulebook import Setting
from madad.domain.rulefile import parse_rulebook

_RULEBOOKS = ("tase/rulebook.toml", "funds/rulebook.toml", "multi_asset/rulebook.toml", "derivatives/rulebook.toml")


def _text(name: str) -> str:
    return files("madad.domain").joinpath(name).read_text(encoding="utf-8")


def texts() -> dict[str, str]:
    return {name: _text(name) for name in (*_RULEBOOKS, "calendar.toml")}


@cache
def settings() -> tuple[Setting, ...]:
    return tuple(Setting.from_row(row) for name in _RULEBOOKS for row in parse_rulebook(name, _text(name)))


@cache
def calendar() -> TradingCalendar:
    data = tomllib.loads(_text("calendar.toml"))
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
