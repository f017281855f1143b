"""The dates of one update of an index."""

from dataclasses import dataclass
from datetime import date

from madad.domain.decisions import Decision


@dataclass(frozen=True, kw_only=True)
class Update:
    record_date: date
    """The review sees the market as it was known at the end of this day."""
    update_date: date
    """The changes are made at this day's close."""
    effective_date: date
    """The first day traded on them."""
    decisions: tuple[Decision, ...] = ()
    """Those that moved one of the dates."""
