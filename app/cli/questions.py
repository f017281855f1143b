"""Commands that ask about indices and universes."""

from typing import Annotated

import pandas as pd
from typer import Argument, Option

from madad import api
from madad.cli import options as o
from madad.cli.present import present, summary_only
from madad.domain.errors import InputError

UpTo = Annotated[str | None, Option("--on", metavar="DATE", help="Leave out what is dated later.")]


def universe(
    name: Annotated[str, Argument(metavar="NAME", help="Tamar, Rimon or an index.")],
    on: o.On,
    all: Annotated[bool, Option("--all", help="Also those left out, with the rule that did it.")] = False,
    ledger: o.Ledger = None,
    known_at: o.KnownAt = None,
    position: o.Position = None,
    derive: o.Derive = None,
    hindsight: o.Hindsight = False,
    no_cache: o.NoCache = False,
    format: o.Formatted = None,
    output: o.Output = None,
) -> None:
    """List the members of a universe or an index."""
    book = api.open(ledger, cache=not no_cache)
    present(
        book.universe(name, on, all=all, derive=derive, hindsight=hindsight, known_at=known_at, position=position),
        format,
        output,
    )


def weights(
    index: o.Index,
    on: o.On,
    ledger: o.Ledger = None,
    known_at: o.KnownAt = None,
    position: o.Position = None,
    derive: o.Derive = None,
    hindsight: o.Hindsight = False,
    no_cache: o.NoCache = False,
    format: o.Formatted = None,
    output: o.Output = None,
) -> None:
    """Give each member's weight at the day's open, in percent."""
    book = api.open(ledger, cache=not no_cache)
    present(
        book.weights(index, on, derive=derive, hindsight=hindsight, known_at=known_at, position=position),
        format,
        output,
    )


def levels(
    index: o.Index,
    start: o.From = None,
    end: o.To = None,
    intraday: Annotated[bool, Option("--intraday", help="The values within each day.")] = False,
    ledger: o.Ledger = None,
    known_at: o.KnownAt = None,
    position: o.Position = None,
    derive: o.Derive = None,
    hindsight: o.Hindsight = False,
    no_cache: o.NoCache = False,
    format: o.Formatted = None,
    output: o.Output = None,
) -> None:
    """Give the index's levels. Exits with 1 if a trading day is a gap."""
    book = api.open(ledger, cache=not no_cache)
    frame = book.levels(
        index,
        start,
        end,
        intraday=intraday,
        derive=derive,
        hindsight=hindsight,
        known_at=known_at,
        position=position,
    )
    present(frame, format, output, lambda rows: rows.drop(columns="unrounded"), most_rows=60)


def calendar(
    index: o.Index,
    start: o.RequiredFrom,
    end: o.RequiredTo,
    ledger: o.Ledger = None,
    known_at: o.KnownAt = None,
    position: o.Position = None,
    format: o.Formatted = None,
    output: o.Output = None,
) -> None:
    """List the record, update and effective dates of the index's updates."""
    present(api.open(ledger).calendar(index, start, end, known_at=known_at, position=position), format, output)


def rules(
    index: o.Index,
    on: o.On,
    ledger: o.Ledger = None,
    known_at: o.KnownAt = None,
    position: o.Position = None,
    format: o.Formatted = None,
    output: o.Output = None,
) -> None:
    """Show the rules in force on a day, each with its date and section."""
    present(api.open(ledger).rules(index, on, known_at=known_at, position=position), format, output)


def exceptions(frame: pd.DataFrame) -> pd.DataFrame:
    return frame[frame["status"] != "match"]


def reproduce(
    name: o.Subject,
    start: o.From = None,
    end: o.To = None,
    text: o.Text = None,
    ledger: o.Ledger = None,
    known_at: o.KnownAt = None,
    position: o.Position = None,
    derive: o.Derive = None,
    hindsight: o.Hindsight = False,
    no_cache: o.NoCache = False,
    format: o.Formatted = None,
    output: o.Output = None,
) -> None:
    """Recompute every published figure. Exits with 1 on a break or a gap."""
    book = api.open(ledger, cache=not no_cache)
    frame = book.reproduce(
        name, start, end, text=text, derive=derive, hindsight=hindsight, known_at=known_at, position=position
    )
    present(frame, format, output, exceptions, most_rows=40)


