"""A command from its method's declaration."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from madad import api
from madad.api.declaration import Declaration
from madad.api.open_ledger import OpenLedger
from madad.api.question import Question
from madad.cli import options as o
from madad.cli.present import ProgressLine, present, say
from madad.domain.errors import InputError, MadadError
from madad.domain.messages import SHELL, Message
from madad.ledger.database import without_passwords

_USUAL = {
    "ledger": (o.Ledger, None),
    "no_cache": (o.NoCache, False),
    "format": (o.Formatted, None),
    "output": (o.Output, None),
}


@dataclass(frozen=True)
class Invocation:
    """A command line, once it is read."""

    question: Question
    ledger: str | None
    no_cache: bool = False
    format: o.Format | None = None
    output: Path | None = None

    def open(self) -> api.Madad:
        return api.open(self.ledger, cache=not self.no_cache)


def answer(invocation: Invocation, ledger: OpenLedger | None = None) -> None:
    """Ask the question, of the ledger that it names or of another, and present the answer."""
    question, declared = invocation.question, invocation.question.declared
    with ProgressLine() as progress:
        if "progress" in declared.signature.parameters:
            question = replace(question, arguments={**question.arguments, "progress": progress})
        frame = api.ask(question, ledger or api.ledger_of(invocation.open())).frame
    present(frame, invocation.format, invocation.output, declared.screen, question.arguments)
    if "rerun" in frame.attrs:
        say(f"Rerun with: {frame.attrs['rerun']}")


def new_application() -> typer.Typer:
    return typer.Typer(cls=_Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def command(declared: Declaration, run: Callable[[Invocation], None] = answer) -> Callable[..., None]:
    """The function that Typer makes the command of."""
    usual = [name for name in _USUAL if name not in declared.lacks]

    def function(**typed: Any) -> None:
        options = {name: typed.pop(name) for name in usual}
        run(Invocation(Question(declared.name, arguments(declared, typed)), **options))

    function.__doc__ = declared.summary
    if declared.screen.fails:
        function.__doc__ += f" Exits with 1 {declared.screen.fails}."
    return taking(function, [*parameters(declared), *(keyword(name, *_USUAL[name]) for name in usual)])


def parameters(declared: Declaration) -> Iterator[Parameter]:
    """The method's parameters as Typer reads them."""
    for name, about in declared.help.items():
        own, kind, flag = declared.signature.parameters[name], declared.typed(name), SHELL.parameter(name, "")
        default = own.default if about.shows_default and own.default != () else None
        if own.kind is own.VAR_POSITIONAL and about.is_optional:
            default = None
        text = str(Message.of(about.text))
        if about.is_subject:
            form = typer.Argument(metavar=about.placeholder, help=text)
        else:
            form = typer.Option(flag, metavar=about.placeholder, help=text, rich_help_panel=about.panel)
        yield keyword(about.name or name, Annotated[kind, form], default)
        if about.synonym:
            form = typer.Option(metavar=about.placeholder, help=f"The same as {flag}.")
            yield keyword(about.synonym, Annotated[kind, form], None)


def arguments(declared: Declaration, typed: Mapping[str, Any]) -> dict[str, Any]:
    """The method's arguments, from the values of its `parameters`."""
    given = {name: typed[about.name or name] for name, about in declared.help.items()}
    for name, about in declared.help.items():
        if about.synonym and typed[about.synonym]:
            if given[name]:
                flags = " and ".join(SHELL.parameter(each, "") for each in (name, about.synonym))
                raise InputError(f"{flags} say the same thing. Give one of them.")
            given[name] = typed[about.synonym]
    return declared.read(given)


def keyword(name: str, annotation: Any, default: Any = Parameter.empty) -> Parameter:
    return Parameter(name, Parameter.KEYWORD_ONLY, annotation=annotation, default=default)


def taking(function: Callable[..., None], taken: list[Parameter]) -> Callable[..., None]:
    function.__signature__ = Signature(taken)  # type: ignore[attr-defined]
    function.__annotations__ = {each.name: each.annotation for each in taken}
    return function


class _Group(TyperGroup):
    def invoke(self, context: Any) -> Any:
        try:
            return super().invoke(context)
        except Exception as error:
            # A complaint about the arguments repeats them, and one may be a URL in the wrong place.
            if hasattr(error, "message") and not isinstance(error, MadadError):
                error.message = without_passwords(error.message)
            raise
