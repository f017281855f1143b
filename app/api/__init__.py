"""The Python API: the command line's commands as methods of one object."""

import os

from madad.api.audits import Audits
from madad.api.derivatives import Derivatives
from madad.api.funds import Funds
from madad.api.questions import Questions


class Madad(Questions, Audits, Funds, Derivatives):
    """A ledger and everything that can be asked of it. Get one from `madad.open`.

    Every method returns a DataFrame. Its `attrs` hold the `position` and `root` that it was read at, `known_at`,
    `engine`, the `layers` that were published or derived, the `notes`, the `summary` and `ok`.
    """


def open(ledger: str | os.PathLike[str] | None = None, *, actor: str | None = None, cache: bool = True) -> Madad:
    """Open a SQLite file or a PostgreSQL URL; by default `MADAD_LEDGER`, or else `madad.db`.

    Nothing is created until the first import. With `cache=False` every answer is read from the events alone.
    """
    return Madad(ledger, actor=actor, cache=cache)
