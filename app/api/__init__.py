"""The Python API, and what the other front doors derive from it.

`queries.py` holds `Madad`, whose methods are the one declaration of each query: `declaration.py` reads them, and
`parameters.py` has the parameters that they share. `open_ledger.py` loads markets and stamps answers. The other modules
do what needs more than one engine or writes something: research, recording, evidence, reports and exports.
Nothing here spells a flag or a link.
"""

import os
from pathlib import Path

import pandas as pd

from madad.api import bundles, key_files
from madad.api.key_files import FileOrText
from madad.api.key_files import keygen as keygen
from madad.api.open_ledger import OpenLedger
from madad.api.queries import Madad as Madad
from madad.api.queries import ask as ask
from madad.api.queries import ledger_of as ledger_of
from madad.ledger import bundle
from madad.ledger.database import MEMORY


def open(ledger: str | os.PathLike[str] | None = None, *, actor: str | None = None, cache: bool = True) -> Madad:
    """Open a SQLite file or a PostgreSQL URL; by default `MADAD_LEDGER`, or else `madad.db`.

    `":memory:"` is a ledger with no file, which lasts as long as the object.
    Nothing is created until the first import. With `cache=False` every answer is read from the events alone.
    """
    return Madad(ledger, actor=actor, cache=cache)


def check_bundle(
    path: str | os.PathLike[str], *, checkpoint: FileOrText | None = None, public_key: FileOrText | None = None
) -> pd.DataFrame:
    """Check a bundle's proofs, and recompute its answer from its events. No ledger is needed.

    `attrs["ok"]` says whether the bundle holds, and `attrs["findings"]` why not.
    """
    own, key = key_files.checkpoint(checkpoint), key_files.public_key(public_key)
    return bundles.check(ask, OpenLedger.at(MEMORY), bundle.read(Path(path)), own, key)
