"""A query as data, so that it can be put in a bundle or a report, asked again, and written as a command."""

import inspect
import os
import shlex
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd

from madad.domain.errors import InputError
from madad.domain.rulefile import write_value
from madad.importers import FileInHand

QUERIES = (
    *("weights", "levels", "universe", "calendar", "rules", "reproduce", "explain", "restate", "backtest"),
    *("returns", "periods", "returns_table", "check_publication", "compare", "settlement", "eligibility"),
    *("overview", "timeline"),
)
_SUBJECTS = {"index", "name", "fund", "funds", "security", "contract", "advertisement"}
_OPTIONS = {"start": "from", "end": "to"}


@dataclass(frozen=True)
class Question:
    name: str
    arguments: Mapping[str, Any]
    """By the names of the method's parameters, without those that have their defaults."""

    @classmethod
    def of(
        cls, book: object, name: str, given: Sequence[Any], options: Mapping[str, Any], among: Collection[str] = QUERIES
    ) -> "Question":
        method = str(name).replace("-", "_")
        if method not in among:
            raise InputError(f'"{name}" is not one of: {", ".join(each.replace("_", "-") for each in among)}.')
        signature = inspect.signature(getattr(book, method))
        try:
            bound = signature.bind(*given, **options).arguments
        except TypeError as error:
            raise InputError(f"{name}: {error}.") from None
        stated = {key: bound[key] for key, each in signature.parameters.items() if _says(bound.get(key), each.default)}
        return cls(method, stated)

    def at(self, position: int | None) -> "Question":
        others = {key: value for key, value in self.arguments.items() if key != "position"}
        return Question(self.name, others if position is None else others | {"position": position})

    def ask(self, book: object) -> pd.DataFrame:
        options = dict(self.arguments)
        frame: pd.DataFrame = getattr(book, self.name)(*options.pop("funds", ()), **options)
        return frame

    def command(self) -> str | None:
        """None where an input is a DataFrame or a function, which no command line can name."""
        words = ["madad", self.name.replace("_", "-")]
        for key, given in self.arguments.items():
            is_subject = len(words) == 2 and key in _SUBJECTS
            option = [] if is_subject else [f"--{_OPTIONS.get(key, key).replace('_', '-')}"]
            values = [f"{k}={written(v)}" for k, v in given.items()] if isinstance(given, Mapping) else as_list(given)
            for value in values:
                if isinstance(value, pd.DataFrame) or callable(value):
                    return None
                words += option if value is True else [*option, written(value)]
        return shlex.join(words)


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
