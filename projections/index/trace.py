"""One step of a calculation, as `explain` shows it."""

from collections.abc import Sequence
from dataclasses import dataclass

from madad.ledger.view import Citation


@dataclass(frozen=True)
class Source:
    citation: Citation
    role: str = ""
    """What the statement is to the step, such as "last close"."""
    separator: str = ": "

    def __str__(self) -> str:
        return f"{self.role}{self.separator}{self.citation}" if self.role else str(self.citation)


@dataclass(frozen=True)
class Step:
    stage: str
    """The review or the layer that it belongs to."""
    item: str
    value: float | str = ""
    threshold: str = ""
    result: str = ""
    section: str = ""
    sources: Sequence[Source] = ()
    decimals: int = 5
    """The most to show of a value that is a number."""
