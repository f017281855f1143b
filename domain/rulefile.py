"""The TOML form of a rulebook, and of one parameter's value."""

import json
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from datetime import date, datetime
from typing import Any

import msgspec

from madad.domain.errors import InputError
from madad.domain.names import index_name
from madad.domain.times import FIRST_YEAR, LAST_YEAR

ALWAYS = date(1992, 1, 1)
"""The date of a value that its rulebook does not date: the first day of the trading calendar."""


class _Terms(msgspec.Struct, forbid_unknown_fields=True):
    since: date | None = None
    until: date | None = None
    section: str | None = None
    decided_by: str | None = None
    announced: date | None = None
    reason: str | None = None
    exceptional: bool | None = None

    def __post_init__(self) -> None:
        if any(day and not FIRST_YEAR <= day.year <= LAST_YEAR for day in (self.since, self.until, self.announced)):
            raise ValueError(f"a date must be in the years {FIRST_YEAR} to {LAST_YEAR}")
        if self.until and self.until < (self.since or ALWAYS):
            raise ValueError("until is before since")


def parse_toml(name: str, text: str, parse_float: Callable[[str], object] = float) -> dict[str, Any]:
    try:
        return tomllib.loads(text, parse_float=parse_float)
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        raise InputError(f"{name} is not valid TOML: {error}.") from None


def parse_rulebook(name: str, text: str) -> list[dict[str, Any]]:
    """Rows of the amendments table. A table `[amendment]` gives terms that all the values share."""
    document = parse_toml(name, text)
    shared = document.pop("amendment", {})
    if not document:
        raise InputError(f"{name} sets no parameter. Start with the index's name in brackets, such as [TA-35].")
    rows = []
    for scope, parameters in document.items():
        if not isinstance(parameters, dict) or not isinstance(shared, dict):
            raise InputError(f"{name}: {scope} is outside any table. Put the index's name in brackets above it.")
        for parameter, given in parameters.items():
            for value, own in _values(given):
                try:
                    terms = msgspec.structs.asdict(msgspec.convert(shared | own, _Terms))
                    written = write_value(value)
                except (msgspec.ValidationError, ValueError, RecursionError) as error:
                    raise InputError(f"{name}: {scope}.{parameter}: {worded(error)}.") from None
                row = {"scope": index_name(scope), "parameter": parameter, "value": written}
                rows.append(terms | row | {"date": terms["since"] or ALWAYS, "line": _line(text, scope, parameter)})
    return rows


def _values(given: object) -> Iterator[tuple[object, dict[str, Any]]]:
    """A bare value, a table with `value` and its terms, or a list of such tables."""
    entries: list[Any] = given if isinstance(given, list) and given else [given]
    if all(isinstance(entry, dict) and "value" in entry for entry in entries):
        yield from ((entry["value"], {k: v for k, v in entry.items() if k != "value"}) for entry in entries)
    else:
        yield given, {}


def _line(text: str, scope: str, parameter: str) -> int | None:
    table = max(text.find(f"[{scope}]"), text.find(f'["{scope}"]'), 0)
    at = text.find(f"\n{parameter}", table)
    return text.count("\n", 0, at) + 2 if at >= 0 else None


def write_value(value: object) -> str:
    """The value as TOML, spelt one way only, so that equal values have equal texts."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(write_value, value))}]"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{write_value(key)} = {write_value(value[key])}" for key in sorted(value)) + "}"
    if isinstance(value, date) and not isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e18:
        return str(int(value))
    if isinstance(value, str | int | float):
        return json.dumps(value, ensure_ascii=False, allow_nan=False)
    raise ValueError(f"{value} is not a number, a date, a text or a list")


def read_value(text: str) -> Any:
    """From TOML. A bare word is a text, as a spreadsheet or a shell would leave it."""
    try:
        return tomllib.loads(f"value = {text.lower() if text in ('TRUE', 'FALSE', 'True', 'False') else text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError, ValueError):
        return text


def worded(error: Exception) -> str:
    """msgspec's message in the rulebook's words."""
    text = str(error).replace("`", "").replace("Object contains unknown field", "unknown key")
    text = text.replace("Object missing required field", "a value is needed for").replace(" - at $.", " for ")
    for python, words in (("float", "a number"), ("int", "a whole number"), ("str", "text"), ("bool", "true or false")):
        text = re.sub(rf"(?<=Expected ){python}\b|(?<=got ){python}\b", words, text)
    return text[:1].lower() + text[1:] if text.startswith("Expected") else text
