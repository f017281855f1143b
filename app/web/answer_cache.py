"""The site's one way to the Python API: it takes turns, remembers answers, and rations what-ifs."""

import copy
from collections import OrderedDict
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from threading import BoundedSemaphore, Lock
from typing import Any, TypeVar

import msgspec
import pandas as pd

from madad.api import ask
from madad.api.answer import Answer
from madad.api.open_ledger import OpenLedger, Viewpoint, is_synthetic
from madad.api.question import Question
from madad.domain.errors import InputError
from madad.domain.messages import Message
from madad.ledger.store import Head
from madad.ledger.view import Log
from madad.output.files import as_records
from madad.projections.engine import Engine
from madad.web.wording import BusyError

T = TypeVar("T")
MOST_CHANGES, CHANGE_LETTERS, WHAT_IFS_AT_ONCE = 4, 200, 3
_CELLS_KEPT = 5_000_000


def require_few(changes: list[str]) -> None:
    if len(changes) > MOST_CHANGES or any(len(text) > CHANGE_LETTERS for text in changes):
        template = "{@set} takes up to {most} changes of {letters} letters here. Use the command line."
        raise InputError(Message(template, most=MOST_CHANGES, letters=CHANGE_LETTERS))


class KeptAnswer:
    """An answer with those of its other tables that were wanted. It holds on to no market."""

    def __init__(self, answer: Answer, also: Collection[str] = ()) -> None:
        self.frame, self.notes, self.links = answer.frame, answer.notes, answer.links
        self.others = {name: KeptAnswer(make()) for name, make in answer.others.items() if name in also}
        self.cells: int = self.frame.size + 1000 + sum(each.cells for each in self.others.values())

    def own_frame(self) -> pd.DataFrame:
        """A copy that a page may change."""
        own = self.frame.copy()
        own.attrs = copy.deepcopy(self.frame.attrs)
        return own

    @cached_property
    def json(self) -> bytes:
        whole = {**self.frame.attrs, "columns": list(self.frame.columns), "rows": as_records(self.frame)}
        return msgspec.json.encode(whole, enc_hook=lambda each: each.item() if hasattr(each, "item") else str(each))


class AnswerCache:
    def __init__(self, ledger: OpenLedger) -> None:
        # An engine fills its caches as it goes, so it serves one thread at a time. What-ifs have their own, and
        # a long one holds up no page.
        self._ledger, self._turn, self.uses_cache = ledger, Lock(), ledger.uses_cache
        self._what_if_ledger, self._what_if_turn = replace(ledger), Lock()
        self._places = BoundedSemaphore(WHAT_IFS_AT_ONCE)
        self._answers: OrderedDict[tuple[Head, str], KeptAnswer] = OrderedDict()
        self._answers_lock, self._cells = Lock(), 0

    def head(self, position: int | None = None) -> Head:
        return self._ledger.store.head(position)

    def is_synthetic(self, head: Head) -> bool:
        return is_synthetic(Log(self._ledger.store, head))

    def answer(self, head: Head, method: str, arguments: Mapping[str, Any], also: Collection[str] = ()) -> KeptAnswer:
        """An answer at a position never changes, so it is worked out once. `also` names other tables of it."""
        question = Question(method, {k: v for k, v in arguments.items() if v is not None}).at(head.size)
        key = head, repr((question, also))
        if found := self._remembered(key):
            return found
        with self._what_if() if method == "backtest" else self._in_turn() as ledger:
            return self._remembered(key) or self._remember(key, KeptAnswer(ask(question, ledger), also))

    def afresh(self, check: Callable[[OpenLedger], T]) -> T:
        """For what must never be remembered: whether the ledger is whole now."""
        with self._what_if() as ledger:
            return check(ledger)

    @contextmanager
    def engine(self, at: Viewpoint) -> Iterator[Engine]:
        """For a page to look a name up in."""
        with self._in_turn() as ledger:
            yield ledger.engine(at)

    @contextmanager
    def _in_turn(self) -> Iterator[OpenLedger]:
        with self._turn:
            yield self._ledger

    @contextmanager
    def _what_if(self) -> Iterator[OpenLedger]:
        if not self._places.acquire(blocking=False):
            raise BusyError(f"{WHAT_IFS_AT_ONCE} what-ifs or checks are under way already. Try again in a moment.")
        try:
            with self._what_if_turn:
                yield self._what_if_ledger
        finally:
            self._places.release()

    def _remembered(self, key: tuple[Head, str]) -> KeptAnswer | None:
        with self._answers_lock:
            if key in self._answers:
                self._answers.move_to_end(key)
            return self._answers.get(key)

    def _remember(self, key: tuple[Head, str], answer: KeptAnswer) -> KeptAnswer:
        with self._answers_lock:
            self._answers[key] = answer
            self._cells += answer.cells
            while self._cells > _CELLS_KEPT:
                self._cells -= self._answers.popitem(last=False)[1].cells
        return answer
