"""Writing to the ledger: imports, publications and retractions."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from madad import importers
from madad.api.answer import Answer
from madad.api.open_ledger import SYNTHETIC, OpenLedger, is_synthetic
from madad.api.parameters import Files
from madad.domain.errors import InputError
from madad.domain.events import Batch, Event, Target
from madad.domain.messages import Message
from madad.domain.notes import Note
from madad.ledger.planning import Author, Plan, plan_import, plan_retraction
from madad.ledger.store import Head, Progress
from madad.ledger.view import Log
from madad.projections.answers import log_tables
from madad.projections.answers.import_checks import check_events
from madad.projections.answers.result import Result


def import_(
    ledger: OpenLedger,
    sources: Sequence[Files],
    options: importers.Options,
    author: Author,
    dry_run: bool,
    progress: Progress | None,
) -> Answer:
    given: list[Any] = []
    for source in sources:
        given += source if isinstance(source, list | tuple) else [source]
    read = importers.read(given, options, progress)
    is_real = not all(batch.source.name.startswith(SYNTHETIC) for batch in read.batches)
    with ledger.store.database.holding():
        result, head = record(ledger, read.batches, author, dry_run, progress)
        is_mixed = is_real and is_synthetic(Log(ledger.store, head))
    result.notes[:0] = read.warnings
    if is_mixed:
        template = "this ledger holds the synthetic demo; real data belongs in one of its own"
        result.notes.append(Note("real_data_in_the_demo", template))
    return ledger.stamped(result, head)


def retract(
    ledger: OpenLedger, positions: Sequence[int], rows: Iterable[int] | None, author: Author, dry_run: bool
) -> Answer:
    if not author.reason:
        raise InputError(Message("A retraction needs its reason. Give {@reason}."))
    chosen = None if rows is None else tuple(sorted(set(map(int, rows))))
    if not positions or chosen == () or (chosen and len(positions) > 1):
        raise InputError("Name the events to retract, or one event and some of its rows.")
    ledger.store.head()  # Refuses a ledger that does not exist, which an append would create.
    targets = [Target(int(each), chosen) for each in dict.fromkeys(positions)]
    return ledger.stamped(*_append(ledger, lambda head: plan_retraction(ledger.store, head, targets, author), dry_run))


def record(
    ledger: OpenLedger,
    batches: Sequence[Batch],
    author: Author,
    dry_run: bool = False,
    progress: Progress | None = None,
) -> tuple[Result, Head]:
    return _append(ledger, lambda head: plan_import(ledger.store, head, batches, author), dry_run, progress)


def _append(
    ledger: OpenLedger, make_plan: Callable[[Head], Plan], dry_run: bool, progress: Progress | None = None
) -> tuple[Result, Head]:
    if ledger.real:
        raise InputError("A what-if cannot write to the ledger.")
    # The store asks for a new plan whenever another writer gets in first. The last is the one that it appended.
    plans: list[Plan] = []
    doubts: list[Note] = []

    def checked(head: Head) -> Sequence[Event]:
        if progress:
            progress("Checking", 0, 1)
        plans.append(plan := make_plan(head))
        doubts[:] = check_events(ledger.store, head, plan.events)
        return plan.events

    if dry_run:
        checked(head := ledger.store.head_or_empty())
    else:
        head = ledger.store.append(checked, progress)
    result = log_tables.appended(plans[-1].events, "A real run would append" if dry_run else "Appended")
    result.notes = [*plans[-1].warnings, *doubts]
    return result, head
