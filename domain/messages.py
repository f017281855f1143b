"""What Madad tells its user, as data: a template and its fields. Each front door words it in its own terms.

In a template, `{name}` is a field, `{@start}` is a query's parameter, and `{@derive:members}` or `{@start:{day}}`
is one with a value. A float is written without trailing zeros unless it has a format, and a list as "a, b and 3 more";
`{names:3}` shows three of them.
"""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from string import Formatter
from typing import Any, Protocol

import numpy as np

from madad.domain.numbers import plain


class Call:
    """A query to try next, as a field. A shell shows it as a command, Python as a method, and the site as a link."""

    def __init__(self, query: str, /, *subjects: object, **options: object) -> None:
        self.query, self.subjects, self.options = query, subjects, options


class Spelling(Protocol):
    def parameter(self, name: str, value: str) -> str:
        """`value` is empty where only the parameter is named, and "True" or "False" for a switch."""

    def call(self, call: Call) -> str: ...


class _Shell:
    _RENAMED: Mapping[str, str] = {"start": "from", "end": "to", "rows": "row", "tables": "table", "indices": "index"}

    def parameter(self, name: str, value: str) -> str:
        option = self._RENAMED.get(name, name).replace("_", "-")
        if value == "False":
            return f"--no-{option}"
        return f"--{option}" if value in ("", "True") else f"--{option} {value}"

    def call(self, call: Call) -> str:
        subjects = (f'"{each}"' if " " in str(each) else shlex.quote(str(each)) for each in call.subjects)
        options = (self.parameter(name, str(value)) for name, value in call.options.items())
        return " ".join(["madad", call.query.strip("_").replace("_", "-"), *subjects, *options])


class _Python:
    def parameter(self, name: str, value: str) -> str:
        if value in ("", "True", "False") or value.startswith('"'):
            return f"{name}={value}"
        with suppress(ValueError):
            float(value)
            return f"{name}={value}"
        return f'{name}="{value}"'

    def call(self, call: Call) -> str:
        options = (self.parameter(name, str(value)) for name, value in call.options.items())
        subjects = (f'"{each}"' for each in call.subjects)
        name = "create_demo" if call.query == "demo" else call.query
        return f"{name}({', '.join([*subjects, *options])})"


SHELL: Spelling = _Shell()
"""Also the wording of the record: an answer's cells, summary and notes read the same through every front door."""
PYTHON: Spelling = _Python()


class Message:
    """A field may be another message. The template is always a literal, so that no user's text is ever formatted."""

    def __init__(self, template: str, /, **fields: object) -> None:
        self.template, self.fields = template, fields

    @classmethod
    def of(cls, text: "str | Message") -> "Message":
        return text if isinstance(text, Message) else cls("{text}", text=text)

    @classmethod
    def joined(cls, parts: "Iterable[str | Message]", separator: str = " ") -> "Message":
        fields = {f"part_{number}": part for number, part in enumerate(parts, 1)}
        return cls(separator.join(f"{{{name}}}" for name in fields), **fields)

    def worded(self, spelling: Spelling) -> str:
        return _Wording(spelling).vformat(self.template, (), self.fields)

    @property
    def parameters(self) -> list[str]:
        """Those that it names, in order."""
        found = []
        for _, name, _, _ in Formatter().parse(self.template):
            if name and name.startswith("@"):
                found.append(name[1:])
            elif name and isinstance(inner := self.fields.get(name), Message):
                found += inner.parameters
        return found

    def as_data(self) -> dict[str, Any]:
        """The fields as JSON holds them."""
        return {name: as_data(value) for name, value in self.fields.items()}

    def __str__(self) -> str:
        return self.worded(SHELL)


def as_data(value: object) -> Any:
    if isinstance(value, Call):
        options = {name: as_data(each) for name, each in value.options.items()}
        return {"query": value.query, "subjects": as_data(value.subjects), "options": options}
    if isinstance(value, list | tuple | np.ndarray):
        return [as_data(each) for each in value]
    if isinstance(value, float):
        return float(value) if np.isfinite(value) else None
    if isinstance(value, np.integer):
        return int(value)
    return value if value is None or isinstance(value, int) else str(value)


class _Parameter(str):
    __slots__ = ()


class _Wording(Formatter):
    def __init__(self, spelling: Spelling) -> None:
        self._spelling = spelling

    def get_value(self, key: int | str, args: Sequence[Any], kwargs: Mapping[str, Any]) -> Any:
        return _Parameter(key[1:]) if isinstance(key, str) and key.startswith("@") else kwargs[str(key)]

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, _Parameter):
            return self._spelling.parameter(value, format_spec)
        if isinstance(value, Message):
            return value.worded(self._spelling)
        if isinstance(value, Call):
            return self._spelling.call(value)
        if isinstance(value, float) and not format_spec:
            return plain(value)
        if isinstance(value, list | tuple | np.ndarray):
            return listed(value, int(format_spec or 8))
        return format(value, format_spec)


def listed(names: Iterable[object], most: int = 8) -> str:
    """Names for a message: "a, b, c and 4 more"."""
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more
