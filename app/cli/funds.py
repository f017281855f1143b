"""Commands about funds."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from madad import api
from madad.cli import options as o
from madad.cli.present import present

Fund = Annotated[str, Argument(metavar="FUND", help="The fund's number.")]
Medium = Annotated[str, Option(metavar="print|internet|prospectus", help="Where it is published.")]
PublishedOn = Annotated[str, Option("--on", metavar="DATE", help="The day of publication.")]
ReportEnd = Annotated[str | None, Option(metavar="DATE", help="For a prospectus: the last day of the annual report.")]


def returns(
    fund: Fund,
    start: o.RequiredFrom,
    end: o.RequiredTo,
    text: o.Text = None,
    ledger: o.Ledger = None,
    known_at: o.KnownAt = None,
    position: o.Position = None,
    no_cache: o.NoCache = False,
    format: o.Formatted = None,
    output: o.Output = None,
) -> None:
    """Give a fund's nominal, real and dollar return for a period, in percent."""
    present(
        api.open(ledger, cache=not no_cache).returns(fund, start, end, text=text, known_at=known_at, position=position),
        format,
        output,
    )


def periods(
    fund: Fund,
    on: PublishedOn,
    medium: Medium = "print",
    text: o.Text = None,
    report_end: ReportEnd = None,
    ledger: o.Ledger = None,
    known_at: o.KnownAt = None,
    position: o.Position = None,
    no_cache: o.NoCache = False,
    format: o.Formatted = None,
    output: o.Output = None,
) -> None:
    """List the periods whose returns may be published on a day, and what must come with each."""
    present(
        api.open(ledger, cache=not no_cache).periods(
            fund, on, medium=medium, text=text, report_end=report_end, known_at=known_at, position=position
        ),
        format,
        output,
    )


def returns_table(
    on: PublishedOn,
    funds: Annotated[
        list[str] | None, Argument(metavar="[FUND]...", help="By default all, or those of --heading.")
    ] = None,
    heading: Annotated[str | None, Option(metavar="TEXT", help="All funds with this characterising heading.")] = None,
    medium: Medium = "print",
    years: Annotated[int, Option(metavar="N", help="How many calendar years to go back.")] = 3,
    text: o.Text = None,
    report_end: ReportEnd = None,
    ledger: o.Ledger = None,
    known_at: o.KnownAt = None,
    position: o.Position = None,
    no_cache: o.NoCache = False,
    format: o.Formatted = None,
    output: o.Output = None,
) -> None:
    """Write a table of returns that may lawfully be published on a day."""
    frame = api.open(ledger, cache=not no_cache).returns_table(
        *funds or (),
        on=on,
        heading=heading,
        medium=medium,
        years=years,
        text=text,
        report_end=report_end,
        known_at=known_at,
        position=position,
    )
    present(frame, format, output)


def check_publication(
    file: Annotated[Path, Argument(metavar="FILE", help="A TOML file or a table that describes the advertisement.")],
    text: o.Text = None,
    date_order: o.DateOrder = None,
    decimal: o.Decimal = None,
    ledger: o.Ledger = None,
    known_at: o.KnownAt = None,
    position: o.Position = None,
    no_cache: o.NoCache = False,
    format: o.Formatted = None,
    output: o.Output = None,
) -> None:
    """Check an advertisement's figures, periods and warnings. Exits with 1 on a violation."""
    frame = api.open(ledger, cache=not no_cache).check_publication(
        file, text=text, date_order=date_order, decimal=decimal, known_at=known_at, position=position
    )
    present(frame, format, output, lambda rows: rows[["section", "fund", "finding"]])


def compare(
    fund: Fund,
    start: o.RequiredFrom,
    end: o.RequiredTo,
    index: Annotated[str | None, Option(metavar="NAME", help="By default the index that the fund tracks.")] = None,
    text: o.Text = None,
    ledger: o.Ledger = None,
    known_at: o.KnownAt = None,
    position: o.Position = None,
    no_cache: o.NoCache = False,
    format: o.Formatted = None,
    output: o.Output = None,
) -> None:
    """Set a fund's return beside an index's, with the tracking error."""
    present(
        api.open(ledger, cache=not no_cache).compare(
            fund, start, end, index=index, text=text, known_at=known_at, position=position
        ),
        format,
        output,
    )
