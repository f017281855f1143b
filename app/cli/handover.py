"""The commands that put answers before other people."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from madad import api
from madad.api.handover import EXPORTED, REPORTED
from madad.cli import nested
from madad.cli import options as o
from madad.cli.present import ProgressLine, present, say, summary_only
from madad.domain.errors import InputError


def serve(
    port: Annotated[int, Option(metavar="N", min=0, max=65535, help="0 takes a free one.")] = 8000,
    host: Annotated[str, Option(metavar="ADDRESS", help="Any but loopback needs a token.")] = "127.0.0.1",
    token: Annotated[
        str | None, Option("--token", metavar="TEXT", envvar="MADAD_TOKEN", help="Require it of every request.")
    ] = None,
    ledger: o.Ledger = None,
    no_cache: o.NoCache = False,
) -> None:
    """Serve a read-only site, and a JSON API under /api/v1."""
    try:
        from madad.web import run
    except ImportError as error:
        raise InputError(f'The site needs {error.name}. Install it: pip install ".[web]".') from None
    run(api.open(ledger, cache=not no_cache), host, port, token, say)


def report(
    context: typer.Context,
    query: nested.Query,
    output: Annotated[Path, Option(metavar="FILE", help="An .html or an .xlsx file.")],
    ledger: o.Ledger = None,
) -> None:
    """Write up reproduce, restate, backtest or check-publication: report reproduce TA-125 --output audit.html.

    The query takes its own options: see, for example, `madad reproduce --help`.
    """
    book, method, arguments, options = nested.overhear(context, query, ledger, REPORTED)
    answer = book.report(output, method, *arguments, **options)
    say(f"Wrote {output}.")
    present(answer, None, None, summary_only)


def export(
    destination: Annotated[str, Argument(metavar="FOLDER|URL", help="Such as tables, or sqlite:///tables.db.")],
    table: Annotated[
        list[str] | None, Option(metavar="NAME", help=f"By default all of: {', '.join(EXPORTED)}.")
    ] = None,
    index: Annotated[
        list[str] | None, Option(metavar="NAME", help="For levels, weights and members: by default all.")
    ] = None,
    start: o.From = None,
    end: o.To = None,
    format: Annotated[str | None, Option(metavar="parquet|csv", help="For a folder: by default parquet.")] = None,
    replace: Annotated[bool, Option("--replace", help="Overwrite tables of the same names.")] = False,
    ledger: o.Ledger = None,
    known_at: o.KnownAt = None,
    position: o.Position = None,
    derive: o.Derive = None,
    hindsight: o.Hindsight = False,
    no_cache: o.NoCache = False,
) -> None:
    """Write levels, weights, members, prices and returns as tidy tables, stamped with their position."""
    with ProgressLine() as progress:
        counts = api.open(ledger, cache=not no_cache).export(
            destination,
            tables=table,
            indices=index,
            start=start,
            end=end,
            format=format,
            replace=replace,
            derive=derive,
            hindsight=hindsight,
            known_at=known_at,
            position=position,
            progress=progress,
        )
    present(counts, None, None)
