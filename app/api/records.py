"""Writing to the ledger, and reading the log itself."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import pandas as pd

from madad import importers
from madad.api.core import SYNTHETIC, Core, Moment, is_synthetic
from madad.backtests.audit.status import status
from madad.domain.errors import InputError
from madad.domain.events import Batch, Event, Target
from madad.domain.notes import Note
from madad.ledger.planning import Author, Plan, plan_import, plan_retraction
from madad.ledger.store import Head, Progress
from madad.ledger.view import Log
from madad.projections.answers import log_tables
from madad.projections.answers.import_checks import check_events
from madad.projections.answers.result import Result


class Records(Core):
    def import_(
        self,
        *sources: "importers.Given | Sequence[importers.Given]",
        index: str | None = None,
        fund: str | None = None,
        known_at: Moment | None = None,
        actor: str | None = None,
        reason: str | None = None,
        dry_run: bool = False,
        date_order: str | None = None,
        decimal: str | None = None,
        progress: Progress | None = None,
    ) -> pd.DataFrame:
        """Append files, folders or DataFrames in one transaction, and return the events that this made.

        A different value for a fact already held is a correction, and needs a `reason`.
        """
        author = self._author(actor, reason, known_at)
        given: list[Any] = [
            each for source in sources for each in (source if isinstance(source, list | tuple) else [source])
        ]
        read = importers.read(given, importers.Options(index, fund, date_order, decimal), progress)
        is_real = not all(batch.source.name.startswith(SYNTHETIC) for batch in read.batches)
        with self._store.database.holding():
            result, head = self._record(read.batches, author, dry_run, progress)
            is_mixed = is_real and is_synthetic(Log(self._store, head))
        result.notes[:0] = read.warnings
        if is_mixed:
            result.notes.append(
                Note.legacy("this ledger holds the synthetic demo; real data belongs in one of its own")
            )
        return self._answer(result, head)

    def retract(
        self,
        *positions: int,
        reason: str,
        rows: Iterable[int] | None = None,
        known_at: Moment | None = None,
        actor: str | None = None,
        dry_run: bool = False,
    ) -> pd.DataFrame:
        """Withdraw whole events, or some `rows` of one. Whatever else was said of their facts stands again."""
        author = self._author(actor, reason, known_at)
        if not author.reason:
            raise InputError("A retraction needs its reason. Give --reason.")
        chosen = None if rows is None else tuple(sorted(set(map(int, rows))))
        if not positions or chosen == () or (chosen and len(positions) > 1):
            raise InputError("Name the events to retract, or one event and some of its rows.")
        self._store.head()
        targets = [Target(int(each), chosen) for each in dict.fromkeys(positions)]
        return self._answer(*self._append(lambda head: plan_retraction(self._store, head, targets, author), dry_run))

    def log(
        self,
        *,
        kind: str | None = None,
        event: int | None = None,
        known_at: Moment | None = None,
        position: int | None = None,
    ) -> pd.DataFrame:
        """The events in order, or the rows of one `event`."""
        if kind is not None and event is not None:
            raise InputError("--kind chooses among events, and --event shows one. Give one of them.")
        view = self._engine(known_at, position).market.view
        return self._answer(log_tables.log(view, kind) if event is None else log_tables.event_rows(view, event), view)

    def status(
        self, *, show: str = "kinds", known_at: Moment | None = None, position: int | None = None
    ) -> pd.DataFrame:
        """What the ledger holds, by kind; with `show="no-effect"`, the accepted facts that change nothing, and why.

        Those are in `attrs["no_effect"]` either way.
        """
        engine = self._engine(known_at, position)
        return self._answer(status(engine, show), engine.market.view)

    def _record(
        self,
        batches: Sequence[Batch],
        author: Author,
        dry_run: bool = False,
        progress: Progress | None = None,
    ) -> tuple[Result, Head]:
        return self._append(lambda head: plan_import(self._store, head, batches, author), dry_run, progress)

    def _append(
        self, make_plan: Callable[[Head], Plan], dry_run: bool, progress: Progress | None = None
    ) -> tuple[Result, Head]:
        if self._real:
            raise InputError("A what-if cannot write to the ledger.")
        plans: list[Plan] = []
        doubts: list[Note] = []

        def checked(head: Head) -> Sequence[Event]:
            if progress:
                progress("Checking", 0, 1)
            plans.append(plan := make_plan(head))
            doubts[:] = check_events(self._store, head, plan.events)
            return plan.events

        if dry_run:
            checked(head := self._store.head_or_empty())
        else:
            head = self._store.append(checked, progress)
        result = log_tables.appended(plans[-1].events, "A real run would append" if dry_run else "Appended")
        result.notes = [*plans[-1].warnings, *doubts]
        return result, head
