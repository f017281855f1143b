"""Numbers as people write them, turned into plain decimals with the same digits."""

import re
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from madad.domain.numbers import Floats
from madad.importers import limits
from madad.importers.table import bytes_of

_GROUPS = {".": "[, '’]", ",": "[. '’]"}
_WRITTEN = {
    mark: re.compile(rf"(-?)(\d*|[1-9]\d{{0,2}}(?:{group}\d{{3}})+)(?:{re.escape(mark)}(\d*))?", re.ASCII)
    for mark, group in _GROUPS.items()
}
_SCIENTIFIC = re.compile(r"-?\d+([.,]\d*)?e[-+]?\d{1,2}", re.ASCII | re.IGNORECASE)


def read(text: str, mark: str) -> str | None:
    """The number, given its decimal mark. None if it is not one."""
    text = text.replace("\u2212", "-").removeprefix("+")
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        # As a negative number comes out of right-to-left text.
        text = "-" + text[:-1]
    if _SCIENTIFIC.fullmatch(text):
        number = f"{Decimal(text.replace(',', '.')):f}"
    elif (found := _WRITTEN[mark].fullmatch(text)) and (found[2] or found[3]):
        sign, whole, fraction = found.groups()
        number = sign + (re.sub(r"\D", "", whole) or "0") + (f".{fraction}" if fraction else "")
    else:
        return None
    return number if len(number) <= limits.DIGITS else None


def plain_values(cells: pa.ChunkedArray) -> Floats | None:
    """The values, with NaN for an empty cell, if every cell is a plain decimal already."""
    lengths = pc.binary_length(cells).to_numpy()
    has_only_digits = all(
        part.min(initial=255) >= ord("-") and part.max(initial=0) <= ord("9") for part in bytes_of(cells)
    )
    if has_only_digits and lengths.max(initial=0) <= limits.DIGITS:
        with suppress(pa.ArrowInvalid):
            stated = cells if lengths.all() else pc.if_else(pa.array(lengths == 0), None, cells)
            return np.asarray(stated.cast(pa.float64()).to_numpy(), dtype=np.float64)
    return None


def lost_digits(text: str) -> bool:
    """Whether a spreadsheet shortened the number, as in 1.3359E+09."""
    return bool(_SCIENTIFIC.fullmatch(text)) and int(Decimal(text.replace(",", ".")).as_tuple().exponent) > 0


def evidence(texts: Iterable[str]) -> tuple[str | None, str | None]:
    """The decimal mark that most of the telling values use, and a value that could be read either way."""
    votes, doubtful = {".": 0, ",": 0}, None
    for text in texts:
        if "." in text or "," in text:
            with_point, with_comma = read(text, "."), read(text, ",")
            if with_point and with_comma:
                doubtful = doubtful or (text if with_point != with_comma else None)
            elif with_point or with_comma:
                votes["." if with_point else ","] += 1
    return (max(votes, key=votes.__getitem__) if any(votes.values()) else None), doubtful
