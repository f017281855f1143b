"""The closed list of ways in which Madad declines to answer."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from madad.domain.messages import PYTHON, Message
from madad.domain.messages import listed as listed


class MadadError(Exception):
    """Base of every error that Madad raises on purpose. The message gives the cause and the next step."""

    def __init__(self, *args: object, parameter: str | None = None) -> None:
        """As any exception, or with one `Message`. `parameter` is for a message that does not spell it."""
        given = args[0] if len(args) == 1 and isinstance(args[0], Message) else None
        super().__init__(*([given.worded(PYTHON)] if given else args))
        self.message = given or Message.of(super().__str__())
        """Pass this on, and not the error's text, so that each front door can still word it."""
        self.parameter = parameter or next(iter(self.message.parameters), None)
        """The first of the query's parameters that the error is about, as Python spells it."""


class InputError(MadadError):
    """A file, table or argument is wrong. Nothing was stored."""


class NoAnswerError(MadadError):
    """The ledger lacks an input, or the rules cannot be met, so any figure would be a guess."""


class LedgerError(MadadError):
    """The ledger is missing, unreachable, damaged or of a newer format."""


class MadadWarning(UserWarning):
    """An answer rests on a fallback, or an input looks wrong."""


MAX_FAULTS_SHOWN = 200


def refuse_import(faults: Sequence[str | Message]) -> InputError:
    """One error that lists every fault of an import."""
    lines = list(faults[:MAX_FAULTS_SHOWN])
    if len(faults) > len(lines):
        lines.append(f"... and {len(faults) - len(lines):,} more faults.")
    return InputError(Message.joined([*lines, "Nothing was imported."], "\n" if len(lines) > 1 else " "))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or nothing."""
    by_lower = {name.lower(): name for name in known}
    near = get_close_matches(wrong.lower(), by_lower, n=1)
    return f" Did you mean {by_lower[near[0]]}?" if near else ""
