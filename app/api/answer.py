"""An answer as the front doors receive it: a DataFrame with its provenance, and the notes behind its texts."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd

from madad.domain.errors import MadadWarning, listed
from madad.domain.messages import PYTHON, Call, Spelling, as_data
from madad.domain.notes import Note
from madad.ledger.store import Head
from madad.projections.answers.result import Result

_NOTES_IN_A_WARNING = 3


@dataclass(frozen=True)
class Tables:
    """The table that was asked for, and the others that the same calculation can give a page or a report."""

    asked: Result
    others: Mapping[str, Callable[[], Result]]


@dataclass(frozen=True)
class Answer:
    frame: pd.DataFrame
    head: Head
    notes: list[Note]
    links: Mapping[str, Call]
    others: Mapping[str, Callable[[], "Answer"]] = field(default_factory=dict)

    def for_python(self) -> pd.DataFrame:
        """The frame, with its notes raised as one warning at the line that called the public method."""
        if self.notes:
            first, rest = self.notes[:_NOTES_IN_A_WARNING], self.notes[_NOTES_IN_A_WARNING:]
            text = listed([*(worded(note, PYTHON) for note in first), *rest], _NOTES_IN_A_WARNING)
            warnings.warn(f'{text} (see .attrs["notes"])', MadadWarning, stacklevel=3)
        # Madad's own kinds of list and dict would tie a pickle to it, and YAML would refuse them.
        for key, value in self.frame.attrs.items():
            if isinstance(value, _SharedList | _SharedDict):
                self.frame.attrs[key] = value.copy()
        return self.frame


def worded(note: Note, spelling: Spelling) -> str:
    text = note.message.worded(spelling)
    return f"{note.day}: {text}" if note.day else text


class _Shared:
    """pandas deep-copies `attrs` at every step, even to take a column. A large tree would slow every page."""

    def __deepcopy__(self, _: object) -> Self:
        return self


class _SharedList(_Shared, list[Any]):
    pass


class _SharedDict(_Shared, dict[str, Any]):
    pass


def coded_notes(notes: Iterable[Note], then: Iterable[Mapping[str, Any]] = ()) -> list[Any]:
    """`then` are notes that are data already."""
    return _SharedList([*(note.as_data() for note in notes), *then])


def tree_and_links(result: Result) -> dict[str, Any]:
    """Those that it has, as JSON holds them."""
    found = {}
    if result.tree:
        found["tree"] = _SharedDict(result.tree.as_data())
    if result.links:
        found["links"] = _SharedDict({words: as_data(call) for words, call in result.links.items()})
    return found
