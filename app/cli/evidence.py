"""The commands that prove things about the ledger."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from madad import api
from madad.api.question import QUERIES
from madad.cli import nested
from madad.cli import options as o
from madad.cli.present import ProgressLine, footnotes, present, say, show, summary_only, write
from madad.domain.errors import counted

Key = Annotated[Path | None, Option("--key", metavar="FILE", help="Sign with this private key.")]
PublicKey = Annotated[
    str | None, Option("--public-key", "--key", metavar="FILE|KEY", help="Require the checkpoint's signature by it.")
]
Earlier = Annotated[Path | None, Option("--checkpoint", metavar="FILE", help="A checkpoint that you kept.")]


def verify(
    checkpoint: Earlier = None,
    public_key: PublicKey = None,
    no_cache: Annotated[bool, Option("--no-cache", help="Check the events, and not the cache.")] = False,
    ledger: o.Ledger = None,
    format: o.Formatted = None,
    output: o.Output = None,
) -> None:
    """Check the events against their hashes and the cache against the events. Exits with 1 on tampering."""
    present(api.open(ledger, cache=not no_cache).verify(checkpoint, public_key=public_key), format, output)


def keygen(
    file: Annotated[Path, Argument(metavar="FILE", help="For the private key. The public one goes to FILE.pub.")],
    name: Annotated[str, Option("--name", metavar="NAME", help="Who signs: example.com/indices.")] = "madad",
    ledger: Annotated[str | None, Option(hidden=True)] = None,
) -> None:
    """Make a key for signing checkpoints, and print its public half."""
    print(api.keygen(file, name))
    say(f"Keep {file} secret. Hand out {file}.pub.")


def checkpoint(
    key: Key = None,
    ledger: o.Ledger = None,
    position: o.Position = None,
    output: Annotated[Path | None, Option(metavar="FILE", help="Write it to a file.")] = None,
) -> None:
    """Print the ledger's name, size and root, to be kept outside the database."""
    text = api.open(ledger).checkpoint(key, position=position)
    if output:
        write(output, text.encode())
    else:
        show(text)


def bundle(
    context: typer.Context,
    query: nested.Query,
    output: Annotated[Path, Option(metavar="FILE", help="The bundle, such as audit.zip.")],
    whole: Annotated[bool, Option("--whole", help="Hold every event, so that none can be withheld.")] = False,
    key: Key = None,
    checkpoint: Annotated[
        Path | None, Option(metavar="FILE", help="Make it under this checkpoint, at its position.")
    ] = None,
    ledger: o.Ledger = None,
) -> None:
    """Pack an answer with its events and proofs: bundle reproduce TA-125 --output audit.zip."""
    book, method, arguments, options = nested.overhear(context, query, ledger, QUERIES)
    answer = book.bundle(output, method, *arguments, whole=whole, key=key, checkpoint=checkpoint, **options)
    events = f"{answer.attrs['bundled_events']:,} of {answer.attrs['position']:,} events"
    print(f"Wrote {output}: {counted(len(answer), 'row')}, from {events}.")
    footnotes(answer)


def check_bundle(
    file: Annotated[Path, Argument(metavar="FILE", help="What `madad bundle` wrote.")],
    checkpoint: Earlier = None,
    public_key: PublicKey = None,
    ledger: Annotated[str | None, Option(hidden=True)] = None,
    format: o.Formatted = None,
    output: o.Output = None,
) -> None:
    """Check a bundle's proofs and recompute its answer, with no ledger. Exits with 1 if it does not hold."""
    present(api.check_bundle(file, checkpoint=checkpoint, public_key=public_key), format, output, most_rows=20)


def copy(
    destination: Annotated[str, Argument(metavar="PATH|URL", help="A new place, or an earlier copy.")],
    ledger: o.Ledger = None,
    position: o.Position = None,
    format: o.Formatted = None,
) -> None:
    """Back up the ledger, or move it between SQLite and PostgreSQL, with the same root."""
    with ProgressLine() as progress:
        copied = api.open(ledger).copy(destination, position=position, progress=progress)
    present(copied, format, None, summary_only)
