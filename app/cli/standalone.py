"""The commands that are written by hand, since they give no table or need no ledger."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from madad import api
from madad.cli import options as o
from madad.cli.present import present, say, show, write
from madad.domain.errors import InputError
from madad.output.screens import Screen

Key = Annotated[Path | None, Option("--key", metavar="FILE", help="Sign with this private key.")]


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


def checkpoint(
    key: Key = None,
    ledger: o.Ledger = None,
    position: Annotated[int | None, Option(metavar="N", help="Hide what was appended after event N.")] = None,
    output: Annotated[Path | None, Option(metavar="FILE", help="Write it to a file.")] = None,
) -> None:
    """Print the ledger's name, size and root, to be kept outside the database."""
    text = api.open(ledger).checkpoint(key, position=position)
    if output:
        write(output, text.encode())
    else:
        show(text)


def keygen(
    file: Annotated[Path, Argument(metavar="FILE", help="For the private key. The public one goes to FILE.pub.")],
    name: Annotated[str, Option("--name", metavar="NAME", help="Who signs: example.com/indices.")] = "madad",
    ledger: o.UnusedLedger = None,
) -> None:
    """Make a key for signing checkpoints, and print its public half."""
    print(api.keygen(file, name))
    say(f"Keep {file} secret. Hand out {file}.pub.")


def check_bundle(
    file: Annotated[Path, Argument(metavar="FILE", help="What `madad bundle` wrote.")],
    checkpoint: Annotated[Path | None, Option(metavar="FILE", help="A checkpoint that you kept.")] = None,
    public_key: Annotated[
        str | None,
        Option("--public-key", "--key", metavar="FILE|KEY", help="Require the checkpoint's signature by it."),
    ] = None,
    ledger: o.UnusedLedger = None,
    format: o.Formatted = None,
    output: o.Output = None,
) -> None:
    """Check a bundle's proofs and recompute its answer, with no ledger. Exits with 1 if it does not hold."""
    present(api.check_bundle(file, checkpoint=checkpoint, public_key=public_key), format, output, Screen(most_rows=20))
