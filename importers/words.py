"""Cells that hold a word: a name, a unit, a country, a yes or a no."""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache

from madad.domain.errors import listed, suggestion
from madad.domain.names import index_name, security_id
from madad.domain.schema import AGOROT, SHEKEL, Field, Range, Type
from madad.importers import numerals
from madad.importers.table import column_name, tidy

_UNITS = {
    **dict.fromkeys(("agorot", "agora", "ila", "אגורות", "אג'"), AGOROT),
    **dict.fromkeys(("nis", "shekel", "shekels", "₪", 'ש"ח', "שח"), SHEKEL),
    "$": "USD",
    "€": "EUR",
}
_COUNTRIES = {"israel": "IL", "isr": "IL", "ישראל": "IL", "usa": "US", "united states": "US", "uk": "GB"}
_FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "1", "1.0", "כן"), True),
    **dict.fromkeys(("false", "no", "n", "0", "0.0", "לא"), False),
}


class BadCellError(Exception):
    """Says what is wrong with a value, to follow it in a sentence."""


def _text(text: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it as a formula."""
    return text[1:] if text.startswith(("'-", "'=", "'+", "'@")) else text


@lru_cache(maxsize=2**14)
def _identifier(text: str) -> str:
    text = unicodedata.normalize("NFKC", text)
    if re.fullmatch(r"#[A-Z/0]+[!?]", text):
        raise BadCellError("is a spreadsheet's error")
    if re.fullmatch(r"\d[.,]\d+e\+\d{1,2}", text, re.IGNORECASE):
        if numerals.lost_digits(text):
            raise BadCellError("was shortened by a spreadsheet. Save the column as text")
        text = numerals.read(text, ".") or text
    grouped = re.fullmatch(r"[1-9]\d{0,2}((,\d{3})+|( \d{3})+|(\.\d{3}){2,})", text)
    wrapped = re.fullmatch(r"=\"(\d+)\"|'(\d+)", text)
    return security_id(re.sub(r"\D", "", text) if grouped or wrapped else _text(tidy(text)))


def _number(text: str) -> str:
    if not (number := _identifier(text)).isdecimal():
        raise BadCellError("is not a security number")
    return number


def _unit(text: str) -> str:
    unit = _UNITS.get(text.lower(), text.upper())
    if unit != AGOROT and not re.fullmatch("[A-Z]{3}", unit):
        raise BadCellError('is neither "agorot" nor a currency code such as ILS')
    return unit


def _currency(text: str) -> str:
    if (unit := _unit(text)) == AGOROT:
        raise BadCellError("is not a currency code such as USD")
    return unit


def _country(text: str) -> str:
    country = _COUNTRIES.get(text.lower(), text.upper())
    if not re.fullmatch("[A-Z]{2}", country):
        raise BadCellError("is not a two-letter country code such as IL")
    return country


def _flag(text: str) -> bool:
    if text.lower() not in _FLAGS:
        raise BadCellError("is neither yes nor no")
    return _FLAGS[text.lower()]


def reader_for(field: Field) -> Callable[[str], object]:
    def choice(text: str) -> str:
        if (word := column_name(text)) not in field.choices:
            hint = suggestion(word, field.choices)
            raise BadCellError(f"is not one of: {listed(field.choices, 30)}" + (f".{hint}" if hint else ""))
        return word

    readers: dict[Type, Callable[[str], object]] = {
        Type.TEXT: _text,
        Type.ID: _number if field.range is Range.POSITIVE else _identifier,
        Type.INDEX: lambda text: index_name(_text(tidy(text))),
        Type.CHOICE: choice,
        Type.UNIT: _unit,
        Type.CURRENCY: _currency,
        Type.COUNTRY: _country,
        Type.FLAG: _flag,
    }
    return readers[field.type]
