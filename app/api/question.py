"""A query as data, so that it can be put in a bundle or a report, asked again, and written as a command."""

import os
import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd

from madad.api.answer import Answer
from madad.api.declaration import DECLARED, Declaration
from madad.api.open_ledger import OpenLedger
from madad.domain.errors import InputError
from madad.domain.messages import SHELL, Call
from madad.domain.rulefile import write_value
from madad.importers import FileInHand

Among = Callable[[Declaration], bool]
"""Which queries a command that wraps one takes."""


def in_bundle(declared: Declaration) -> bool:
    return declared.in_bundle


def declaration(name: str, among: Among) -> Declaration:
    """By the name of its method or of its command."""
    found = DECLARED.get(str(name).replace("-", "_"))
    if not found or not among(found):
        names = [each.command for each in DECLARED.values() if among(each)]
        raise InputError(f'"{name}" is not one of: {", ".join(names)}.')
    return found


@dataclass(frozen=True)
class Question:
    name: str
    arguments: Mapping[str, Any]
    """By the names of the method's parameters, without those that have their defaults."""

    @classmethod
    def of(cls, name: str, given: Sequence[Any], options: Mapping[str, Any], among: Among = in_bundle) -> "Question":
        declared = declaration(name, among)
        signature = declared.signature
        try:
            bound = signature.bind(*given, **options).arguments
        except TypeError as error:
            raise InputError(f"{name}: {error}.") from None
        stated = {key: bound[key] for key, each in signature.parameters.items() if _says(bound.get(key), each.default)}
        return cls(declared.name, stated)

    @property
    def declared(self) -> Declaration:
        return DECLARED[self.name]

    def at(self, position: int | None) -> "Question":
        others = {key: value for key, value in self.arguments.items() if key != "position"}
        return Question(self.name, others if position is None else others | {"position": position})

    def as_call(self) -> tuple[Sequence[Any], dict[str, Any]]:
        """What its method takes by position, as `*funds`, and what by name."""
        options = dict(self.arguments)
        for name, parameter in self.declared.signature.parameters.items():
            if parameter.kind is parameter.VAR_POSITIONAL:
                return options.pop(name, ()), options
        return (), options

    def command(self) -> str | None:
        """None where an input is a DataFrame or a function, which no command line can name."""
        words, described = SHELL.call(Call(self.name)).split(), self.declared.help
        for key, given in self.arguments.items():
            is_subject = key in described and described[key].is_subject
            option = [] if is_subject else [SHELL.parameter(key, "")]
            values = [f"{k}={written(v)}" for k, v in given.items()] if isinstance(given, Mapping) else as_list(given)
            for value in values:
                if isinstance(value, pd.DataFrame) or callable(value):
                    return None
                words += option if value is True else [*option, written(value)]
        return shlex.join(words)


Ask = Callable[[Question, OpenLedger], Answer]
"""`queries.ask`, for the modules that `Madad` itself is built on."""


def as_list(given: Any) -> list[Any]:
    return [] if given is None else list(given) if isinstance(given, list | tuple) else [given]


def written(value: Any) -> str:
    """As it is typed on a command line."""
    if isinstance(value, FileInHand):
        return value.name
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, str | os.PathLike):
        return str(os.fspath(value))
    return write_value(value.item() if hasattr(value, "item") else value)


def _says(value: Any, default: Any) -> bool:
    if isinstance(value, list | tuple | Mapping):
        return bool(value)
    return value is not None and not (isinstance(value, str | int | float) and value == default)