def explain(
    name: o.Subject,
    on: o.On,
    at: Annotated[
        str | None, Option(metavar="HH:MM:SS", help="For VTA35: the time of day. By default the last.")
    ] = None,
    start: o.PeriodFrom = None,
    text: o.Text = None,
    security: Annotated[
        str | None,
        Option(metavar="ID", help="Why this share is in or out, and why its weight. A number, symbol or ISIN."),
    ] = None,
    ledger: o.Ledger = None,
    known_at: o.KnownAt = None,
    position: o.Position = None,
    derive: o.Derive = None,
    hindsight: o.Hindsight = False,
    no_cache: o.NoCache = False,
    format: o.Formatted = None,
    output: o.Output = None,
) -> None:
    """Show a figure's formula, inputs and rule sections, down to the source rows."""
    book = api.open(ledger, cache=not no_cache)
    present(
        book.explain(
            name,
            on,
            security=security,
            at=at,
            start=start,
            text=text,
            derive=derive,
            hindsight=hindsight,
            known_at=known_at,
            position=position,
        ),
        format,
        output,
    )


def publish(
    name: o.Subject,
    on: o.On,
    start: o.PeriodFrom = None,
    text: o.Text = None,
    actor: o.Actor = None,
    reason: o.Reason = None,
    dry_run: o.DryRun = False,
    ledger: o.Ledger = None,
    known_at: Annotated[
        str | None,
        Option(metavar="TIME", help="Publish the figures as known then, and date the publication then."),
    ] = None,
    position: o.Position = None,
    derive: o.Derive = None,
    hindsight: o.Hindsight = False,
    format: o.Formatted = None,
) -> None:
    """Record a day's figures as a publication, with the position and the engine's version."""
    events = api.open(ledger).publish(
        name,
        on,
        start=start,
        text=text,
        actor=actor,
        reason=reason,
        dry_run=dry_run,
        derive=derive,
        hindsight=hindsight,
        known_at=known_at,
        position=position,
    )
    present(events, format, None, summary_only)


def restate(
    name: o.Subject,
    was: Annotated[str | None, Option(metavar="TIME", help="The earlier state of knowledge.")] = None,
    now: Annotated[str | None, Option(metavar="TIME", help="The later one: by default everything.")] = None,
    was_position: Annotated[int | None, Option(metavar="N", help="The earlier state as a position in the log.")] = None,
    materiality: Annotated[float, Option(metavar="BASIS_POINTS", help="Mark the changes larger than this.")] = 0,
    series: Annotated[bool, Option("--series", help="List every level or return, changed or not.")] = False,
    start: o.From = None,
    end: o.To = None,
    ledger: o.Ledger = None,
    known_at: Annotated[str | None, Option(metavar="TIME", help="The same as --now.")] = None,
    position: o.Position = None,
    derive: o.Derive = None,
    hindsight: o.Hindsight = False,
    no_cache: o.NoCache = False,
    format: o.Formatted = None,
    output: o.Output = None,
) -> None:
    """Show what changed between two states of knowledge, and which events changed it."""
    if now and known_at:
        raise InputError("--now and --known-at say the same thing. Give one of them.")
    book = api.open(ledger, cache=not no_cache)
    frame = book.restate(
        name,
        was,
        now or known_at,
        was_position=was_position,
        materiality=materiality,
        series=series,
        start=start,
        end=end,
        derive=derive,
        hindsight=hindsight,
        position=position,
    )
    present(frame, format, output, most_rows=40)


def overview(
    on: UpTo = None,
    show: Annotated[
        str, Option(metavar="subjects|breaks", help="Each index and fund, or each open break.")
    ] = "subjects",
    ledger: o.Ledger = None,
    known_at: o.KnownAt = None,
    position: o.Position = None,
    no_cache: o.NoCache = False,
    format: o.Formatted = None,
    output: o.Output = None,
) -> None:
    """Audit every index and fund in the ledger. Exits with 1 if a publication is not reproduced."""
    present(
        api.open(ledger, cache=not no_cache).overview(on, show=show, known_at=known_at, position=position),
        format,
        output,
    )


def timeline(
    security: Annotated[str, Argument(metavar="SECURITY", help="Its number, symbol or ISIN.")],
    on: UpTo = None,
    kind: Annotated[str | None, Option("--kind", metavar="KIND", help="Such as membership or capital.")] = None,
    ledger: o.Ledger = None,
    known_at: o.KnownAt = None,
    position: o.Position = None,
    format: o.Formatted = None,
    output: o.Output = None,
) -> None:
    """List a security's filings, actions and decisions, and when it joined and left each index."""
    frame = api.open(ledger).timeline(security, on, kind=kind, known_at=known_at, position=position)
    present(frame, format, output, lambda rows: rows[["date", "kind", "detail"]])
