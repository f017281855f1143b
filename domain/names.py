"""How securities, indices and sectors are named, and when two names are the same."""

import re
import unicodedata
from functools import lru_cache

BUILT_IN = (
    "TASE",
    "Tamar",
    "Rimon",
    "TA-35",
    "TA-90",
    "TA-125",
    "TA Banks-5",
    "TA-BlueChip15Price",
    "TA-Rimon",
    "TA-SME60",
    "Funds",
    "Multi-Asset",
    *(index + variant for index in ("3101", "3102") for variant in ("", "-net", "-price")),
    "VTA35",
    "Derivatives",
)

_NUMBER = re.compile(r"([0-9]+)(\.0+)?")
# Plain and curly quotes, accents and primes typed for them, and the Hebrew geresh and gershayim.
_QUOTES = re.compile("[\"'`\u00ab\u00b4\u00bb\u02b9-\u02bd\u05f3\u05f4\u2018-\u201f\u2032-\u2037\uff02\uff07]+")
_MINUS = "\u2212"


def plainly_typed(text: str) -> str:
    """The text with one kind of quote, dash (the maqaf too) and space, and no direction marks or vowel points."""
    letters = []
    # Quotes come first, since Unicode takes an acute accent apart into a space and a mark.
    for letter in unicodedata.normalize("NFKD", _QUOTES.sub('"', text)):
        category = unicodedata.category(letter)
        if category == "Pd" or letter == _MINUS:
            letters.append("-")
        elif category not in ("Cf", "Mn"):
            letters.append(letter)
    return " ".join("".join(letters).split())


def loosely(name: str) -> str:
    """A name without its typography, letter case, spaces and dashes: `ta 35` and `TA-35` are alike."""
    if name.isascii() and name.isalnum():
        return name.casefold()
    return re.sub(r"[ _-]", "", plainly_typed(name)).casefold()


@lru_cache(maxsize=2**12)
def class_key(name: str) -> str:
    """What all spellings of a sector or another class share.

    Beyond `loosely`, it has no quotes, no ampersand for "and" and no English plurals, as in "Investment & Holdings".
    Nor has it the doubled yod and vav of Hebrew's full spelling.
    """
    words = re.split(r"[ _-]", plainly_typed(name).casefold().replace('"', "").replace("&", " and "))
    return "".join(word.removesuffix("s") for word in words).replace("יי", "י").replace("וו", "ו")


_ALIASES = {
    "iNDEX 3101": "3101",
    "Banks Israel 20/80": "3101",
    "iNDEX 3102": "3102",
    "Income Real Estate 20/80": "3102",
}
_BUILT_IN = {loosely(name): name for name in BUILT_IN} | {loosely(alias): name for alias, name in _ALIASES.items()}


def index_name(text: str) -> str:
    return _BUILT_IN.get(loosely(text), text)


def security_id(text: str) -> str:
    """A number loses its zero padding, and the ".0" that a spreadsheet gives it."""
    number = _NUMBER.fullmatch(text)
    return (number[1].lstrip("0") or "0") if number else text


def security_order(security: str) -> tuple[int, int, str]:
    """Numbers in numeric order, then names."""
    return (0, len(security), security) if security.isdecimal() else (1, 0, security)
