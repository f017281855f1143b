"""How securities and indices are named."""

import re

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


def loosely(name: str) -> str:
    """A name without its letter case, spaces and dashes: `ta 35` and `TA-35` are alike."""
    return re.sub(r"[\s_\-\u2010-\u2015]", "", name).casefold()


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
