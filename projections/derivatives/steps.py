"""What a calculation keeps of its work, for its explanation."""

from collections.abc import Sequence
from typing import NamedTuple

from madad.domain.kinds.publications import PUBLISHED_LEVELS
from madad.ledger.view import Citation
from madad.projections.index.levels import Anchor
from madad.projections.market import Market


class Step(NamedTuple):
    key: str
    """What kind of step it is, for programs. It never changes."""
    label: str
    value: float | str | None = None
    unit: str = ""
    sources: Sequence[Citation] = ()
    terms: Sequence["Step"] = ()
    """The inputs that it was worked out from."""


def cite_close(market: Market, close: Anchor | None) -> list[Citation]:
    """The publication behind a close, if it has one."""
    if close is None or close.statement is None:
        return []
    return [market.cite(PUBLISHED_LEVELS, close.statement)]
