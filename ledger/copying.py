"""Copying a ledger to another store, byte for byte, while others go on writing to it."""

from madad.domain.errors import InputError
from madad.ledger.store import Head, Progress, Store

_EVENTS_AT_A_TIME = 64


def copy(source: Store, head: Head, destination: Store, progress: Progress | None = None) -> int:
    """Bring the destination up to `head` in one transaction, and return how many events that took."""
    _require_earlier_copy(source, head, destination, destination.head_or_empty())
    with destination.extending(head.ledger) as extension:
        start = extension.head.size
        _require_earlier_copy(source, head, destination, extension.head)
        for after in range(start, head.size, _EVENTS_AT_A_TIME):
            positions = range(after + 1, min(after + _EVENTS_AT_A_TIME, head.size) + 1)
            extension.add(list(source.read(head, positions=positions)))
            if progress:
                progress("Copying", positions[-1] - start, head.size - start)
        if extension.head != head:
            raise source.damaged("its hashes do not follow from its events")
    return head.size - start


def _require_earlier_copy(source: Store, head: Head, destination: Store, held: Head) -> None:
    if held.size and (held.size > head.size or source.head(held.size) != held):
        raise InputError(
            f"{destination.database.name} holds events that {source.database.name} does not have up to "
            f"position {head.size}. Copy to a new place."
        )
