"""What a page or a report says, apart from how it is drawn."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

Link = Callable[[Mapping[str, Any]], str | None]
"""From a row's cells as plain text, where one of them leads."""


@dataclass
class Chart:
    """The columns of `frame` after the first are drawn against the first: as lines over dates, or else as bars."""

    title: str
    frame: pd.DataFrame
    marked: "pd.Series[bool] | None" = None
    """The rows that are breaks."""
    link: Link | None = None
    is_short: bool = False


@dataclass
class Section:
    title: str
    lines: Sequence[str] = ()
    table: pd.DataFrame | None = None
    charts: Sequence[Chart] = ()
    empty: str = "Nothing."
    """What an empty table means."""
    code: Sequence[str] = ()
    """Lines whose spacing matters: a formula or a command."""
    links: Mapping[str, Link] = field(default_factory=dict)
    hidden: Sequence[str] = ()
    """Columns that are in the download and not on the page."""
    rows: slice = field(default_factory=lambda: slice(0, 1000))
    """The part of the table that is shown."""
    current: int | None = None
    """A row to point out."""
    problem: str | None = None
    """Why there is no answer."""
    is_folded: bool = False

    @property
    def key(self) -> str:
        return "-".join("".join(each if each.isalnum() else " " for each in self.title.lower()).split())


@dataclass
class Document:
    title: str
    sections: list[Section] = field(default_factory=list)
    verdict: str | None = None
    is_fine: bool | None = None
    """None where the verdict is neither good nor bad."""
    about: Mapping[Any, Any] = field(default_factory=dict)
    """The `attrs` of the main answer."""
