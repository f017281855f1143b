"""What each event is about, learned from bytes that were hashed, so that a read can skip events safely.

The seals repeat each event's kind and days, but no hash covers those columns, and an edit there would hide an event.
A leaf covers a whole event, so the only proof that an event can be skipped is to hash all of it once.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date
from threading import Lock
from typing import NamedTuple
from uuid import UUID

from madad.ledger import merkle

_LEDGERS_REMEMBERED = 16


class Entry(NamedTuple):
    position: int
    leaf: bytes
    kind: str
    first_day: date
    last_day: date


@dataclass(frozen=True)
class Catalogue:
    """The first events of one ledger, and the peak of the tree at each."""

    entries: tuple[Entry, ...] = ()
    peaks: tuple[bytes, ...] = ()

    @property
    def size(self) -> int:
        return len(self.entries)

    def frontier(self, size: int) -> merkle.Frontier:
        return merkle.Frontier(size, [self.peaks[position - 1] for position in merkle.peak_positions(size)])

    def has_root(self, size: int, root: bytes) -> bool:
        return size <= self.size and self.frontier(size).root == root

    def extended(self, entries: Iterable[Entry]) -> "Catalogue":
        frontier, later = self.frontier(self.size), tuple(entries)
        return Catalogue(self.entries + later, self.peaks + tuple(frontier.append(each.leaf) for each in later))

    def select(
        self, after: int, size: int, kind: str | None, days: tuple[date, date] | None, positions: Collection[int] | None
    ) -> list[Entry]:
        if positions is None:
            chosen = list(self.entries[after:size])
        else:
            chosen = [self.entries[position - 1] for position in sorted(set(positions)) if after < position <= size]
        if kind:
            chosen = [each for each in chosen if each.kind == kind]
        if days:
            chosen = [each for each in chosen if each.last_day >= days[0] and each.first_day <= days[1]]
        return chosen


# A root determines its catalogue, so one that is used only under its own root is never stale. That lets a program
# hash each event once, however often it opens the ledger.
_remembered: dict[UUID, Catalogue] = {}
_lock = Lock()


def recall(ledger: UUID) -> Catalogue:
    """It may be of an earlier state of this ledger, or of a copy that went another way: check its root."""
    return _remembered.get(ledger, Catalogue())


def remember(ledger: UUID, catalogue: Catalogue) -> None:
    with _lock:
        _remembered.pop(ledger, None)
        _remembered[ledger] = catalogue
        if len(_remembered) > _LEDGERS_REMEMBERED:
            del _remembered[next(iter(_remembered))]
