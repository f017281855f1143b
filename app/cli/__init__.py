"""The command line. Exit 0: fine. Exit 1: the audit found something. Exit 2: bad input, or no answer."""

import gc
import io
import os
import sys
import traceback
import warnings
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from madad.cli import demo, derivatives, evidence, funds, handover, nested, questions, records, research
from madad.cli.present import say
from madad.domain.errors import MadadError, MadadWarning
from madad.domain.version import ENGINE_VERSION
from madad.ledger.database import without_passwords

_COMMANDS: dict[str, list[Callable[..., None]]] = {
    "Start": [demo.demo, records.import_, handover.serve],
    "Figures": [
        questions.weights,
        questions.levels,
        questions.universe,
        questions.calendar,
        questions.rules,
        questions.timeline,
    ],
    "Audit": [questions.overview, questions.reproduce, questions.explain, questions.restate, questions.publish],
    "Research": [research.backtest, research.sweep, research.what_if],
    "Funds": [funds.returns, funds.periods, funds.returns_table, funds.check_publication, funds.compare],
    "Derivatives": [derivatives.settlement, derivatives.eligibility],
    "The ledger": [records.status, records.log, records.retract, evidence.copy],
    "Hand over": [handover.report, handover.export],
    "Evidence": [evidence.verify, evidence.checkpoint, evidence.keygen, evidence.bundle, evidence.check_bundle],
}


class _Madad(TyperGroup):
    def invoke(self, context: Any) -> Any:
        try:
            return super().invoke(context)
        except Exception as error:
            # A complaint about the arguments repeats them, and one may be a URL in the wrong place.
            if hasattr(error, "message") and not isinstance(error, MadadError):
                error.message = without_passwords(error.message)
            raise


app = typer.Typer(cls=_Madad, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for _panel, _functions in _COMMANDS.items():
    for _function in _functions:
        app.command(
            _function.__name__.strip("_").replace("_", "-"),
            rich_help_panel=_panel,
            context_settings=nested.PASSING_OPTIONS_ON if _function in (evidence.bundle, handover.report) else None,
        )(_function)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"madad {ENGINE_VERSION}")
        raise typer.Exit


@app.callback()
def _madad(
    _: Annotated[bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")] = False,
) -> None:
    """Audit and backtest Israeli indices and fund returns, as known at any time."""


def main(arguments: Sequence[str] | None = None) -> None:
    if arguments is None:
        gc.freeze()  # The imports' objects last as long as the process, so no collection need visit them.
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
