"""Madad's messages in the terms of a URL, and the status that goes with each error."""

from madad.domain.errors import InputError, LedgerError, MadadError
from madad.domain.messages import SHELL, Call, Spelling


class BusyError(MadadError):
    pass


def status_of(error: MadadError) -> int:
    return {InputError: 400, BusyError: 429, LedgerError: 503}.get(type(error), 404)


def in_a_url(parameter: str) -> str:
    """The command's option, with underscores. A list that a command takes with no option is named for one item."""
    return "fund" if parameter == "funds" else SHELL.parameter(parameter, "").lstrip("-").replace("-", "_")


class _Site:
    def parameter(self, name: str, value: str) -> str:
        if value == "False":
            return f"`no_{in_a_url(name)}`"
        return f"`{in_a_url(name)}`" if value in ("", "True") else f"`{in_a_url(name)}` {value}"

    def call(self, call: Call) -> str:
        """The site has no page for some queries, and the command serves for all."""
        return SHELL.call(call)


SITE: Spelling = _Site()
