"""Commands about derivatives."""

from typing import Annotated

from typer import Argument, Option

from madad import api
from madad.cli import options as o
from madad.cli.present import present
from madad.domain.kinds.derivatives import CONTRACTS


def settlement(
    contract: Annotated[str, Argument(metavar="CONTRACT", help=f"One of: {', '.join(CONTRACTS)}.")],
    on: Annotated[
        str, Option("--on", metavar="DATE", help="The exercise or expiration date; with --expiry, the trading day.")
    ],
    underlying: Annotated[str | None, Option(metavar="NAME", help="The index, share or bond.")] = None,
    expiry: Annotated[
        str | None, Option(metavar="DATE", help="For a future's daily price: when the series expires.")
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
    """Give a contract's settlement price, with the steps and the source rows behind it."""
    book = api.open(ledger, cache=not no_cache)
    present(
        book.settlement(
            contract,
            on,
            underlying=underlying,
            expiry=expiry,
            derive=derive,
            hindsight=hindsight,
            known_at=known_at,
            position=position,
        ),
        format,
        output,
    )


def eligibility(
    security: Annotated[str, Argument(metavar="SECURITY", help="A share or a government bond.")],
    on: o.On,
    ongoing: Annotated[bool, Option("--ongoing", help="It underlies options already: may new ones be issued?")] = False,
    ledger: o.Ledger = None,
    known_at: o.KnownAt = None,
    position: o.Position = None,
    derive: o.Derive = None,
    hindsight: o.Hindsight = False,
    no_cache: o.NoCache = False,
    format: o.Formatted = None,
    output: o.Output = None,
) -> None:
    """Test whether a share or a government bond may underlie options."""
    present(
        api.open(ledger, cache=not no_cache).eligibility(
            security, on, ongoing=ongoing, derive=derive, hindsight=hindsight, known_at=known_at, position=position
        ),
        format,
        output,
    )
