"""Stores for a bundle: one that notes which events an answer reads, and one that holds only those."""

from collections.abc import Collection, Iterator, Mapping
from datetime import date

from madad.domain.errors import InputError
from madad.domain.schema import Kind
from madad.ledger.database import MEMORY
from madad.ledger.store import Head, Store, Stored


class Watched(Store):
    def __init__(self, real: Store) -> None:
        self.database = real.database
        self.events: dict[int, Stored] = {}

    def read(
        self,
        head: Head,
        *,
        kind: Kind | None = None,
        after: int = 0,
        days: tuple[date, date] | None = None,
        positions: Collection[int] | None = None,
    ) -> Iterator[Stored]:
        for stored in super().read(head, kind=kind, after=after, days=days, positions=positions):
            self.events[stored.header().position] = stored
            yield stored


class Excerpt(Store):
    """Some of the events under one head, each already proven to be there."""

    def __init__(self, head: Head, events: Mapping[int, Stored]) -> None:
        super().__init__(MEMORY)
        self._only_head, self._events = head, sorted(events.items())

    def head_or_empty(self) -> Head:
        return self._only_head

    def head(self, position: int | None = None) -> Head:
        if position not in (None, self._only_head.size):
            raise InputError(f"The bundle holds the ledger at position {self._only_head.size} only.")
        return self._only_head

    def read(
        self,
        head: Head,
        *,
        kind: Kind | None = None,
        after: int = 0,
        days: tuple[date, date] | None = None,
        positions: Collection[int] | None = None,
    ) -> Iterator[Stored]:
        for position, stored in self._events:
            is_wanted = position > after and (positions is None or position in positions)
            if is_wanted and kind in (None, stored.kind):
                header = stored.header()
                if not days or (header.last_day >= days[0] and header.first_day <= days[1]):
                    yield stored
