"""The Python API: the command line's commands as methods of one object."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from madad.api.audits import Audits
from madad.api.derivatives import Derivatives
from madad.api.funds import Funds
from madad.api.questions import Questions
from madad.api.research import Research


class Madad(Questions, Audits, Funds, Derivatives, Research):
    """A ledger and everything that can be asked of it. Get one from `madad.open`.

    Every method returns a DataFrame. Its `attrs` hold the `position` and `root` that it was read at, `known_at`,
    `engine`, the `layers` that were published or derived, the `notes`, the `summary` and `ok`.
    """


_ADAPT: ContextVar[Callable[[Madad], Madad]] = ContextVar("adapt", default=lambda book: book)


@contextmanager
def opening(adapt: Callable[[Madad], Madad]) -> Iterator[None]:
    """For a command that runs another: every ledger opened meanwhile is passed through `adapt`."""
    token = _ADAPT.set(adapt)
    try:
        yield
    finally:
        _ADAPT.reset(token)


def open(ledger: str | os.PathLike[str] | None = None, *, actor: str | None = None, cache: bool = True) -> Madad:
    """Open a SQLite file or a PostgreSQL URL; by default `MADAD_LEDGER`, or else `madad.db`.

    `":memory:"` is a ledger with no file, which lasts as long as the object.
    Nothing is created until the first import. With `cache=False` every answer is read from the events alone.
    """
    return _ADAPT.get()(Madad(ledger, actor=actor, cache=cache))
