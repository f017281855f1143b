"""Commands that write to the ledger or read the log."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from madad import api
from madad.cli import options as o
from madad.cli.present import ProgressLine, present, summary_only

_LOG_COLUMNS = [
    "position",
    "kind",
    "operation",
    "rows",
    "known_at",
    "recorded_at",
    "backdated_days",
    "actor",
    "source",
    "reason",
]


def import_(
    paths: Annotated[list[Path], Argument(metavar="PATH...", help="Files or folders.")],
    index: Annotated[str | None, Option(metavar="NAME", help="The index, for a file that names none.")] = None,
    fund: Annotated[str | None, Option(metavar="ID", help="The fund, for a file that names none.")] = None,
    known_at: Annotated[
        str | None, Option(metavar="TIME", help="When this became known, for rows that do not say.")
    ] = None,
    actor: o.Actor = None,
    reason: o.Reason = None,
    dry_run: o.DryRun = False,
    date_order: o.DateOrder = None,
    decimal: o.Decimal = None,
    ledger: o.Ledger = None,
    format: o.Formatted = None,
) -> None:
    """Append files to the ledger, all or nothing. Each format is recognised from its content."""
    with ProgressLine() as progress:
        events = api.open(ledger).import_(
            *paths,
            index=index,
            fund=fund,
            known_at=known_at,
            actor=actor,
            reason=reason,
            dry_run=dry_run,
            date_order=date_order,
            decimal=decimal,
            progress=progress,
        )
    present(events, format, None, summary_only)


def retract(
    positions: Annotated[list[int], Argument(metavar="POSITION...", help="The events, as `madad log` numbers them.")],
    reason: Annotated[str, Option(metavar="TEXT", help="Why.")],
    row: Annotated[
        list[int] | None,
        Option(metavar="N", help="Only this row, as `madad log --event` numbers it. Repeatable."),
    ] = None,
    known_at: Annotated[
        str | None, Option(metavar="TIME", help="When the retraction became known: by default now.")
    ] = None,
    actor: o.Actor = None,
    dry_run: o.DryRun = False,
    ledger: o.Ledger = None,
    format: o.Formatted = None,
) -> None:
    """Withdraw what an event said. The retraction is an event too; nothing is deleted."""
    events = api.open(ledger).retract(
        *positions, reason=reason, rows=row, known_at=known_at, actor=actor, dry_run=dry_run
    )
    present(events, format, None, summary_only)


def log(
    kind: Annotated[
        str | None, Option("--kind", metavar="KIND", help="Only events of this kind, such as prices.")
    ] = None,
    event: Annotated[int | None, Option(metavar="N", help="Show the rows of this event.")] = None,
    ledger: o.Ledger = None,
    known_at: o.KnownAt = None,
    position: o.Position = None,
    format: o.Formatted = None,
    output: o.Output = None,
) -> None:
    """List the events: what, who, when it became known and when it was recorded."""
    frame = api.open(ledger).log(kind=kind, event=event, known_at=known_at, position=position)
    present(frame, format, output, (lambda events: events[_LOG_COLUMNS]) if event is None else None, most_rows=60)


def status(
    show: Annotated[
        str, Option(metavar="TABLE", help="kinds, or no-effect for the accepted facts that change nothing, and why.")
    ] = "kinds",
    ledger: o.Ledger = None,
    known_at: o.KnownAt = None,
    position: o.Position = None,
    format: o.Formatted = None,
    output: o.Output = None,
) -> None:
    """Show what the ledger holds, and which of it has no effect."""
    present(api.open(ledger).status(show=show, known_at=known_at, position=position), format, output)
