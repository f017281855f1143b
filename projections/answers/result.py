"""An answer, with what its reader must be told."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from madad.domain.messages import SHELL, Call
from madad.domain.notes import Note
from madad.domain.times import ISRAEL, Micros
from madad.ledger.view import Citation
from madad.projections.answers.explanation import Node


class Cited(Call):
    """The query for a citation's event. The citation stays with it, so that a link can lead to the very row."""

    def __init__(self, citation: Citation) -> None:
        super().__init__("log", event=citation.position)
        self.citation = citation


@dataclass
class Result:
    frame: pd.DataFrame
    notes: list[Note] = field(default_factory=list)
    summary: list[str] = field(default_factory=list)
    layers: dict[str, str] = field(default_factory=dict)
    """For each layer of the calculation, whether it was taken as published or derived."""
    decimals: dict[str, int] = field(default_factory=dict)
    """The digits to show for each column of figures."""
    ok: bool = True
    """False where an audit found something."""
    facts: dict[str, Any] = field(default_factory=dict)
    """Figures about the whole answer, for programs."""
    tree: Node | None = None
    """For an explanation."""
    links: dict[str, Call] = field(default_factory=dict)
    """Words of its cells or its summary that stand for a query, such as a citation for its event."""

    def cite(self, citations: Iterable[Citation]) -> None:
        self.links |= {str(each): Cited(each) for each in citations}

    def link(self, call: Call) -> str:
        """List a query that a cell or the summary offers. Returns the words to show for it."""
        words = SHELL.call(call)
        self.links[words] = call
        return words

    def show(self, tree: Node) -> None:
        """Take an explanation, and cite all of its sources."""
        self.tree = tree
        self.cite(dict.fromkeys(source for node in tree.walk() for source in node.sources))


def as_dates(days: Iterable[date | None]) -> np.ndarray:
    return np.array(list(days), dtype="datetime64[s]")


def as_times(moments: Iterable[Micros]) -> pd.DatetimeIndex:
    micros = np.asarray(moments if isinstance(moments, np.ndarray) else list(moments), dtype=np.int64)
    return pd.DatetimeIndex(micros.view("datetime64[us]")).tz_localize("UTC").tz_convert(ISRAEL.key)
