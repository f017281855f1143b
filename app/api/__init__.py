"""The Python API: the command line's commands as methods of one object."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

import pandas as pd

from madad.api import bundles, key_files
from madad.api.audits import Audits
from madad.api.derivatives import Derivatives
from madad.api.evidence import Evidence
from madad.api.funds import Funds
from madad.api.handover import Handover
from madad.api.key_files import FileOrText
from madad.api.key_files import keygen as keygen
from madad.api.questions import Questions
from madad.api.research import Research
from madad.ledger import bundle
from madad.ledger.database import MEMORY


class Madad(Questions, Audits, Funds, Derivatives, Research, Evidence, Handover):
    """A ledger and everything that can be asked of it. Get one from `madad.open`.

    Every query returns a DataFrame. Its `attrs` hold the `position` and `root` that it was read at, `known_at`,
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


def check_bundle(
    path: str | os.PathLike[str], *, checkpoint: FileOrText | None = None, public_key: FileOrText | None = None
) -> pd.DataFrame:
    """Check a bundle's proofs, and recompute its answer from its events. No ledger is needed.

    `attrs["ok"]` says whether the bundle holds, and `attrs["findings"]` why not.
    """
    own, key = key_files.checkpoint(checkpoint), key_files.public_key(public_key)
    return bundles.check(Madad(MEMORY, cache=False), bundle.read(Path(path)), own, key)
