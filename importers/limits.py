"""The largest input that is read. Each limit is far above any real file."""

from madad.domain.errors import InputError

FILE_BYTES = 2**30
UNPACKED_BYTES = 2**30
DOCUMENT_BYTES = 2**28  # JSON, which is parsed whole
RULEBOOK_BYTES = 2**20
ROWS = 20_000_000
COLUMNS = 256
WORKBOOK_CELLS = 30_000_000
CELL_BYTES = 20_000
DIGITS = 40
ROWS_ABOVE_HEADER = 50


def require(name: str, found: int, limit: int, what: str) -> None:
    if found > limit:
        raise InputError(f"{name} has more than {limit:,} {what}, which is the limit. Split it.")
