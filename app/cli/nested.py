"""Commands that take another command as their argument."""

from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, Any, NoReturn, cast

import typer

from madad import api
from madad.domain.errors import InputError

Query = Annotated[list[str], typer.Argument(metavar="QUERY ...", help="A query, with its own arguments and options.")]
PASSING_OPTIONS_ON = {"ignore_unknown_options": True}


class _Asked(Exception):
    pass


class _Listener:
    """Stands in for the ledger, and stops the command at its first question."""

    def __init__(self, book: api.Madad) -> None:
        self._book = book

    def __getattr__(self, method: str) -> Any:
        def stop(*arguments: Any, **options: Any) -> NoReturn:
            raise _Asked(self._book, method, arguments, options)

        return stop


def require_among(words: Sequence[str], queries: Collection[str]) -> None:
    names = [each.replace("_", "-") for each in queries]
    if words[0] not in names:
        raise InputError(f'"{words[0]}" is not one of: {", ".join(names)}.')


def overhear(
    context: typer.Context, words: Sequence[str], ledger: str | None, queries: Collection[str]
) -> tuple[api.Madad, str, Sequence[Any], Mapping[str, Any]]:
    """The ledger, and the call that the command line would make on it."""
    require_among(words, queries)
    if any(word.partition("=")[0] == "--format" for word in words):
        raise InputError("--format does not apply here: the name of --output says what is written.")
    try:
        with api.opening(lambda book: cast(api.Madad, _Listener(book))):
            context.find_root().command.main([*words, *(["--ledger", ledger] if ledger else [])], "madad")
    except _Asked as asked:
        return cast(tuple[api.Madad, str, Sequence[Any], Mapping[str, Any]], asked.args)
    raise AssertionError("a command ends by raising SystemExit")
