"""Checking that what the cache holds follows from the events."""

from collections.abc import Iterator

import pyarrow as pa

from madad.domain.errors import MadadError
from madad.domain.kinds import KINDS
from madad.ledger.cache import Cache
from madad.ledger.statements import no_rows
from madad.ledger.store import Head, Store
from madad.ledger.verify import Finding
from madad.ledger.view import Log, View
from madad.projections.answers import saved_baskets
from madad.projections.engine import Engine
from madad.projections.market import Market


def check_cache(store: Store, head: Head) -> Iterator[Finding]:
    """A file that no query would use, being corrupt, stale or misnamed, can do no harm and is passed over."""
    cache, engines = Cache(store), dict[int, Engine]()
    for entry in cache.entries(head):
        held, size = cache.load(entry, no_rows(KINDS[entry]).schema if entry in KINDS else saved_baskets.SCHEMA, head)
        if not size or not (entry in KINDS or saved_baskets.index_of(entry)):
            continue
        if size not in engines:
            engines[size] = Engine(Market(View(Log(store, store.head(size)))))
        if not _follows(entry, held, engines[size]):
            what = KINDS[entry].title if entry in KINDS else f"baskets of {saved_baskets.index_of(entry)}"
            yield Finding(size, "cache", f"The cached {what} differ from the events. Delete {cache.folder(head)}.")


def _follows(entry: str, held: pa.Table, engine: Engine) -> bool:
    if entry in KINDS:
        return bool(held.equals(engine.market.view.log.rows(KINDS[entry])))
    try:
        # As text, because a NaN is not equal to itself.
        return repr(held.to_pylist()) == repr(saved_baskets.table(engine, saved_baskets.index_of(entry)).to_pylist())
    except MadadError:
        return False
