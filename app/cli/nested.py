"""Commands that take a query, with its own options, as their argument."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from madad import api
from madad.api.declaration import Declaration
from madad.api.question import Among, declaration, in_bundle
from madad.cli import commands
from madad.cli import options as o
from madad.cli.commands import Invocation, keyword
from madad.cli.present import footnotes, present, say
from madad.cli.standalone import Key
from madad.domain.errors import InputError, counted
from madad.output.screens import SUMMARY_ONLY

Query = Annotated[list[str], Argument(metavar="QUERY ...", help="A query, with its own arguments and options.")]
_AfterDashes = Annotated[list[str], Argument(metavar="-- COMMAND ...", help="Any query, with its own options.")]
_SUPPOSING = Declaration(api.Madad.what_if)
"""Read for its parameters alone: it gives a ledger, and no answer."""


def what_if(question: list[str], ledger: str | None, **typed: Any) -> None:
    """Ask any query under other rules or events: what-if --set TA-35.weight_cap=5 -- weights TA-35 --on DATE."""

    def answer(invocation: Invocation) -> None:
        supposed = invocation.open().what_if(**commands.arguments(_SUPPOSING, typed))
        commands.answer(invocation, api.ledger_of(supposed))

    _run(question, ledger, lambda each: each.in_what_if, answer)


commands.taking(
    what_if, [keyword("question", _AfterDashes), *commands.parameters(_SUPPOSING), keyword("ledger", o.Ledger, None)]
)


def report(
    query: Query,
    output: Annotated[Path, Option(metavar="FILE", help="An .html or an .xlsx file.")],
    ledger: o.Ledger = None,
) -> None:
    """Write up an audit, a backtest or another long answer: report reproduce TA-125 --output audit.html.

    The query takes its own options: see, for example, `madad reproduce --help`.
    """

    def write(invocation: Invocation) -> None:
        subjects, options = invocation.question.as_call()
        answer = invocation.open().report(output, invocation.question.name, *subjects, **options)
        say(f"Wrote {output}.")
        present(answer, screen=SUMMARY_ONLY)

    _run(query, ledger, lambda each: each.in_report, write, takes_format=False)


def bundle(
    query: Query,
    output: Annotated[Path, Option(metavar="FILE", help="The bundle, such as audit.zip.")],
    whole: Annotated[bool, Option("--whole", help="Hold every event, so that none can be withheld.")] = False,
    key: Key = None,
    checkpoint: Annotated[
        Path | None, Option(metavar="FILE", help="Make it under this checkpoint, at its position.")
    ] = None,
    ledger: o.Ledger = None,
) -> None:
    """Pack an answer with its events and proofs: bundle reproduce TA-125 --output audit.zip."""

    def write(invocation: Invocation) -> None:
        book, name, (subjects, options) = invocation.open(), invocation.question.name, invocation.question.as_call()
        answer = book.bundle(output, name, *subjects, whole=whole, key=key, checkpoint=checkpoint, **options)
        events = f"{answer.attrs['bundled_events']:,} of {answer.attrs['position']:,} events"
        print(f"Wrote {output}: {counted(len(answer), 'row')}, from {events}.")
        footnotes(answer)

    _run(query, ledger, in_bundle, write, takes_format=False)


def _run(
    words: Sequence[str], ledger: str | None, among: Among, run: Callable[[Invocation], None], takes_format: bool = True
) -> None:
    """Read the words as the query's own command would, and hand what they ask to `run`."""
    declared = declaration(words[0], among)
    if not takes_format and any(word.partition("=")[0] == "--format" for word in words):
        raise InputError("--format does not apply here: the name of --output says what is written.")
    inner = commands.new_application()
    inner.callback()(lambda: None)  # Without one, Typer would not expect the name of its only command.
    inner.command(declared.command)(commands.command(declared, run))
    inner([*words, *(["--ledger", ledger] if ledger else [])], prog_name="madad")
