"""The arguments and options that the commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


_WHEN, _HOW, _OUT = "Point in time", "Calculation", "Output"

Ledger = Annotated[
    str | None,
    Option("--ledger", metavar="PATH|URL", help="The ledger: by default MADAD_LEDGER, or else madad.db."),
]
Index = Annotated[str, Argument(metavar="INDEX", help="Such as TA-35.")]
Subject = Annotated[str, Argument(metavar="INDEX_OR_FUND", help="An index such as TA-35, or a fund's number.")]
On = Annotated[str, Option("--on", metavar="DATE", help="The day, as 2024-03-31.")]
From = Annotated[str | None, Option("--from", metavar="DATE", help="The first day: by default the first with inputs.")]
To = Annotated[str | None, Option("--to", metavar="DATE", help="The last day: by default the last with inputs.")]
RequiredFrom = Annotated[str, Option("--from", metavar="DATE", help="The first day.")]
RequiredTo = Annotated[str, Option("--to", metavar="DATE", help="The last day.")]
KnownAt = Annotated[
    str | None,
    Option(
        "--known-at",
        metavar="TIME",
        help="Hide what became known later. A date means its end, in Israel.",
        rich_help_panel=_WHEN,
    ),
]
Position = Annotated[
    int | None,
    Option("--position", metavar="N", help="Hide what was appended after event N.", rich_help_panel=_WHEN),
]
Derive = Annotated[
    str | None,
    Option(
        "--derive",
        metavar="members|parameters|factors",
        help="Derive from this layer on, even where it is published.",
        rich_help_panel=_HOW,
    ),
]
Hindsight = Annotated[
    bool,
    Option(
        "--hindsight",
        help="Let reviews see what became known after their record dates.",
        rich_help_panel=_HOW,
    ),
]
NoCache = Annotated[bool, Option("--no-cache", help="Read the events alone.", rich_help_panel=_HOW)]
Formatted = Annotated[
    Format | None,
    Option("--format", help="By default a table, or what the name of --output implies.", rich_help_panel=_OUT),
]
Output = Annotated[
    Path | None,
    Option(
        "--output",
        metavar="FILE",
        help="Write to a file: .csv, .json, .xlsx, .parquet or text.",
        rich_help_panel=_OUT,
    ),
]
Actor = Annotated[
    str | None,
    Option("--actor", metavar="NAME", help="Who records this: by default MADAD_ACTOR, or else your login."),
]
Reason = Annotated[str | None, Option("--reason", metavar="TEXT", help="Why. A correction needs one.")]
Text = Annotated[
    str | None,
    Option(metavar="current|1999", help="For a fund: which text of the regulations. By default the one in force."),
]
DateOrder = Annotated[str | None, Option(metavar="dmy|mdy", help="For dates such as 01/02/2024.")]
Decimal = Annotated[str | None, Option(metavar="point|comma", help="For numbers such as 1,234.")]
PeriodFrom = Annotated[
    str | None, Option("--from", metavar="DATE", help="For a fund: the first day of the period. By default 1 January.")
]
DryRun = Annotated[bool, Option("--dry-run", help="Check everything and store nothing.")]
