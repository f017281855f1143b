"""The demo: build a synthetic market, audit it, and say what to try next."""

import os
import shlex
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from madad import api
from madad.cli import options as o
from madad.cli.present import ProgressLine
from madad.demo import ACTOR, CORRECTED_AT, CORRECTED_DAY, PUBLISHED_AT, create_demo
from madad.demo.funds import ADVERTISED_ON, INCOME, SHARES_HEADING, TRACKER, advertisements
from madad.domain.errors import MadadError, counted
from madad.output.files import save
from madad.output.terminal import as_table

_NEXT = (
    "serve",
    "overview",
    "weights TA-35 --on 2024-12-31",
    "universe Tamar --on 2024-12-31 --all",
    "explain TA-35 --on 2024-12-31 --security SY003",
    f"explain TA-35 --on {CORRECTED_DAY}",
    "levels TA-35 --from 2024-12-31 --intraday",
    "rules TA-90 --on 2024-12-31",
    f"returns {INCOME} --from 2024-01-01 --to 2024-12-31",
    f"returns-table --heading {shlex.quote(SHARES_HEADING)} --on {ADVERTISED_ON}",
    f"compare {TRACKER} --from 2024-07-01 --to 2024-12-31",
    "explain 3101 --on 2024-12-31",
    "explain VTA35 --on 2024-12-31",
    "settlement index_option --underlying TA-35 --on 2025-01-01",
    "backtest TA-35 --set weight_cap=5",
    "report reproduce TA-35 --output audit.html",
    "verify",
)


def _existing_demo(ledger: str | None) -> api.Madad | None:
    book = api.open(ledger)
    try:
        corrections = book.log(kind="prices").query("operation == 'corrected'")
    except MadadError:
        return None
    return book if (corrections["actor"] == ACTOR).any() else None


def _write_advertisements(book: api.Madad) -> dict[str, Path]:
    """Beside the ledger, and named after it."""
    database = api.ledger_of(book).store.database
    stem = Path(database.name if database.path and "://" not in database.name else "madad").expanduser()
    files = {}
    for kind, text in advertisements(book).items():
        files[kind] = stem.with_name(f"{stem.stem}-{kind}-advertisement.toml")
        save(files[kind], text.encode())
    return files


def demo(
    ledger: o.Ledger = None,
    shares: Annotated[int, typer.Option(metavar="N", help="How many shares, from 350 to 10,000.")] = 450,
    years: Annotated[int, typer.Option(metavar="N", help="How many years, from 1 to 25. The last is 2024.")] = 5,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same market.")] = 1,
) -> None:
    """Build a synthetic market in a new ledger, audit it, and show what to try next."""
    command = os.environ.get("MADAD_COMMAND", "madad")
    where = f" --ledger {shlex.quote(ledger)}" if ledger and "://" not in ledger else " --ledger URL" * bool(ledger)
    print("Everything below is SYNTHETIC: made-up companies and prices, under the real rules.\n", flush=True)
    if book := _existing_demo(ledger):
        print("This ledger holds a demo already, so that one is used.")
    else:
        with ProgressLine() as progress:
            book = create_demo(ledger, shares=shares, years=years, seed=seed, progress=progress)
        print(f"Built {shares} shares over {counted(years, 'year')}, derived the indices and published some days.")
    print(f"On {CORRECTED_AT}, one close of {CORRECTED_DAY} was corrected.")

    def show(title: str, arguments: str, answer: pd.DataFrame, rows: pd.DataFrame | None = None) -> None:
        print(f"\n{title}\n$ {command} {arguments}{where}")
        lines = [line for line in answer.attrs["summary"] if not line.startswith(("Each close", "The unbroken"))]
        table = "" if rows is None else as_table(rows, answer.attrs["decimals"], 6)
        print("\n".join(f"  {line}" for line in [*lines, *table.splitlines()]), flush=True)

    start = "2024-12-25"
    then = book.reproduce("TA-35", start, known_at=PUBLISHED_AT)
    show(
        "1. As known when they were published, the figures reproduce.",
        f"reproduce TA-35 --from {start} --known-at {PUBLISHED_AT}",
        then,
    )
    show(
        "2. With today's knowledge they do not.",
        f"reproduce TA-35 --from {start}",
        book.reproduce("TA-35", start),
    )
    restated = book.restate("TA-35", PUBLISHED_AT)
    show(
        "3. This is what the correction restates.",
        f"restate TA-35 --was {PUBLISHED_AT}",
        restated,
        restated.head(4),
    )
    files = _write_advertisements(book)
    checked = book.check_publication(files["faulty"])
    show(
        "4. A fund's advertisement is checked against the regulations.",
        f"check-publication {shlex.quote(str(files['faulty']))}",
        checked,
        checked[["section", "finding"]],
    )
    suggestions = [*_NEXT, f"check-publication {shlex.quote(str(files['lawful']))}"]
    print("\nTry next:", *(f"  {command} {each}{where}" for each in suggestions), sep="\n")
    print("\nKeep real data apart from this: give it a ledger of its own with --ledger.")
    if not then.attrs["ok"]:
        raise typer.Exit(1)
