"""The engine beneath the API, for the scripts and tests that look at more than an answer shows."""

from pathlib import Path

from madad.domain.times import as_moment
from madad.ledger.store import Store
from madad.ledger.view import Log, View
from madad.projections.engine import Engine
from madad.projections.market import Market


def engine_of(ledger: str | Path, known_at: str | None = None) -> Engine:
    """A new engine over the whole ledger, with nothing loaded yet."""
    store = Store(ledger)
    moment = None if known_at is None else as_moment(known_at, "known_at")
    return Engine(Market(View(Log(store, store.head()), moment)))
