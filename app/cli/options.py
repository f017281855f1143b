"""The options that belong to the shell, and to no method."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


Ledger = Annotated[
    str | None, Option("--ledger", metavar="PATH|URL", help="The ledger: by default MADAD_LEDGER, or else madad.db.")
]
UnusedLedger = Annotated[str | None, Option("--ledger", hidden=True)]
"""So that a script can give every command the same option."""
NoCache = Annotated[bool, Option("--no-cache", help="Read the events alone.", rich_help_panel="Calculation")]
Formatted = Annotated[
    Format | None,
    Option("--format", help="By default a table, or what the name of --output implies.", rich_help_panel="Output"),
]
Output = Annotated[
    Path | None,
    Option(
        "--output",
        metavar="FILE",
        help="Write to a file: .csv, .json, .xlsx, .parquet or text.",
        rich_help_panel="Output",
    ),
]
