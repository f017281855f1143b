"""The command line. Exit 0: fine. Exit 1: the audit found something. Exit 2: bad input, or no answer.

Most commands are made by `commands.py` from the methods of `Madad`, so a new query needs nothing here.
"""

import gc
import io
import os
import sys
import traceback
import warnings
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from madad.api.declaration import DECLARED
from madad.cli import commands, demo, nested, standalone
from madad.cli.present import say
from madad.domain.errors import MadadError, MadadWarning
from madad.domain.version import ENGINE_VERSION
from madad.ledger.database import without_passwords

_BY_HAND: dict[str, list[Callable[..., None]]] = {
    "Start": [standalone.serve],
    "Figures": [],
    "Audit": [],
    "Research": [nested.what_if],
    "Funds": [],
    "Derivatives": [],
    "The ledger": [],
    "Hand over": [nested.report],
    "Evidence": [standalone.checkpoint, standalone.keygen, nested.bundle, standalone.check_bundle],
}
"""The panels of the help in order, each with the commands that follow its declared ones."""


def application() -> typer.Typer:
    made = commands.new_application()
    made.callback()(_madad)
    made.command(rich_help_panel="Start")(demo.demo)
    for panel in dict.fromkeys([*_BY_HAND, *(each.panel for each in DECLARED.values())]):
        for declared in DECLARED.values():
            if declared.panel == panel:
                made.command(declared.command, rich_help_panel=panel)(commands.command(declared))
        for function in _BY_HAND.get(panel, ()):
            passes_options_on = {"ignore_unknown_options": function in (nested.report, nested.bundle)}
            made.command(rich_help_panel=panel, context_settings=passes_options_on)(function)
    return made


def _version(wanted: bool) -> None:
    if wanted:
        print(f"madad {ENGINE_VERSION}")
        raise typer.Exit


def _madad(
    _: Annotated[bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")] = False,
) -> None:
    """Audit and backtest Israeli indices and fund returns, as known at any time."""


app = application()


def main(arguments: Sequence[str] | None = None) -> None:
    if arguments is None:
        gc.freeze()  # The imports' objects last as long as the process, so no collection need visit them.
        # Typer would build every command in order to run one.
        named = [each for each in app.registered_commands if [each.name] == sys.argv[1:2]]
        app.registered_commands = named or app.registered_commands
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    try:
        with warnings.catch_warnings(action="ignore", category=MadadWarning):
            app(arguments, prog_name="madad")
    except MadadError as error:
        say(f"Error: {without_passwords(str(error.message))}")
        sys.exit(2)
    except Exception as error:
        # Python's own exit code for this is 1, which a script would read as a finding.
        if os.environ.get("MADAD_DEBUG"):
            traceback.print_exc()
        say(f"Error: Madad failed on a fault of its own ({type(error).__name__}: {error}). MADAD_DEBUG=1 shows where.")
        sys.exit(2)
