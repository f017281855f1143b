"""The site's one way to the Python API: it takes turns, remembers answers, and rations what-ifs."""

import copy
import re
from collections import OrderedDict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from threading import BoundedSemaphore, Lock
from typing import Any, TypeVar

import msgspec
import pandas as pd

from madad.api import Madad
from madad.api.core import is_synthetic
from madad.api.question import Question
from madad.domain.errors import InputError, LedgerError, MadadError
from madad.ledger.store import Head
from madad.ledger.view import Log
from madad.output.files import as_records

T = TypeVar("T")
MOST_CHANGES, CHANGE_LETTERS, WHAT_IFS_AT_ONCE = 4, 200, 3
_CELLS_KEPT = 5_000_000
_OPTION = re.compile(r"(?<![\w-])--([a-z]+(?:-[a-z]+)*)")
_COMMAND = re.compile(r"(`madad [^`]*`|See: madad .*)")


class BusyError(MadadError):
    pass


def status_of(error: MadadError) -> int:
    return {InputError: 400, BusyError: 429, LedgerError: 503}.get(type(error), 404)


def in_web_terms(message: object) -> str:
    """An option's name as a URL has it, except in a command that the message quotes."""
    parts = _COMMAND.split(str(message))
    parts[::2] = [_OPTION.sub(lambda found: f"`{found[1].replace('-', '_')}`", each) for each in parts[::2]]
    return "".join(parts)


def changes(texts: list[str]) -> dict[str, str]:
    pairs = {name.strip(): value.strip() for name, _, value in (text.partition("=") for text in texts)}
    if len(texts) > MOST_CHANGES or any(len(text) > CHANGE_LETTERS for text in texts):
        raise InputError(
            f"--set takes up to {MOST_CHANGES} changes of {CHANGE_LETTERS} letters here. Use the command line."
        )
    if len(pairs) < len(texts) or not all(pairs) or not all(pairs.values()):
        raise InputError("--set: write NAME=VALUE, and each name once.")
    return pairs


class Answer:
    def __init__(self, frame: pd.DataFrame) -> None:
        self.frame = frame

    @cached_property
    def json(self) -> bytes:
        whole = {**self.frame.attrs, "columns": list(self.frame.columns), "rows": as_records(self.frame)}
        return msgspec.json.encode(whole, enc_hook=lambda each: each.item() if hasattr(each, "item") else str(each))


class Desk:
    def __init__(self, book: Madad) -> None:
        # An engine fills its caches as it goes, so it serves one thread at a time. What-ifs have their own, and
        # a long one holds up no page.
        self._book, self._turn, self.uses_cache = book, Lock(), book._cache
        self._laboratory, self._laboratory_turn = book._afresh(cache=book._cache), Lock()
        self._places = BoundedSemaphore(WHAT_IFS_AT_ONCE)
        self._answers: OrderedDict[tuple[Head, str], Answer] = OrderedDict()
        self._shelf, self._cells = Lock(), 0

    def head(self, position: int | None = None) -> Head:
        return self._book._store.head(position)

    def is_synthetic(self, head: Head) -> bool:
        return is_synthetic(Log(self._book._store, head))

    def answer(self, head: Head, method: str, arguments: Mapping[str, Any]) -> Answer:
        """An answer at a position never changes, so it is worked out once."""
        question = Question(method, {k: v for k, v in arguments.items() if v is not None}).at(head.size)
        key = head, repr(question)
        if found := self._remembered(key):
            return found
        with self._what_if() if method == "backtest" else self.turn() as book:
            return self._remembered(key) or self._remember(key, Answer(question.ask(book)))

    def frame(self, head: Head, method: str, arguments: Mapping[str, Any]) -> pd.DataFrame:
        frame = self.answer(head, method, arguments).frame
        own = frame.copy()
        own.attrs = copy.deepcopy(frame.attrs)
        return own

    def afresh(self, ask: Callable[[Madad], T]) -> T:
        """For what must never be remembered: whether the ledger is whole now."""
        with self._what_if() as book:
            return ask(book)

    @contextmanager
    def turn(self) -> Iterator[Madad]:
        with self._turn:
            yield self._book

    @contextmanager
    def _what_if(self) -> Iterator[Madad]:
        if not self._places.acquire(blocking=False):
            raise BusyError(f"{WHAT_IFS_AT_ONCE} what-ifs or checks are under way already. Try again in a moment.")
        try:
            with self._laboratory_turn:
                yield self._laboratory
        finally:
            self._places.release()

    def _remembered(self, key: tuple[Head, str]) -> Answer | None:
        with self._shelf:
            if key in self._answers:
                self._answers.move_to_end(key)
            return self._answers.get(key)

    def _remember(self, key: tuple[Head, str], answer: Answer) -> Answer:
        with self._shelf:
            self._answers[key], self._cells = answer, self._cells + answer.frame.size + 1000
            while self._cells > _CELLS_KEPT:
                self._cells -= self._answers.popitem(last=False)[1].frame.size + 1000
        return answer
