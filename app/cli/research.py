"""The commands that try other rules and other events."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer
from typer import Option

from madad import api
from madad.api.question import QUERIES
from madad.backtests.research.backtest import TABLES, measures_table
from madad.backtests.research.measures import Terms
from madad.cli import nested
from madad.cli import options as o
from madad.cli.present import ProgressLine, present, say
from madad.domain.errors import InputError
from madad.domain.rulefile import read_value

_CHANGE, _TERMS = "What to change", "Comparison"
Set = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="NAME=VALUE", help="Such as weight_cap=5 or Tamar.float_to_enter=20.", rich_help_panel=_CHANGE
    ),
]
Rules = Annotated[
    list[Path] | None, Option("--rules", metavar="FILE", help="A TOML rulebook.", rich_help_panel=_CHANGE)
]
Events = Annotated[
    list[Path] | None,
    Option(
        "--events",
        metavar="FILE",
        help="Facts or decisions to suppose, in any form that import reads.",
        rich_help_panel=_CHANGE,
    ),
]
Without = Annotated[
    list[str] | None,
    Option(
        "--without",
        metavar="N[:ROW]",
        help="Suppose that this event, or row, was never recorded.",
        rich_help_panel=_CHANGE,
    ),
]
Since = Annotated[str | None, Option("--from", metavar="DATE", help="The day from which the changed rules apply.")]
Cost = Annotated[float, Option(help="The cost of trading, in basis points.", rich_help_panel=_TERMS)]
Tracking = Annotated[float, Option(metavar="SHEKELS", help="The money that tracks the index.", rich_help_panel=_TERMS)]
Participation = Annotated[
    float, Option(metavar="PERCENT", help="Its share of a day's turnover.", rich_help_panel=_TERMS)
]
Confidence = Annotated[
    float, Option(metavar="PERCENT", help="Of the return difference's interval.", rich_help_panel=_TERMS)
]
Seed = Annotated[int, Option(help="For the bootstrap.", rich_help_panel=_TERMS)]


def backtest(
    index: o.Index,
    set: Set = None,
    rules: Rules = None,
    events: Events = None,
    without: Without = None,
    start: Since = None,
    end: o.To = None,
    against: Annotated[str | None, Option(metavar="INDEX", help="Another index as the baseline.")] = None,
    show: Annotated[
        str | None,
        Option(metavar="|".join(TABLES), help="By default the measures on a screen, and the levels in a file."),
    ] = None,
    cost_bps: Cost = Terms.cost_bps,
    tracking: Tracking = Terms.tracking,
    participation: Participation = Terms.participation,
    confidence: Confidence = Terms.confidence,
    seed: Seed = Terms.seed,
    rulebook_hash: Annotated[str | None, Option(metavar="HASH", help="Refuse to run under any other rules.")] = None,
    ledger: o.Ledger = None,
    known_at: o.KnownAt = None,
    position: o.Position = None,
    derive: o.Derive = None,
    hindsight: o.Hindsight = False,
    no_cache: o.NoCache = False,
    format: o.Formatted = None,
    output: o.Output = None,
) -> None:
    """Replay an index under other rules or events, and compare the two histories."""
    frame = api.open(ledger, cache=not no_cache).backtest(
        index,
        _pairs(set, "--set"),
        rules=rules,
        events=events,
        without=without or (),
        start=start,
        end=end,
        against=against,
        show=show or "levels",
        cost_bps=cost_bps,
        tracking=tracking,
        participation=participation,
        confidence=confidence,
        seed=seed,
        rulebook_hash=rulebook_hash,
        derive=derive,
        hindsight=hindsight,
        known_at=known_at,
        position=position,
    )

    def for_reader(whole: pd.DataFrame) -> pd.DataFrame:
        shown = measures_table(whole.attrs["measures"]) if not show and "measures" in whole.attrs else whole
        whole.attrs["decimals"] |= dict.fromkeys(("baseline", "variant", "difference"), 2)
        return shown

    present(frame, format, output, for_reader, most_rows=60)
    say(f"Rerun with: {frame.attrs['rerun']}")


def sweep(
    index: o.Index,
    grid: Annotated[
        list[str], Option(metavar="NAME=V1,V2", help="The values of one parameter.", rich_help_panel=_CHANGE)
    ],
    set: Set = None,
    start: Since = None,
    end: o.To = None,
    workers: Annotated[int | None, Option(metavar="N", help="Local processes: by default one for each core.")] = None,
    scheduler: Annotated[str | None, Option(metavar="URL", help="A Dask scheduler to run on.")] = None,
    cost_bps: Cost = Terms.cost_bps,
    tracking: Tracking = Terms.tracking,
    participation: Participation = Terms.participation,
    confidence: Confidence = Terms.confidence,
    seed: Seed = Terms.seed,
    ledger: o.Ledger = None,
    known_at: o.KnownAt = None,
    position: o.Position = None,
    derive: o.Derive = None,
    hindsight: o.Hindsight = False,
    no_cache: o.NoCache = False,
    format: o.Formatted = None,
    output: o.Output = None,
) -> None:
    """Backtest every combination of some parameters' values."""
    axes = {name: list(map(read_value, _values(text))) for name, text in _pairs(grid, "--grid").items()}
    with ProgressLine() as progress:
        frame = api.open(ledger, cache=not no_cache).sweep(
            index,
            axes,
            _pairs(set, "--set"),
            start=start,
            end=end,
            workers=workers,
            scheduler=scheduler,
            cost_bps=cost_bps,
            tracking=tracking,
            participation=participation,
            confidence=confidence,
            seed=seed,
            derive=derive,
            hindsight=hindsight,
            known_at=known_at,
            position=position,
            progress=progress,
        )
    main = ["return_difference", "tracking_error", "volatility", "annual_turnover", "largest_weight", "reason"]
    present(frame, format, output, lambda whole: whole[[*whole.columns[: len(axes)], *main]])
    say(f"Rerun with: {frame.attrs['rerun']}")


def what_if(
    context: typer.Context,
    question: Annotated[list[str], typer.Argument(metavar="-- COMMAND ...", help="Any query, with its own options.")],
    set: Set = None,
    rules: Rules = None,
    events: Events = None,
    without: Without = None,
    start: Since = None,
    ledger: o.Ledger = None,
) -> None:
    """Ask any query under other rules or events: what-if --set TA-35.weight_cap=5 -- weights TA-35 --on DATE."""
    nested.require_among(question, [each for each in QUERIES if each not in ("restate", "backtest")])

    def supposing(book: api.Madad) -> api.Madad:
        return book.what_if(_pairs(set, "--set"), rules=rules, events=events, without=without or (), start=start)

    with api.opening(supposing):
        context.find_root().command.main([*question, *(["--ledger", ledger] if ledger else [])], "madad")


def _pairs(given: list[str] | None, option: str) -> dict[str, Any]:
    pairs: dict[str, Any] = {}
    for each in given or ():
        name, _, value = (part.strip() for part in each.partition("="))
        if not name or not value or name in pairs:
            raise InputError(f'{option} "{each}": write NAME=VALUE, and each name once.')
        pairs[name] = value
    return pairs


def _values(text: str) -> Iterator[str]:
    """Split at the commas that are outside brackets, so that a value may be a list."""
    depth = start = 0
    for at, letter in enumerate(text + ","):
        depth += (letter in "[{") - (letter in "]}")
        if letter == "," and (not depth or at == len(text)):
            yield text[start:at].strip()
            start = at + 1
